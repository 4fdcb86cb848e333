"""What was chosen at each step of a review, in a few words."""

from collections.abc import Sequence
from dataclasses import dataclass

from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import AnyFindings, Findings
from testtwice.core.cautions import Caution, Severity
from testtwice.core.wording import counted
from testtwice.exhibits.challenges import changing_the_verdict
from testtwice.outcomes.published import rebuilt_names
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.plan.drafting import could_weight_the_treated
from testtwice.plan.schema import NOT_CHOSEN, Plan
from testtwice.results.analysis import Flow
from testtwice.study.analyses import Study, is_reported

NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@dataclass(frozen=True)
class StepSummary:
    """A step is `settled` once the reviewer has made its choices."""

    line: str = ""
    settled: bool = False
    warns: bool = False


NOT_SET = StepSummary("Not set")


def of_data(trial_flow: Sequence[Flow], evidence: Evidence | None) -> StepSummary:
    """The trial's flow is known before any model is fitted; typed summaries have only the evidence."""
    sizes = {part.group: part.analysed for part in trial_flow}
    if evidence is not None:
        sizes = {"treated": evidence.groups.treated.n, "control": evidence.groups.control.n}
    if "treated" not in sizes:
        return NOT_SET
    controls = counted(sizes["control"], "control") if sizes.get("control") else "single arm"
    return StepSummary(f"{sizes['treated']:,} treated, {controls}", settled=True)


def of_outcome(plan: Plan, evidence: Evidence | None) -> StepSummary:
    """The choice is named even while something else, such as a match that failed, keeps it from being fitted."""
    if plan.model.type == NOT_CHOSEN:
        return NOT_SET
    return StepSummary(model_of(plan.model).declaration.measure_title, settled=evidence is not None)


def of_hypothesis(plan: Plan) -> StepSummary:
    hypothesis = plan.hypothesis
    if hypothesis.better is None:
        return NOT_SET
    claim = "Superior" if hypothesis.kind == "superiority" else "Non-inferior"
    scale, words = scale_of(plan), model_of(plan.model).words(plan)
    if margin := scale.margin(hypothesis):
        return StepSummary(f"{claim}, margin {scale.typed(margin)}", settled=True)
    better = words.more if hypothesis.better == "higher" else words.less
    return StepSummary(f"{claim}, {better} is better", settled=True)


def of_controls(plan: Plan, evidence: Evidence | None) -> StepSummary:
    if evidence is None:
        return NOT_SET
    used, match = evidence.groups.external.n, evidence.match
    if evidence.weighting is not None and plan.has_subject_weights:
        return StepSummary(f"Weighted, effective size {evidence.weighting.effective_size:,.0f}", settled=True)
    if could_weight_the_treated(plan):
        return StepSummary("Not weighted to the paper", settled=True)
    if match is None:
        return StepSummary(f"All {used:,}, {'rebuilt' if rebuilt_names(plan) else 'as they are'}", settled=True)
    return StepSummary(f"{used:,} of {match.pool_size:,}, matched", settled=True)


def of_sensitivity(plan: Plan, has_verdict: bool) -> StepSummary:
    """A bound of 0 is where a plan starts, so it counts as a choice only once it has a reason."""
    if not has_verdict:
        return StepSummary()
    scale = scale_of(plan)
    if not scale.bound(plan) and not plan.report.bound_reason:
        return StepSummary(f"Bound still {scale.typed(0.0)} (no bias)")
    return StepSummary(f"Bound {scale.typed(scale.bound(plan))}", settled=True)


def of_report(study: Study, has_verdict: bool) -> StepSummary:
    if is_reported(study.history):
        return StepSummary("Exported", settled=True)
    if any(entry.report for entry in study.history):
        return StepSummary("Changed since its export")
    return StepSummary("Not exported yet" if has_verdict else "")


def of_analyses(study: Study) -> StepSummary:
    count = len(study.analyses)
    if study.family:
        locked = study.primary is not None
        return StepSummary(f"{len(study.family)} claims, {'1 primary' if locked else 'none locked'}", settled=locked)
    if study.primary is None:
        return StepSummary("Not locked" if count == 1 else f"{count} analyses, none locked")
    return StepSummary("1 primary" if count == 1 else f"1 primary, {count - 1} exploratory", settled=True)


def of_power(plan: Plan, has_results: bool) -> StepSummary:
    sections = {
        "sample size": plan.power,
        "calibration": plan.calibration,
        "subsampling": plan.subsampling,
    }
    asked = [name for name, settings in sections.items() if settings is not None]
    return StepSummary(", ".join(asked).capitalize() or "Optional", settled=bool(asked) and has_results)


def questions_sentence(count: int) -> str:
    number = NUMBER_WORDS[count] if count < len(NUMBER_WORDS) else str(count)
    return f"The data raise {number} question{'' if count == 1 else 's'} that would change the answer."


def tally(cautions: Sequence[Caution], notes: int = 0, acknowledged: int = 0) -> str:
    """Such as "1 caution, 2 notes". `notes` are those that are plain sentences."""
    slight = sum(caution.severity is Severity.NOTE for caution in cautions)
    counts = {"caution": len(cautions) - slight, "note": slight + notes}
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    return ", ".join([*parts, f"{acknowledged} acknowledged"] if acknowledged else parts)


def of_challenges(findings: AnyFindings | None) -> StepSummary:
    """It names a choice that changes the verdict, and never counts them."""
    if not isinstance(findings, Findings):
        return StepSummary()
    if changing := changing_the_verdict(findings):
        return StepSummary(f"Verdict changes: {changing[0].variant.label}", settled=True, warns=True)
    if any(each.fit.pending for each in findings.variants):
        return StepSummary("Working…")
    tried = any(each.verdict for each in findings.variants)
    return StepSummary("None changes the verdict" if tried else "No other choice to try", settled=True)
