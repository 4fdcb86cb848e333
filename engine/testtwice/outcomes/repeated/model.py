"""The difference at a visit, from a mixed model for repeated measures, as an outcome model."""

from collections.abc import Iterator, Sequence

from testtwice.core.cautions import Edits
from testtwice.core.errors import Problem
from testtwice.core.wording import listing
from testtwice.data import adam
from testtwice.data.column import folded
from testtwice.outcomes.dropouts import dropouts_of, shifted
from testtwice.outcomes.endpoint import endpoint_of, visit_name
from testtwice.outcomes.fit import Fit
from testtwice.outcomes.protocol import Clues, Declaration, OutcomeModel, Tool, Words
from testtwice.outcomes.repeated.fitting import RepeatedFitter
from testtwice.outcomes.repeated.reference_based import RULES, RepeatedFit
from testtwice.outcomes.repeated.settings import (
    AT,
    BY_VISIT,
    COVARIANCE,
    DROPOUTS,
    RULE_NAMES,
    STRUCTURE_NAMES,
    VISIT,
    VISITS,
    about_dropouts,
    structure_of,
)
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, MISSING_SHIFT, WINDOWS
from testtwice.outcomes.table import Shape
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import DropoutRule, Filter, MissingShift, ModelSettings, Plan
from testtwice.results.analysis import Flow

_CLOSED_FORM = (
    "Extension: the rule for dropouts is that of Carpenter, Roger and Kenward (2013), in closed form and so without "
    "simulation. It moves both comparisons alike. Its variance is information-anchored, as that of Rubin's rules is."
)
_SHIFTED = (
    "Extension: the trial's subjects who are unseen at the tested visit are assumed to fare worse than the model "
    "expects, by a stated shift. The arm's estimate moves by the shift times the share unseen, and its variance allows "
    "for that share being estimated."
)
_TRIAL = (
    "In the trial's own comparison, which no external data touches, the standard error and the degrees of freedom are "
    "Kenward and Roger's, from the observed information and with the covariance linear in its parameters, as in SAS's "
    "PROC MIXED."
)
_EXTERNAL = (
    "Against the external controls, any subject weight divides that subject's covariance, the standard error is from "
    "the cluster jackknife, and the degrees of freedom are Welch's."
)
_COMBINED = (
    "Borrowing takes the weighted average of the two differences. Their correlation comes from each treated subject's "
    "influence on both. Every test is referred to Student's t, and the inverse of its degrees of freedom is the same "
    "weighted average of the inverses of theirs."
)


def _tested_visit(settings: ModelSettings) -> str:
    """As it follows "at" in a sentence."""
    if settings.at is None:
        return "the tested visit"
    return visit_name(settings.visit, settings.at)


def _specification(plan: Plan) -> str:
    settings = plan.model
    by_visit = set(map(folded, settings.by_visit))
    covariates = [f"{name} by visit" if folded(name) in by_visit else name for name in settings.adjust]
    effects = ["visit", "treatment by visit", *covariates]
    fitted = "to the treated and the external controls"
    if not plan.single_arm:
        fitted = "twice: to the treated and the trial's controls, and to the treated and the external controls"
    sentences = [
        f"Extension: a mixed model for repeated measures (MMRM) is fitted {fitted}.",
        f"Its fixed effects are {listing(effects, most=len(effects))}.",
        f"It has {STRUCTURE_NAMES[structure_of(settings)]}, estimated by restricted maximum likelihood.",
        f"The estimate is the treatment's effect at {_tested_visit(settings)}.",
    ]
    if settings.adjust:
        sentences.append("A missing covariate takes the mean of its fit's subjects, or is a category of its own.")
    return " ".join(sentences)


def _every_visit(plan: Plan) -> Iterator[Suggestion]:
    """A filter that keeps a single visit is left over from an analysis at that visit."""
    visit_columns = {folded(name) for name in (*adam.VISITS, plan.model.visit) if name}
    edits = []
    for key, source in plan.sources.items():
        kept = tuple(
            rule
            for rule in source.where
            if folded(rule.column or "") not in visit_columns or rule.one_of is None or len(rule.one_of) > 1
        )
        if kept != source.where:
            edits.append((f"{key}.where", kept))
    if edits:
        yield Suggestion("Remove the filter that keeps one visit", *edits[0], also=tuple(edits[1:]))


class RepeatedModel(OutcomeModel):
    """A continuous outcome at several visits, compared at one of them."""

    declaration = Declaration(
        type="repeated",
        measure="difference",
        type_title="Repeated measures",
        measure_title="Difference at a visit, by MMRM",
        shape=Shape.VALUE_AT_EACH_VISIT,
        inputs=frozenset({FILES.section}),
        settings=(VISIT, VISITS, AT, ADJUST, BY_VISIT, DROPOUTS, MISSING_SHIFT, CATEGORICAL, COVARIANCE, WINDOWS),
    )
    fitter_type = RepeatedFitter

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.T_REFERENCE, Tool.OWN_DEGREES})

    def words(self, plan: Plan) -> Words:
        settings = plan.model
        visit, average = (
            _tested_visit(settings),
            "On average at the same covariates" if settings.adjust else "On average",
        )
        inference = _EXTERNAL if plan.single_arm else f"{_TRIAL} {_EXTERNAL} {_COMBINED}"
        moved, added = "", [_SHIFTED] if settings.missing_shift else []
        if settings.dropouts and settings.reference_based:
            moved, added = f", under {RULE_NAMES[settings.dropouts].lower()}", [_CLOSED_FORM]
        elif settings.missing_shift not in (None, MissingShift()):
            moved = ", with the unseen outcomes shifted"
        return Words(
            name="the mixed model for repeated measures",
            description="A mixed model (MMRM) compares means at one visit.",
            estimate="least-squares mean",
            contrast=f"Treated minus control at {visit}, from the mixed model{moved}",
            compared=f"{average}, the {endpoint_of(plan)} at {visit}",
            method=(_specification(plan), inference, *added),
            assumptions=(about_dropouts(settings),),
            when=f"at {visit}",
            dropouts=about_dropouts(settings),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        """The visit's column is asked for where the rows are read."""
        if settings.visit and settings.at is None:
            yield Problem(AT.key, "Choose the visit to test.", unset=True)
        if settings.reference_based and settings.missing_shift is not None:
            message = (
                "A rule for dropouts cannot stand beside a shift. Take them to be missing at random, or drop the shift."
            )
            yield Problem(DROPOUTS.key, message)

    def as_tested(self, fit: Fit, plan: Plan, flow: Sequence[Flow]) -> Fit:
        if isinstance(fit, RepeatedFit) and plan.model.dropouts and plan.model.reference_based:
            return fit.under(plan.model.dropouts)
        return shifted(fit, plan, flow)

    def other_dropouts(self, plan: Plan, fit: Fit, flow: Sequence[Flow]) -> Iterator[tuple[str, Edits]]:
        """Reference-based rules draw the arms together, which flatters non-inferiority. Its challenge is a shift."""
        model, claim = plan.model, plan.hypothesis
        if not isinstance(fit, RepeatedFit) or not dropouts_of(flow, fit)[0].missing:
            return
        rules: list[DropoutRule] = ["at-random"] if model.reference_based else []
        if claim.kind == "superiority" and not plan.single_arm:
            rules += (rule for rule in RULES if rule != model.dropouts)
        for rule in rules:
            yield RULE_NAMES[rule], (("model.missing_shift", None), ("model.dropouts", rule))
        if claim.kind == "non-inferiority" and claim.margin > 0 and model.missing_shift != MissingShift(claim.margin):
            edits = ("model.dropouts", None), ("model.missing_shift", MissingShift(claim.margin))
            yield "Treated dropouts worse by the margin", edits

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        """A rule that is removed comes before one that is added, so that any of them can be accepted together."""
        settings = plan.model
        if settings.type != self.declaration.type:
            return
        if not settings.visit and (visit := clues.column(adam.VISIT_NUMBER) or clues.column(adam.VISIT_NAME)):
            yield Suggestion(f"Visit: {visit}", "model.visit", visit)
        yield from _every_visit(plan)
        if plan.trial is None or settings.at is not None:  # the rest is for setting out, and would nag afterwards
            return
        baseline = clues.column(adam.BASELINE)
        if baseline and baseline not in (plan.trial.outcome, *settings.by_visit):
            adjust = tuple(dict.fromkeys((*settings.adjust, baseline)))
            by_visit = ("model.by_visit", (*settings.by_visit, baseline))
            yield Suggestion(f"Adjust for {baseline}, by visit", "model.adjust", adjust, also=(by_visit,))
        flag = clues.column(adam.BASELINE_RECORD)
        if flag and all(rule.column != flag for rule in plan.trial.where):
            yield Suggestion(f"Leave out the baseline rows ({flag})", "trial.where", Filter(flag, not_in=("Y",)))
        if clues.column(adam.IMPUTATION) and plan.trial.imputed != "missing":
            others = tuple((f"{key}.imputed", "missing") for key in plan.sources if key != "trial")
            yield Suggestion(f"Leave out the imputed rows ({adam.IMPUTATION})", "trial.imputed", "missing", also=others)
