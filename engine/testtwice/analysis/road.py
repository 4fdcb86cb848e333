"""The one road: plan → subjects → controls → model → tests → results.

A command takes all of it by `analyse`. The window runs the slow stages of a `Workspace` in its worker, and then
`finish`, as `analyse` does. An open question holds the verdict back: `finish` lists those of every stage, `analyse`
refuses on them, and the window asks them.
"""

import contextlib
from dataclasses import dataclass, replace

from testtwice.analysis.conclusion import conclude
from testtwice.analysis.confounding import confounder_problems
from testtwice.analysis.evidence import Evidence, VariantFit, evidence_from_typed
from testtwice.analysis.findings import AnyFindings, DesignFindings, Findings
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.variants import Variant, variants_by_level, variants_of
from testtwice.analysis.workspace import Workspace
from testtwice.core.cautions import Caution, gravest_first
from testtwice.core.errors import InputError, Problem, collecting, raise_any
from testtwice.core.progress import Progress, unwatched
from testtwice.data.questions.answers import as_problem, open_questions, with_answers
from testtwice.design.assessment import assess
from testtwice.outcomes.checks import as_binary, stray_settings, testing_problems, tool_problems
from testtwice.outcomes.registry import scale_of
from testtwice.plan import checks
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.sponsor.assessment import SponsorAssessor, sponsor_problems


@dataclass(frozen=True)
class Draft:
    """As far as a plan gets. There can be findings beside a problem, where that lies in an optional check."""

    problems: tuple[Problem, ...]
    evidence: Evidence | None
    findings: AnyFindings | None
    questions: tuple[Caution, ...] = ()  # that are open. While there are any, the findings are not to be shown


def analyse(
    plan: Plan,
    progress: Progress = unwatched,
    workspace: Workspace | None = None,
    *,
    hold: bool = True,
    variants: bool = True,
) -> AnyFindings:
    """Raises `InputError`, with every problem and open question. A `workspace` keeps the slow stages for later use.

    Without `hold`, an open question is only a caution. That is for results that a study holds already.
    """
    raise_any(checks.structure_problems(plan))
    workspace, problems = workspace or Workspace(), list[Problem]()
    evidence, simulations = None, Simulations()
    with contextlib.suppress(InputError):  # data that cannot be read are refused below, with every other problem
        if workspace.defaults_to_rates(plan, progress):
            plan = as_binary(plan)
            problems += _settings_that_rates_lack(plan)
    raise_any(problems)
    with collecting(problems):
        if input_of(plan).has_subjects:
            evidence = workspace.evidence(plan, progress, variants)
        simulations = workspace.simulations(plan, progress)
    draft = finish(plan, evidence, simulations)
    problems += draft.problems
    if hold:
        unfitted = evidence is None and input_of(plan).has_subjects
        questions = workspace.questions_of_draft(plan, progress) if unfitted else draft.questions
        problems += (
            as_problem(caution, plan) for caution in questions if caution.question and caution.question.holds_commands
        )
    if problems or draft.findings is None:
        raise InputError(*dict.fromkeys(problems))
    return draft.findings


def finish(plan: Plan, evidence: Evidence | None, simulations: Simulations) -> Draft:
    """The quick stage, which is all that moving the bound redoes. `evidence` is the files', if they have given any."""
    kind, problems = input_of(plan), list(checks.structure_problems(plan))
    if kind.observed and not kind.has_subjects:
        evidence = None
        with collecting(problems):
            evidence = _typed_with_variants(plan)
    with collecting(problems):
        scale_of(plan).benefit(plan.hypothesis)
    problems += testing_problems(plan)
    problems += sponsor_problems(plan)
    problems += checks.borrowing_problems(plan.borrowing, for_design=not kind.observed)

    findings: AnyFindings | None = None
    if not problems:
        with collecting(problems):
            if not kind.observed:
                findings = DesignFindings(plan, *assess(plan, None, simulations.design))
            elif evidence is not None:
                findings = _findings(plan, evidence, simulations, problems)
    return _with_answers(Draft(tuple(dict.fromkeys((*problems, *simulations.problems))), evidence, findings), plan)


def _with_answers(draft: Draft, plan: Plan) -> Draft:
    """The questions that the plan answers become notes, and the rest are listed."""
    evidence, findings = draft.evidence, draft.findings
    raised = [caution for stage in (evidence, findings) if stage for caution in stage.cautions]
    inputs = evidence.provenance.inputs if evidence else ()
    if evidence is not None:
        evidence = replace(evidence, cautions=tuple(with_answers(evidence.cautions, plan, inputs)))
    if findings is not None and plan.answers:
        findings = findings.with_cautions(gravest_first(with_answers(findings.cautions, plan, inputs)))
        if isinstance(findings, Findings) and evidence is not None:
            findings = replace(findings, evidence=evidence)
    return Draft(draft.problems, evidence, findings, open_questions(gravest_first(raised), plan))


def _settings_that_rates_lack(plan: Plan) -> list[Problem]:
    """For a plan that named no type, and so may not have expected the binary model."""
    lacking = [*stray_settings(plan).values(), *testing_problems(plan)]
    for section in ("power", "subsampling"):
        lacking += tool_problems(plan, section) if getattr(plan, section) else ()
    ways_out = (
        'The outcome is 0 or 1, so a plan with no type compares rates. Give measure = "odds-ratio" or "risk-ratio", '
        """which can be adjusted, or type = "continuous" for the paper's formulas."""
    )
    return [replace(problem, plan_hint=f"{problem.plan_hint} {ways_out}".strip()) for problem in lacking]


def _typed_with_variants(plan: Plan) -> Evidence:
    """Typed numbers need no file, so their variants are as quick as they are."""

    def fit(variant: Variant) -> VariantFit:
        try:
            return VariantFit(variant, evidence_from_typed(variant.applied_to(plan)).fitted)
        except InputError as error:
            return VariantFit(variant, None, error.messages)

    evidence, problems = evidence_from_typed(plan), list[Problem]()
    with collecting(problems):
        variants = variants_of(plan, evidence, variants_by_level(plan, None))
        return replace(evidence, variants=tuple(map(fit, variants)))
    return replace(evidence, variant_problems=tuple(problems))


def _findings(plan: Plan, evidence: Evidence, simulations: Simulations, problems: list[Problem]) -> Findings:
    """An unfinished challenge, sponsor's method or assumption about power leaves the verdict standing."""
    findings = conclude(plan, evidence, simulations)
    problems += (*evidence.variant_problems, *confounder_problems(plan))
    if plan.sponsor_method is not None:
        with collecting(problems):
            sponsor = SponsorAssessor(plan, plan.sponsor_method, evidence.estimates, findings.tests).assess()
            findings = replace(findings.adding(sponsor_method=sponsor.result), sponsor=sponsor)
    if plan.power is not None:
        with collecting(problems):
            raise_any(tool_problems(plan, "power"))
            design, about_it = assess(plan, evidence.groups, simulations.design)
            findings = replace(findings.adding(design=design), power_cautions=about_it)
    return findings
