"""What is shown of a single arm's outcome model once its test is in."""

from collections.abc import Iterator

from testtwice.analysis.findings import SingleArmFindings
from testtwice.core.wording import listing
from testtwice.display.sections import Section
from testtwice.display.shapes import Table
from testtwice.exhibits.power.simulations import single_arm_error_note
from testtwice.exhibits.sensitivity.intervals import cells_of
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.inference.comparators.comparator import SingleArmComparator
from testtwice.results.single_arm import SingleArmMissing


def model_sections(findings: SingleArmFindings, narrator: Narrator) -> Iterator[Section]:
    if findings.unadjusted is not None:
        yield _adjustment(findings, findings.unadjusted, narrator)
    if findings.linear.missing_outcomes is not None:
        yield Section("missing", "Missing outcomes", (_missing(findings.linear.missing_outcomes, narrator),))
    if note := single_arm_error_note(findings.linear.type_1_error, narrator.alpha):
        yield Section("error rate", "Type I error", (note,))


def _adjustment(findings: SingleArmFindings, plain: SingleArmComparator, narrator: Narrator) -> Section:
    tests = {"Adjusted (in use)": findings.in_use.test, "Unadjusted": plain.test}
    rows = [{"Model": name} | cells_of(test, findings.test.scale, narrator, False) for name, test in tests.items()]
    note = "Standard errors are robust (HC2)."
    if (ancova := findings.evidence.estimates.ancova) and ancova.trial_only:
        note += f" The external controls are not adjusted for {listing(ancova.trial_only)}."
    cells = tuple(tuple(row.values()) for row in rows)
    table = Table("Adjusted beside unadjusted", tuple(rows[0]), cells, note, strong_rows=(0,))
    adjusted, unadjusted = (narrator.amount(test.estimate) for test in tests.values())
    finding = (
        f"Adjusted for {listing(findings.plan.model.adjust)}, the estimate is {adjusted}, against {unadjusted} "
        "unadjusted."
    )
    return Section("adjustment", "Adjustment", (finding, table))


def _missing(missing: SingleArmMissing, narrator: Narrator) -> str:
    if not missing.missing:
        return "Every treated subject has an outcome, so a shift changes nothing."
    count = f"The outcome is missing for {missing.missing:,} of {missing.subjects:,} treated subjects."
    if missing.tipping_point.value is None:
        return f"{count} At the bias bound of {narrator.bound} the claim fails even if they fare as the observed do."
    amount = narrator.scale.named(narrator.amount(missing.tipping_point.value))
    return f"{count} At the bias bound of {narrator.bound} the claim holds until they fare worse by {amount}."
