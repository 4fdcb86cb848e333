"""The steps of a review in their order, and where each stands."""

from dataclasses import dataclass
from typing import Literal

from testtwice.core.cautions import Severity
from testtwice.core.wording import counted
from testtwice.exhibits.study import progress
from testtwice.exhibits.study.progress import StepSummary
from testtwice.plan.schema import Plan
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.analyses import AnalysesStep
from testtwice_desktop.steps.challenges import ChallengesStep
from testtwice_desktop.steps.controls import ControlsStep
from testtwice_desktop.steps.data.step import DataStep
from testtwice_desktop.steps.hypothesis import HypothesisStep
from testtwice_desktop.steps.outcome.step import OutcomeStep
from testtwice_desktop.steps.power import DesignStep, PowerStep
from testtwice_desktop.steps.report.step import ReportStep
from testtwice_desktop.steps.sensitivity import SensitivityStep
from testtwice_desktop.widgets.step import Step

MAIN_ROAD: tuple[type[Step], ...] = (
    DesignStep,
    DataStep,
    OutcomeStep,
    HypothesisStep,
    ControlsStep,
    SensitivityStep,
    ChallengesStep,
    ReportStep,
)
STEPS: tuple[type[Step], ...] = (*MAIN_ROAD, AnalysesStep, PowerStep)

State = Literal["to do", "has a question", "needs attention", "has a caution", "done"]


@dataclass(frozen=True)
class Standing:
    """How one step appears in the sidebar."""

    state: State
    line: str
    count: str = ""  # of its cautions, which is never cut short as the line may be


def owner_of(plan: Plan, key: str) -> type[Step]:
    """The step where a setting is made. What belongs to none goes to the first."""
    applying = [step for step in STEPS if step.applies(plan)]
    return next((step for step in applying if step.owns(plan, key)), applying[0])


def step_after(plan: Plan, step: type[Step]) -> type[Step]:
    """Where "Next" leads."""
    return next(later for later in MAIN_ROAD[MAIN_ROAD.index(step) + 1 :] if later.applies(plan))


def or_main_step(plan: Plan, step: type[Step]) -> type[Step]:
    """This step, or where it does not apply, the one that has the plan's results."""
    return next(each for each in (step, SensitivityStep, DesignStep) if each.applies(plan))


def standings(study: StudyModel) -> dict[type[Step], Standing]:
    """No step is done beside a question, a problem or a caution of its own."""
    plan, found = study.plan, {}
    questions = [owner_of(plan, caution.key) for caution in study.questions]
    problems = [(owner_of(plan, problem.key), problem.unset) for problem in study.problems]
    cautions = [owner_of(plan, caution.key) for caution in study.cautions if caution.severity is not Severity.NOTE]
    for step, summary in _summaries(study).items():
        if step in questions:
            found[step] = Standing("has a question", counted(questions.count(step), "question"))
        elif (step, False) in problems:
            found[step] = Standing("needs attention", "Needs attention")
        elif (step, True) in problems:
            found[step] = Standing("to do", progress.NOT_SET.line)
        elif step in cautions:
            found[step] = Standing("has a caution", summary.line, counted(cautions.count(step), "caution"))
        elif summary.warns:
            found[step] = Standing("has a caution", summary.line)
        else:
            found[step] = Standing("done" if summary.settled else "to do", summary.line)
    return found


def _summaries(study: StudyModel) -> dict[type[Step], StepSummary]:
    plan, evidence, has_results = study.plan, study.shown.evidence, study.shown.findings is not None
    return {
        DesignStep: StepSummary("Power and sample size", settled=has_results),
        DataStep: progress.of_data(study.codebook.source("trial").flow, evidence),
        OutcomeStep: progress.of_outcome(plan, evidence),
        HypothesisStep: progress.of_hypothesis(plan),
        ControlsStep: progress.of_controls(plan, evidence),
        SensitivityStep: progress.of_sensitivity(plan, has_results),
        ChallengesStep: progress.of_challenges(study.shown.findings),
        ReportStep: progress.of_report(study.whole, has_results),
        AnalysesStep: progress.of_analyses(study.whole),
        PowerStep: progress.of_power(plan, has_results),
    }
