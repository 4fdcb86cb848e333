"""The models that a plan can choose from, what its data call for, and the outcome in each group."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs

from testtwice.analysis.evidence import Evidence
from testtwice.core.wording import counted
from testtwice.display.shapes import Line, Section
from testtwice.exhibits.dropouts import censoring_section
from testtwice.outcomes.endpoint import outcome_label
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, TRIAL_CONTRAST, std_error
from testtwice.outcomes.groups import summary_of, typed_groups
from testtwice.outcomes.protocol import ByGroup, Clues, Declaration, View
from testtwice.outcomes.published import rebuilt_names
from testtwice.outcomes.registry import MODELS, model_for, model_of, scale_of
from testtwice.outcomes.table import Shape
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import ModelSettings, Plan


def by_group(plan: Plan, evidence: Evidence, small_groups: bool = True) -> ByGroup:
    shown = evidence.description.by_group(_view(plan, evidence, small_groups))
    if rebuilt_names(plan):
        shown = _labelled(shown, plan)
    if not (lacking := evidence.covariate_gaps.in_trial):
        return shown
    note = (
        f"A covariate is missing for {counted(lacking, 'subject')} of the trial. They are analysed here. SAS and R "
        "leave such subjects out, so a sponsor's counts and estimates may differ."
    )
    return replace(shown, table=replace(shown.table, note=f"{shown.table.note} {note}".strip()))


def _label(name: str, plan: Plan) -> str:
    return f"{name} (rebuilt)" if name in rebuilt_names(plan) else name


def _labelled(shown: ByGroup, plan: Plan) -> ByGroup:
    """With "rebuilt" after the name of each group that is, in the table and in the figure's legend."""
    rows = tuple((_label(name, plan), *cells) for name, *cells in shown.table.rows)
    if figure := shown.figure:
        marks = (replace(it, legend=_label(it.legend, plan)) if isinstance(it, Line) else it for it in figure.marks)
        values = figure.table and replace(figure.table, header=tuple(_label(it, plan) for it in figure.table.header))
        figure = replace(figure, marks=tuple(marks), table=values)
    return replace(shown, table=replace(shown.table, rows=rows), figure=figure)


def model_sections(plan: Plan, evidence: Evidence, small_groups: bool = True) -> tuple[Section, ...]:
    """Those that need no hypothesis."""
    sections = evidence.description.sections(_view(plan, evidence, small_groups))
    if evidence.censoring is None:
        return sections
    groups = tuple(replace(each, name=_label(each.name, plan)) for each in evidence.censoring.groups)
    return *sections, censoring_section(replace(evidence.censoring, groups=groups))


def _view(plan: Plan, evidence: Evidence, small_groups: bool) -> View:
    scale = scale_of(plan)
    amount = scale.amounts(std_error(evidence.estimates.fit, EXTERNAL_CONTRAST if plan.single_arm else TRIAL_CONTRAST))
    return View(plan, outcome_label(plan), scale, amount, small_groups)


# Each model's declaration, by the title under which it is chosen.
MEASURES = {model.declaration.measure_title: model.declaration for model in MODELS}


def on_offer(plan: Plan) -> list[Declaration]:
    """Those that its input can bear; and the one that it has, so that a wrong choice can be seen."""
    chosen = model_of(plan.model)
    borne = [model for model in MODELS if _bears(plan, model.declaration)]
    if plan.summary and plan.summary.has_curves:
        borne = [model for model in borne if model.declaration.shape is Shape.TIME_AND_FLAG]
    return [model.declaration for model in MODELS if model in borne or model is chosen]


def for_summaries(plan: Plan, counts: bool) -> ModelSettings:
    """The model that goes with a group's being typed as counts, or as a mean. Counts beside means are a mean too."""
    wanted = counts and not _has_typed_means(plan)
    if model_of(plan.model).declaration.typed_as_counts == wanted:
        return plan.model
    declarations = (model.declaration for model in MODELS)
    return ModelSettings(
        next(each.type for each in declarations if _bears(plan, each) and each.typed_as_counts == wanted)
    )


def _bears(plan: Plan, declaration: Declaration) -> bool:
    as_given = model_for(
        structs.replace(plan, model=ModelSettings(declaration.type, measure=declaration.measure))
    ).declaration
    return input_of(plan).section in as_given.inputs and not (declaration.typed_as_counts and _has_typed_means(plan))


def _has_typed_means(plan: Plan) -> bool:
    return any(group.mean is not None for group in typed_groups(summary_of(plan)).values())


def description(plan: Plan) -> str:
    return model_for(plan).words(plan).description


def advice(plan: Plan, evidence: Evidence) -> str:
    return model_for(plan).advice(plan, _clues(plan, (), evidence))


def suggestions(plan: Plan, trial_columns: Sequence[str], evidence: Evidence | None) -> tuple[Suggestion, ...]:
    if model_for(plan) is not model_of(plan.model):  # the sponsor has fitted it, so there is nothing to choose
        return ()
    clues = _clues(plan, trial_columns, evidence)
    return tuple(suggestion for model in MODELS for suggestion in model.suggestions(plan, clues))


def _clues(plan: Plan, trial_columns: Sequence[str], evidence: Evidence | None) -> Clues:
    balance = evidence.diagnostics.balance if evidence and evidence.diagnostics else ()
    return Clues(
        columns=trial_columns,
        estimates=evidence.estimates if evidence else None,
        unbalanced=tuple(dict.fromkeys(row.column for row in balance if row.poor)),
        categorical=plan.comparability.categorical if plan.comparability else (),
        weighted_on=plan.weighting.covariates if plan.weighting and evidence and evidence.weighting else (),
    )
