"""The self-test's expected values, had again without the engine."""

import csv
import io
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from testtwice.selftest import small_study
from testtwice.selftest.published import EFFECTS, TABLE_2

SUBJECTS = pd.read_csv(io.StringIO(small_study.DATA), index_col="id")
TREATED, CONTROL, EXTERNAL = (SUBJECTS[SUBJECTS.group == group] for group in ("treated", "control", "external"))


def test_the_power_table_is_the_papers(shared):
    rows = list(csv.reader((shared / "reference" / "published_power_formula.csv").read_text().splitlines()))[1:]
    ours = [
        [*design, effect, *cells]
        for design, by_effect in TABLE_2.items()
        for effect, cells in zip(EFFECTS, by_effect, strict=True)
    ]
    assert ours == [list(map(float, row)) for row in rows]


def distances_from(treated):
    """The rank-based Mahalanobis distance to each external control, with the caliper's penalty."""
    values = pd.concat([treated, EXTERNAL])[["age", "baseline"]].to_numpy()
    count, ranks = len(values), stats.rankdata(values, axis=0)
    inverse = np.linalg.inv(np.corrcoef(ranks.T) * count * (count + 1) / 12)
    design, is_treated = np.c_[np.ones(count), stats.zscore(values)], np.arange(count) < len(treated)
    score = optimize.root(lambda beta: design.T @ (is_treated - special.expit(design @ beta)), np.zeros(3), tol=1e-13)
    logit = design @ score.x

    def distance(one, other):
        apart, beyond = ranks[one] - ranks[other], abs(logit[one] - logit[other]) - 0.2 * logit.std(ddof=1)
        return apart @ inverse @ apart + 1000 * max(beyond, 0)

    return [[distance(one, other) for other in range(len(treated), count)] for one in range(len(treated))]


def every_match(distances):
    """Each with its total distance, the best first."""
    return sorted(
        (sum(row[control] for row, control in zip(distances, controls, strict=True)), controls)
        for controls in itertools.permutations(range(len(EXTERNAL)), len(distances))
    )


def test_the_known_match_is_the_best_of_all():
    treated = TREATED.dropna()
    distances = distances_from(treated)
    matches = every_match(distances)
    (total, controls), (runner_up, _) = matches[:2]
    matched = EXTERNAL.iloc[list(controls)]
    assert len(matches) == 6720
    assert runner_up > total + 0.01
    assert len(set(np.argmin(distances, axis=1))) < len(treated)  # nearest neighbours would not do
    assert dict(zip(treated.index, matched.index, strict=True)) == small_study.PAIRS
    assert (total, matched.score.mean()) == pytest.approx(
        (small_study.TOTAL_DISTANCE, small_study.MATCHED_MEAN), abs=1e-7
    )


def test_the_exact_match_is_the_best_that_keeps_the_sexes_apart():
    treated = TREATED.dropna()
    total, controls = next(
        (total, list(controls))
        for total, controls in every_match(distances_from(treated))
        if list(EXTERNAL.sex.iloc[list(controls)]) == list(treated.sex)
    )
    assert total > small_study.TOTAL_DISTANCE + 0.01
    assert (total, EXTERNAL.score.iloc[controls].mean()) == pytest.approx(small_study.EXACTLY_ON_SEX, abs=1e-7)


def test_the_match_of_two_controls_each_is_the_best_of_all():
    total, controls = every_match(2 * distances_from(TREATED.dropna().query("age <= 60")))[0]
    assert (total, EXTERNAL.score.iloc[list(controls)].mean()) == pytest.approx(small_study.TWO_EACH, abs=1e-7)


def test_the_models_answers_are_the_textbooks():
    trial = pd.concat([TREATED, CONTROL]).dropna()
    design = np.c_[np.ones(len(trial)), trial.group == "treated", trial.baseline].astype(float)
    weights = np.linalg.pinv(design)
    hat = design @ weights
    residuals = trial.score.to_numpy() - hat @ trial.score.to_numpy()
    adjusted = weights[1] @ trial.score, np.sqrt(weights[1] ** 2 @ (residuals**2 / (1 - hat.diagonal())))
    assert adjusted == pytest.approx(small_study.ADJUSTED, abs=1e-7)
    variance = TREATED.score.sem() ** 2 + CONTROL.score.sem() ** 2 + 1.5**2 * (1 / 6) * (5 / 6) / 5
    shifted = TREATED.score.mean() - 1.5 / 6 - CONTROL.score.mean(), variance**0.5
    assert shifted == pytest.approx(small_study.SHIFTED, abs=1e-7)
    curves = (
        stats.ecdf(stats.CensoredData.right_censored(each.weeks, each.censored))
        for each in (TREATED, CONTROL, EXTERNAL)
    )
    areas = [curve.sf.evaluate(np.arange(12)).sum() for curve in curves]
    assert areas == pytest.approx(small_study.RESTRICTED_MEANS, abs=1e-7)
