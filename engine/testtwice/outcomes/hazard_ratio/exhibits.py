"""What a clinical study report sets beside a hazard ratio: curves, medians, the log-rank test, and a check."""

from dataclasses import dataclass

from scipy.special import ndtr

from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.sections import Section
from testtwice.display.shapes import Table
from testtwice.outcomes.curve_figure import WEIGHTED, curves_figure
from testtwice.outcomes.hazard_ratio.log_rank import LogRank
from testtwice.outcomes.hazard_ratio.medians import Limits, Median
from testtwice.outcomes.hazard_ratio.proportionality import DriftTest
from testtwice.outcomes.kaplan_meier import Curve
from testtwice.outcomes.protocol import FEWEST_DETAILED, ByGroup, Description, View

NOT_REACHED = "NR"


@dataclass(frozen=True)
class GroupTimes:
    """One group's curve, its median time and its median follow-up."""

    name: str
    subjects: int
    curve: Curve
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
    weighted: bool
    log_rank: LogRank | None
    strata: tuple[str, ...]
    checks: tuple[Proportionality, ...]

    def by_group(self, view: View) -> ByGroup:
        if not view.small_groups and min(group.subjects for group in self.groups) < FEWEST_DETAILED:
            rows = tuple((group.name, f"{group.subjects:,}", f"{group.curve.events:,}") for group in self.groups)
            return ByGroup(Table("The outcome by group", ("Group", "Subjects", "Events"), rows), None, withheld=True)
        medians = listing(
            f"{'not reached' if group.median.time is None else self._time(group.median.time)} in the "
            f"{group.name.lower()}"
            for group in self.groups
        )
        caption = f"The median time is {medians}."
        if self.weighted:
            caption += f" {WEIGHTED}"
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
            note += " The external controls' times are weighted."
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
