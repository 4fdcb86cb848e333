"""The cautions and the open questions of a small study, by kind."""

import testtwice
from testtwice.analysis.codebook.sources import codebook
from testtwice.analysis.questions import raised
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.questions.answers import answer


def plan_of(study):
    return testtwice.load_plan(study.write())


def cohort_of(plan):
    workspace = Workspace()
    trial, *externals = (workspace.selection(plan, key, unwatched) for key in plan.sources_in_use)
    return Cohort(trial, tuple(externals))


def codebook_of(plan):
    return codebook(Workspace(), plan, unwatched)


def cautions_of(study, kind):
    plan = plan_of(study)
    cohort = cohort_of(plan)
    return [caution for caution in (*cohort.cautions(), *raised(cohort, plan)) if caution.kind == kind]


def questions_of(plan, kind=None):
    return [caution for caution in codebook_of(plan).questions if kind in (None, caution.kind)]


def mended(plan, kind):
    """The plan after the remedy of its one question of this kind, which must then be gone."""
    (caution,) = questions_of(plan, kind)
    plan = answer(plan, caution, remedy=True)
    assert questions_of(plan, kind) == []
    return plan
