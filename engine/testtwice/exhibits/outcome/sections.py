"""What is shown of the outcome model once the tests are in."""

from collections.abc import Iterator

from testtwice.analysis.cautions import about_correlation
from testtwice.analysis.findings import Findings
from testtwice.analysis.variants import MODEL, UNADJUSTED
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.sections import Section
from testtwice.display.shapes import Axis, Table
from testtwice.exhibits.outcome.missing import missing_exhibits
from testtwice.exhibits.power.simulations import calibration_check, error_rate_note, single_arm_error_note
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.fit import Ancova
from testtwice.outcomes.protocol import Tool
from testtwice.plan.schema import MissingShift
from testtwice.results.analysis import VERDICT_WORDS, Classical, Results, SingleArmMissing, SingleTest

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
        yield Section("missing", "Missing outcomes", missing.parts)
    if results.calibration is not None and has_tool(findings.plan, Tool.BINOMIAL_ERROR_RATE):
        finding = error_rate_note(results.calibration, findings.largest_error, findings.plan)
        yield Section(
            "error rate", "Type I error", (finding, calibration_check(results.calibration, narrator.alpha).table)
        )
    if note := single_arm_error_note(results.type_1_error, narrator.alpha):
        yield Section("error rate", "Type I error", (note,))


def _adjustment(findings: Findings, ancova: Ancova, narrator: Narrator) -> Section:
    """The estimate beside the unadjusted one, and the robust standard error beside the one in a sponsor's report."""
    results, amount, plain = findings.linear, narrator.amount, findings.variant(MODEL, UNADJUSTED)
    whose = "the trial's" if results.three_tests else "the"
    finding = (
        f"Adjusted for {listing(findings.plan.model.adjust)}, {whose} estimate is {amount(results.leading.estimate)}"
    )
    finding += (
        f", against {amount(plain.conclusion.leading.estimate)} unadjusted." if plain and plain.conclusion else "."
    )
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
    amount = narrator.scale.named(narrator.amount(missing.tipping_point.value))
    return f"{count} At the bias bound of {narrator.bound} the claim holds until they fare worse by {amount}."
