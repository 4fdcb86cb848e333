"""What a study report sets beside a hazard ratio: the curves, the medians, the log-rank test and proportionality."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.shapes import Section, Table
from testtwice.outcomes.hazard_ratio.cox import DriftTest, RiskSets
from testtwice.outcomes.kaplan_meier import ROUNDING, WEIGHTED, KaplanMeier, SurvivalCurve, curves_figure
from testtwice.outcomes.protocol import ByGroup, Description, View
from testtwice.outcomes.twice.exhibits import LEVEL


@dataclass(frozen=True)
class LogRank:
    """The treated's events, those expected if the arms did not differ, and the variance of the difference."""

    observed: float
    expected: float
    variance: float

    @property
    def statistic(self) -> float:
        """Standard normal if the arms do not differ, and positive when the treated have the higher hazard."""
        return float((self.observed - self.expected) / np.sqrt(self.variance))


def log_rank(
    times: Floats, events: Mask, treated: Mask, strata: Ints | None = None, entries: Floats | None = None
) -> LogRank | None:
    """None where no event could have fallen in either arm, so that there is nothing to test."""
    risk_sets = RiskSets.of(times, events, strata, entries)
    everyone = np.ones(len(risk_sets.order))
    at_risk, failed = risk_sets.totals(everyone, everyone)
    treated_at_risk, treated_failed = risk_sets.totals(treated[risk_sets.order].astype(float), everyone)
    share = treated_at_risk / at_risk
    # The hypergeometric variance of the treated's events at each time.
    variance = float((failed * share * (1 - share) * (at_risk - failed) / np.maximum(at_risk - 1, 1)).sum())
    return LogRank(float(treated_failed.sum()), float(failed @ share), variance) if variance > 0 else None


Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Median:
    """None stands for a time that is not reached. The two intervals differ in the scale of the curve's own limits."""

    time: float | None
    log_limits: Limits  # R's default
    log_log_limits: Limits  # SAS's default
    ends_at_half: bool  # the curve comes to exactly a half, and never falls below


def median_time(curve: KaplanMeier) -> Median:
    """The time by which half have had the event."""
    steps, survival = curve.event_times, curve.survival
    margin = float(ndtri((1 + LEVEL) / 2)) * curve.log_errors()
    inside = np.where((survival > 0) & (survival < 1), survival, np.nan)  # a curve at 0 has no limits
    log_band = inside * np.exp(-margin), inside * np.exp(margin)
    with np.errstate(over="ignore"):
        log_log_band = inside ** np.exp(-margin / np.log(inside)), inside ** np.exp(margin / np.log(inside))
    return Median(
        _halfway(steps, survival),
        (_halfway(steps, log_band[0]), _halfway(steps, log_band[1])),
        (_halfway(steps, log_log_band[0]), _halfway(steps, log_log_band[1])),
        ends_at_half=bool(len(survival) and abs(survival[-1] - 0.5) < ROUNDING),
    )


def median_follow_up(curve: KaplanMeier) -> float | None:
    reverse = curve.reversed()
    return _halfway(reverse.event_times, reverse.survival)


def _halfway(times: Floats, curve: Floats) -> float | None:
    """When the curve reaches a half, within rounding. If it rests there, the middle of that stretch."""
    reached = np.flatnonzero(curve < 0.5 + ROUNDING)
    if not len(reached):
        return None
    first, lower = reached[0], reached[curve[reached] < curve[reached[0]]]
    if curve[first] > 0.5 - ROUNDING and len(lower):
        return float((times[first] + times[lower[0]]) / 2)
    return float(times[first])


NOT_REACHED = "NR"


@dataclass(frozen=True)
class GroupTimes:
    """One group's curve, its median time and its median follow-up."""

    name: str
    subjects: int
    curve: SurvivalCurve
    median: Median
    follow_up: float | None


@dataclass(frozen=True)
class Proportionality:
    """One fit's tests, by term: the treatment first, and with covariates, all the terms together last."""

    fit_name: str
    tests: tuple[tuple[str, DriftTest | None], ...]


@dataclass(frozen=True)
class TimesDescription(Description):
    """The groups' curves and medians, with the log-rank test and the checks of proportional hazards."""

    groups: tuple[GroupTimes, ...]
    weighted: str  # whose times are, if any
    log_rank: LogRank | None
    strata: tuple[str, ...]
    checks: tuple[Proportionality, ...]

    def by_group(self, view: View) -> ByGroup:
        if not all(view.may_detail(group.subjects) for group in self.groups):
            rows = tuple((group.name, f"{group.subjects:,}", f"{group.curve.events:,}") for group in self.groups)
            return ByGroup(Table("The outcome by group", ("Group", "Subjects", "Events"), rows), None, withheld=True)
        medians = listing(
            f"{'not reached' if group.median.time is None else self._time(group.median.time)} in the "
            f"{group.name.lower()}"
            for group in self.groups
        )
        caption = f"The median time is {medians}."
        if self.weighted:
            caption += f" {self.weighted} {WEIGHTED}"
        curves = {group.name: group.curve for group in self.groups}
        return ByGroup(self._medians_table(), curves_figure(curves, view.label, caption))

    def sections(self, view: View) -> tuple[Section, ...]:
        tables = [self._checks_table()]
        if self.log_rank is not None:
            tables.insert(0, self._log_rank_table(self.log_rank))
        title = "Log-rank test and proportionality" if self.log_rank else "Proportionality"
        return (Section("proportionality", title, tuple(tables)),)

    def _time(self, time: float | None) -> str:
        longest = max(group.curve.times[-1] for group in self.groups)
        return NOT_REACHED if time is None else numbers.fixed(time, numbers.decimals_for(longest / 4))

    def _medians_table(self) -> Table:
        def limits(pair: Limits) -> str:
            return " to ".join(map(self._time, pair))

        rows = tuple(
            (
                group.name,
                f"{group.curve.events:,} of {group.subjects:,}",
                self._time(group.median.time),
                limits(group.median.log_limits),
                limits(group.median.log_log_limits),
                self._time(group.follow_up),
            )
            for group in self.groups
        )
        note = (
            "The median's 95% interval is given on the log scale, the default in R, and on the log–log scale, the "
            f"default in SAS. Follow-up is the median of the reverse Kaplan–Meier curve. {NOT_REACHED} is not reached."
        )
        if self.weighted:
            note += f" {self.weighted} times are weighted."
        if level := [group.name.lower() for group in self.groups if group.median.ends_at_half]:
            note += (
                f" The curve of the {listing(level)} ends at exactly one half. The median here is when it gets there. "
                "SAS gives none, since the curve never falls below."
            )
        header = "Group", "Events", "Median", "Interval (R)", "Interval (SAS)", "Follow-up"
        return Table("The outcome by group", header, rows, note)

    def _log_rank_table(self, test: LogRank) -> Table:
        two_sided = 2 * float(ndtr(-abs(test.statistic)))
        row = (
            f"Stratified by {listing(self.strata)}" if self.strata else "Not stratified",
            f"{test.observed:,.0f}",
            numbers.fixed(test.expected, 1),
            numbers.fixed(test.statistic**2, 2),
            numbers.p_value(two_sided, 0.05),
        )
        return Table(
            "The log-rank test of the trial alone",
            ("Test", "Events among the treated", "Expected", "Chi-squared", "Two-sided p"),
            (row,),
            "It tests for no difference between the arms, without covariates or a margin. The verdict rests on Cox's "
            "model, and not on this test.",
        )

    def _checks_table(self) -> Table:
        rows = tuple(
            (check.fit_name.capitalize() if index == 0 else "", term, *_drift_cells(test))
            for check in self.checks
            for index, (term, test) in enumerate(check.tests)
        )
        return Table(
            "The check of proportional hazards",
            ("Fit", "Term", "Chi-squared", "Degrees of freedom", "p"),
            rows,
            "Grambsch and Therneau's test, as R's cox.zph makes it by default. A p-value under 0.05 says that the "
            "term's hazard ratio changes over time, in either direction.",
            text_columns=2,
        )


def _drift_cells(test: DriftTest | None) -> tuple[str, str, str]:
    if test is None:
        return "–", "–", "–"
    return numbers.fixed(test.chi_squared, 2), str(test.degrees_of_freedom), numbers.p_value(test.p_value, 0.05)
