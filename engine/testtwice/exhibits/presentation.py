"""All that the window shows of a draft, as far as the draft allows."""

from dataclasses import dataclass, field, replace

from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import AnyFindings, DesignFindings
from testtwice.analysis.road import finish
from testtwice.analysis.simulations import Simulations
from testtwice.core.cautions import Caution
from testtwice.core.errors import Problem, collecting
from testtwice.exhibits.design import DesignExhibits, design_exhibits
from testtwice.exhibits.hypothesis import Restatement, restate
from testtwice.exhibits.sensitivity.sensitivity import Sensitivity, sensitivity
from testtwice.exhibits.sensitivity.verdict import Headline
from testtwice.exhibits.subjects import implied_by_summaries
from testtwice.plan.schema import Plan


@dataclass(frozen=True)
class Presentation:
    """Each part is None until the draft is complete enough to give it."""

    problems: tuple[Problem, ...] = ()
    implied: dict[str, str] = field(default_factory=dict)  # what each typed summary comes to
    restatement: Restatement | None = None
    evidence: Evidence | None = None
    findings: AnyFindings | None = None
    sensitivity: Sensitivity | None = None
    design: DesignExhibits | None = None
    design_cautions: tuple[Caution, ...] = ()

    @property
    def verdict(self) -> Headline | None:
        """What stands above every step. For a design, that is its power."""
        if self.sensitivity is not None:
            return self.sensitivity.verdict
        return self.design.verdict if self.design else None

    def without_verdict(self) -> "Presentation":
        """Only what the data show, for as long as a question that would change the answer is open."""
        return Presentation(self.problems, self.implied, self.restatement, self.evidence)


def present(plan: Plan, evidence: Evidence | None, simulations: Simulations) -> Presentation:
    draft, restatement = finish(plan, evidence, simulations), None
    with collecting([]):  # the draft has its problems already
        restatement = restate(plan)
    findings = draft.findings
    shown = Presentation(draft.problems, implied_by_summaries(plan), restatement, draft.evidence, findings)
    if isinstance(findings, DesignFindings):
        return replace(shown, design=design_exhibits(plan, findings.results), design_cautions=findings.cautions)
    if findings is None:
        return shown
    design = design_exhibits(plan, findings.linear.design) if findings.linear.design else None
    return replace(shown, sensitivity=sensitivity(findings), design=design, design_cautions=findings.power_cautions)
