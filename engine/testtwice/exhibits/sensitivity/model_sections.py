"""The outcome model once the tests are in: adjustment, correlation, missing outcomes and type I error."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from testtwice.analysis.cautions import about_correlation
from testtwice.analysis.findings import Findings
from testtwice.analysis.variants import MODEL, UNADJUSTED
from testtwice.core.arrays import Floats
from testtwice.core.wording import counted, listing
from testtwice.display import numbers
from testtwice.display.axes import linear_axis, round_grid
from testtwice.display.shapes import Area, Axis, Figure, Labels, Line, Mark, Points, Role, Section, Table
from testtwice.exhibits.dropouts import missing_rates_section
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.exhibits.simulations import calibration_check, error_rate_note
from testtwice.inference.shifts import Margins, first_crossings
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.fit import Ancova
from testtwice.outcomes.protocol import Tool
from testtwice.plan.schema import MissingShift
from testtwice.results.analysis import (
    VERDICT_WORDS,
    Classical,
    MissingArm,
    MissingOutcomes,
    Results,
    SingleArmMissing,
    SingleTest,
    Verdict,
)

POINTS = 41
REGIONS: dict[Verdict, Role] = {"robust": "combined", "depends-on-bias": "borrowing", "rct-only": "rct_only"}


def missing_exhibits(findings: Findings, narrator: Narrator, bias_axis: Axis) -> tuple[str | Table | Figure, ...]:
    """The sensitivity to missing outcomes. The first map leads, since its caption holds the finding."""
    missing, planned, tests = findings.linear.missing_outcomes, findings.plan.model.missing_shift, findings.shifted
    if not isinstance(missing, MissingOutcomes) or planned is None or tests is None:
        return ()
    table = _table(missing, planned, narrator)
    if not (missing.treated.missing or missing.control.missing):
        return (_about_imputed(findings) or "Everyone in the trial has an outcome, so a shift changes nothing.", table)
    bound = findings.bound
    groups = findings.evidence.groups
    spread = groups.treated.sd or groups.control.sd or findings.linear.leading.std_error * groups.treated.n**0.5
    tipping = [point.value or 0.0 for point in (missing.treated.rct_only, missing.treated.combined)]
    reach = round_grid(max(1.6 * max(tipping) or spread, 1.2 * planned.treated), most_steps=7)[-1]
    sway = round_grid(max(reach / 2, 1.2 * abs(planned.control), -1.2 * (missing.control.combined.value or 0.0)), 4)[-1]
    label = narrator.scale.label
    x = linear_axis(label("How much worse the missing treated fare"), 0, reach)
    bounds = linear_axis(label("Bias bound"), 0, bias_axis.high)
    controls = linear_axis("Missing controls: how much worse", -sway, sway)
    shifts = np.linspace(0, reach, POINTS)
    over_bounds = _Map(x, bounds, tests.margins(shifts, planned.control, _along(bounds)[:, None]))
    over_arms = _Map(x, controls, tests.margins(shifts, _along(controls)[:, None], bound))
    finding = _sentence(missing.treated, "treated", "worse", planned.treated, narrator)
    if (alone := missing.treated.rct_only.value) is not None:  # before any limit that rests on borrowing
        amount = narrator.in_units(alone, planned.treated)
        finding = f"The trial alone fails if the missing treated fare worse by more than {amount}. {finding}"
    blank = "Where the map is blank, the result is not significant."
    maps = (
        over_bounds.figure(
            "The verdict, over the missing treated's shift and the bias bound",
            f"{finding} The missing controls' shift is {numbers.typed(planned.control)}. {blank}",
            (planned.treated, bound),
        ),
        over_arms.figure(
            "The verdict, over both arms' shifts",
            f"{_sentence(missing.control, 'controls', 'better', -planned.control, narrator)} The bias bound is "
            f"{narrator.bound}. {blank}",
            (planned.treated, planned.control),
        ),
    )
    return (*filter(None, [_about_imputed(findings)]), maps[0], table, maps[1])


def _about_imputed(findings: Findings) -> str:
    """An imputed outcome hides a dropout from the shift."""
    arms = [part for part in findings.linear.flow if part.group in ("treated", "control")]
    if not (imputed := sum(part.imputed or 0 for part in arms)):
        return ""
    return (
        f"The shift does not reach {counted(imputed, 'imputed outcome')} in the trial (DTYPE is set), which count as "
        "observed. Count them as missing to test them."
    )


def _sentence(arm: MissingArm, who: str, way: str, planned: float, narrator: Narrator) -> str:
    if not arm.missing:
        return f"No outcome is missing among the {who}, so their shift changes nothing."
    those = f"the missing {who} ({arm.missing:,} of {arm.subjects:,})"
    if arm.combined.value is not None:
        amount = narrator.in_units(abs(arm.combined.value), planned)
        return f"The combined test fails if {those} fare {way} than those observed by more than {amount}."
    if arm.combined.kind == "never":
        return f"The combined test holds however much {way} {those} fare."
    return f"The combined test fails even if {those} fare just as the observed do."


def _table(missing: MissingOutcomes, planned: MissingShift, narrator: Narrator) -> Table:
    arms = {"Treated": (missing.treated, planned.treated), "Trial controls": (missing.control, planned.control)}
    rows = []
    for name, (arm, shift) in arms.items():
        count = f"{arm.missing:,} of {arm.subjects:,} ({numbers.share(arm.missing / arm.subjects, 0)})"
        limits = (narrator.amount.tipping(at, shift) if arm.missing else "–" for at in (arm.rct_only, arm.combined))
        rows.append((name, count, numbers.typed(shift), *limits))
    return Table(
        title="Missing outcomes, and the shift at which each test fails",
        header=("Arm", "Missing", "Shift assumed", "Trial alone", "Combined"),
        rows=tuple(rows),
        note="A shift is how much worse the missing fare than the observed of their arm; below 0, better. Each row "
        "holds the other arm's shift and the bias bound as assumed.",
    )


def _along(axis: Axis) -> Floats:
    return np.linspace(axis.low, axis.high, POINTS)


class _Map:
    """The treated's shift only ever weakens a test, so each verdict is a strip that ends where its test fails."""

    def __init__(self, x: Axis, y: Axis, margins: Margins) -> None:
        self._x, self._y = x, y
        robust, self._combined, self._alone = (
            first_crossings(_along(x), each) for each in (margins.robust, margins.combined, margins.rct_only)
        )
        self._edges = [np.zeros(POINTS), robust, self._combined, np.maximum(self._combined, self._alone)]

    def figure(self, title: str, caption: str, planned: tuple[float, float]) -> Figure:
        heights = _along(self._y).tolist()
        marks: list[Mark] = []
        for (verdict, role), (left, right) in zip(REGIONS.items(), pairwise(self._edges), strict=True):
            if (right - left).max() > 1e-3 * self._x.high:
                outline = [*left.tolist(), *right[::-1].tolist()], [*heights, *heights[::-1]]
                marks.append(Area(role, *outline, VERDICT_WORDS[verdict].capitalize()))
        if not marks:  # or it would look as if nothing had been drawn
            middle = [self._x.high / 2], [(self._y.low + self._y.high) / 2]
            marks.append(Labels("threshold", *middle, ["Not significant anywhere on this map"]))
        inside = (self._combined > 0) & (self._combined < self._x.high)
        if inside.sum() > 1:
            marks.append(
                Line("combined", self._combined[inside].tolist(), _along(self._y)[inside].tolist(), "The claim fails")
            )
        if planned[0] >= 0:
            marks.append(Points("bound", [planned[0]], [planned[1]], "As assumed"))
        return Figure(title, caption, _with_room(self._x), _with_room(self._y), tuple(marks), self._table(title))

    def _table(self, title: str) -> Table:
        shift, height = (
            numbers.Amounts(numbers.decimals_for((axis.high - axis.low) / 5, 2)) for axis in (self._x, self._y)
        )

        def cell(edge: float) -> str:
            return "fails at 0" if edge <= 0 else f"past {shift(edge)}" if edge >= self._x.high else shift(edge)

        rows = zip(_along(self._y), self._alone, self._edges[1], self._combined, strict=True)
        return Table(
            title,
            (self._y.label, "Trial alone", "Trial alone, corrected", "Combined"),
            tuple((height(at), *map(cell, edges)) for at, *edges in list(rows)[::4]),
            "The missing treated's shift at which each test fails.",
            text_columns=0,
        )


def _with_room(axis: Axis) -> Axis:
    """So that a point on the edge shows whole."""
    room = 0.015 * (axis.high - axis.low)
    return replace(axis, low=axis.low - room, high=axis.high + room)


ROW_EVERY = 5  # of the correlations that were tried


def tested_sections(findings: Findings, narrator: Narrator, bias_axis: Axis) -> Iterator[Section]:
    results = findings.linear
    if findings.evidence.estimates.ancova is not None:
        yield _adjustment(findings, findings.evidence.estimates.ancova, narrator)
    if results.along_correlations:
        yield _correlations(results, narrator)
    if isinstance(results.missing_outcomes, SingleArmMissing):
        yield Section("missing", "Missing outcomes", (_missing(results.missing_outcomes, narrator),))
    elif missing := missing_exhibits(findings, narrator, bias_axis):
        yield Section("missing", "Missing outcomes", missing)
    elif rates := missing_rates_section(findings, narrator):
        yield rates
    if results.calibration is not None and has_tool(findings.plan, Tool.BINOMIAL_ERROR_RATE):
        table = calibration_check(results.calibration, narrator.alpha).table
        yield Section("error rate", "Type I error", (error_rate_note(findings), table))
    elif results.type_1_error is not None:
        yield Section("error rate", "Type I error", (error_rate_note(findings),))


def _adjustment(findings: Findings, ancova: Ancova, narrator: Narrator) -> Section:
    """The estimate beside the unadjusted one, and the robust standard error beside the one in a sponsor's report."""
    results, amount, plain = findings.linear, narrator.amount, findings.variant(MODEL, UNADJUSTED)
    whose = "the trial's" if results.three_tests else "the"
    covariates, adjusted = listing(findings.plan.model.adjust), amount(results.leading.estimate)
    against = f", against {amount(plain.conclusion.leading.estimate)} unadjusted" if plain and plain.conclusion else ""
    finding = f"Adjusted for {covariates}, {whose} estimate is {adjusted}{against}."
    if ancova.trial_only:
        finding += f" The external controls are not adjusted for {listing(ancova.trial_only)}."
    if results.adjustment is None:
        return Section("adjustment", "Adjustment", (f"{finding} Standard errors are robust (HC2).",))
    classical, finer = results.adjustment.classical, numbers.Amounts(amount.decimals + 1)  # the two are close
    tests: dict[str, SingleTest | Classical] = {"Robust (HC2)": results.leading, "Classical": classical}
    null = findings.tests.scale.null_in_units
    rows = tuple(
        (
            name,
            amount(test.estimate),
            finer(test.std_error),
            amount.interval(test.interval, null),
            numbers.p_value(test.p_value, narrator.alpha),
        )
        for name, test in tests.items()
    )
    shifted = findings.plan.model.missing_shift not in (None, MissingShift())
    note = (
        "The tests use the robust standard error. The classical one is what a sponsor's ANCOVA reports: one pooled "
        f"variance, t with {classical.degrees_of_freedom:,} degrees of freedom"
        f"{', and no shift of the missing outcomes' if shifted else ''}."
    )
    header = ("The trial alone", "Estimate", "Standard error", f"{narrator.level} interval", "One-sided p")
    table = Table("The robust standard error beside the classical one", header, rows, note, strong_rows=(0,))
    return Section("adjustment", "Adjustment", (finding, table))


def _correlations(results: Results, narrator: Narrator) -> Section:
    """The combined test at other correlations than the one that was assumed between two reported estimates."""
    along = results.along_correlations or ()
    rows = tuple(
        (
            numbers.fixed(at.correlation, 2),
            numbers.p_value(at.p_value, narrator.alpha),
            narrator.tipping_cell(at.tipping_point),
            VERDICT_WORDS[at.verdict],
        )
        for index, at in enumerate(along)
        if index % ROW_EVERY == 0 or at is along[-1]
    )
    table = Table(
        f"The combined test at other correlations, at a bias bound of {narrator.bound}",
        ("Correlation", "One-sided p", "Tipping point", "Result"),
        rows,
        "The two estimates are correlated because they share the treated. A report seldom says by how much.",
        text_columns=0,
    )
    return Section("correlation", "The assumed correlation", (*map(str, about_correlation(results)), table))


def _missing(missing: SingleArmMissing, narrator: Narrator) -> str:
    if not missing.missing:
        return "Every treated subject has an outcome, so a shift changes nothing."
    count = f"The outcome is missing for {missing.missing:,} of {missing.subjects:,} treated subjects."
    if missing.tipping_point.value is None:
        return f"{count} At the bias bound of {narrator.bound} the claim fails even if they fare as the observed do."
    amount = narrator.in_units(missing.tipping_point.value)
    return f"{count} At the bias bound of {narrator.bound} the claim holds until they fare worse by {amount}."
