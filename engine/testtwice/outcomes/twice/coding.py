"""The covariates of each of the two fits, with the names of their coefficients and the cautions that they call for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.errors import refusal
from testtwice.core.wording import counted, listing
from testtwice.data.coding import (
    CodedColumn,
    CodedCovariates,
    against_first_levels,
    coded_sides,
    coded_trial,
    gaps_in,
    lacked,
)
from testtwice.data.cohort.covariates import ADJUSTED, Covariate, about_extrapolation

MOST_CELLS = 100_000_000  # subjects times columns


@dataclass(frozen=True, eq=False)
class FitCovariates:
    """A row for each coded column, and an entry for each subject: the treated, then the fit's controls."""

    values: Floats
    labels: tuple[Sentence, ...]
    owners: tuple[str, ...]  # each column's covariate
    cautions: tuple[Caution, ...]
    left_out: tuple[str, ...] = ()  # covariates that the external controls lack


def trial_columns(covariates: Sequence[Covariate], subjects: int) -> FitCovariates:
    """For the treated and the trial's controls, who number `subjects` in all."""
    check_size(covariates, subjects)
    coded = coded_trial(covariates, subjects)
    cautions = [about_constant(each.name) for each in covariates if not coded.rows_of(each)]
    return _described(coded, [np.r_[each.treated, each.control] for each in covariates], covariates, subjects, cautions)


def external_columns(covariates: Sequence[Covariate], treated_count: int, controls: Ints) -> FitCovariates:
    """For the treated and these rows of the pool. The model says what it means that a covariate is `left_out`."""
    check_size(covariates, treated_count + len(controls))
    left_out = [each for each in covariates if lacked(each, controls)]
    cautions = [
        caution
        for each in covariates
        if each not in left_out
        for caution in (*about_gaps(each, controls), *about_extrapolation(each, controls))
    ]
    values = [np.r_[each.treated, each.pool[controls]] for each in covariates]
    coded = against_first_levels(coded_sides(covariates, controls))
    columns = _described(coded, values, covariates, treated_count + len(controls), cautions)
    return replace(columns, left_out=tuple(each.name for each in left_out))


def about_constant(name: str) -> Caution:
    headline = f"{name} is the same for everyone in the trial, so it does not adjust the trial's estimate."
    return Caution("constant-covariate", Severity.NOTE, ADJUSTED, headline)


def about_gaps(covariate: Covariate, controls: Ints) -> Iterator[Caution]:
    groups = {
        "trial subject": np.r_[covariate.treated, covariate.control],
        "external control": covariate.pool[controls],
    }
    counts = {who: int(gaps_in(covariate, values).sum()) for who, values in groups.items()}
    if missing := [counted(count, who) for who, count in counts.items() if count]:
        detail = "Against the external controls, each side's gaps are predicted from its other covariates."
        if counts["trial subject"] and len(covariate.control):
            own = "a gap takes the mean" if covariate.levels is None else "missing is a level of its own"
            detail += f" In the trial's own comparison {own}."
        headline = f"{covariate.name} is missing for {listing(missing)}."
        yield Caution("missing-covariate", Severity.NOTE, ADJUSTED, headline, detail)


def about_left_out(names: Sequence[str], key: str, consequence: str) -> Iterator[Caution]:
    if names:
        it = "it" if len(names) == 1 else "them"
        headline = f"The external controls lack {listing(names)}, so their comparison leaves {it} out."
        yield Caution("covariate-trial-only", Severity.SERIOUS, key, headline, consequence)


def check_size(covariates: Sequence[Covariate], subjects: int) -> None:
    most = sum(len(each.levels) - 1 if each.levels else 1 for each in covariates)
    if most * subjects > MOST_CELLS:
        raise refusal(
            ADJUSTED,
            f"{most:,} coded columns for {subjects:,} subjects are over {MOST_CELLS:,} cells, the limit. Adjust for "
            "fewer covariates, or match first.",
        )


def _described(
    coded: CodedCovariates,
    values: Sequence[Floats],
    covariates: Sequence[Covariate],
    subjects: int,
    cautions: Sequence[Caution],
) -> FitCovariates:
    """`values` are each covariate's own among the fit's subjects, whose first level the others are set against."""
    firsts = {covariate: own.min() for covariate, own in zip(covariates, values, strict=True)}

    def label(column: CodedColumn) -> Sentence:
        covariate, levels = column.covariate, column.covariate.levels or ()
        if column.kind != "level":
            return Sentence(column.label)
        level, first = (levels[int(each)] for each in (column.level, firsts[covariate]))
        named = [Private(each) if each in covariate.private_levels else each for each in (level, first)]
        return Sentence(f"{covariate.name}: ", named[0], *((" against ", named[1]) if level != first else ()))

    owners = tuple(column.covariate.name for column in coded.columns)
    return FitCovariates(
        coded.values.reshape(len(owners), subjects), tuple(map(label, coded.columns)), owners, (*cautions,)
    )
