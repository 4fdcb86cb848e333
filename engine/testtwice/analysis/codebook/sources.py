"""The files, columns and values of each source."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from testtwice.analysis.codebook import suggestions
from testtwice.analysis.codebook.choices import Options, choices_of
from testtwice.analysis.workspace import SPONSOR_FILE, Workspace
from testtwice.controls.published import trials_own
from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, Problem, collecting
from testtwice.core.progress import Progress
from testtwice.data import adam
from testtwice.data.browsing import FileView
from testtwice.data.cohort.events import is_zero_one, possible_censoring_flag
from testtwice.data.cohort.selection import Selection, SourceAccount
from testtwice.data.cohort.visits import in_order
from testtwice.data.column import Column
from testtwice.data.preparing.frame import Frame
from testtwice.data.questions.covariates import is_after_baseline
from testtwice.data.questions.flags import event_flag_beside
from testtwice.data.table import DataTable
from testtwice.outcomes.protocol import OutcomeSigns
from testtwice.outcomes.registry import MODELS, model_of
from testtwice.plan.drafting import Suggestion, mappings_of
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Filter, ModelSettings, Plan, Target, Trial, Value
from testtwice.results.analysis import Flow, Input

_Asked = tuple[str | None, tuple[Value, ...] | None]  # a target's column and values


def outcome_kind(trial: Selection) -> Suggestion | None:
    """The type of the first model that the trial's outcome suits. Which value of a flag is the event is not guessed."""
    signs = OutcomeSigns(
        name=trial.frame.source.outcome or "",
        zero_one=all(np.all(is_zero_one(group)) for group in trial.groups.values()),
        event_flag=possible_censoring_flag(trial.groups["treated"]) or event_flag_beside(trial),
    )
    for model in MODELS:
        if reason := model.why_suited(signs):
            return Suggestion(f"{model.declaration.type_title}, since {reason}", "model.type", model.declaration.type)
    return None


@dataclass(frozen=True)
class FileCodebook:
    """One file: its columns and sheets, and how it was read."""

    view: FileView
    input: Input
    names: tuple[str, ...]
    labels: tuple[str, ...]
    sheets: tuple[str, ...]
    overrides: tuple[str, ...]


@dataclass(frozen=True)
class SourceCodebook:
    """Of a source, or of one of its baseline files."""

    names: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    choices: dict[str, Options] = field(default_factory=dict)
    # For each mapped column: its values before recoding, and the trial's.
    mapped: dict[str, tuple[Options, Options]] = field(default_factory=dict)
    flow: tuple[Flow, ...] = ()
    preparation: tuple[str, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    visits: Options = field(default_factory=Options)  # of long data, in order
    account: SourceAccount | None = None  # once its subjects can be selected
    event_rules: tuple[Filter, ...] = ()  # each value of the columns that may flag an event
    row_orders: tuple[str, ...] = ()  # where a subject has several rows that could be time zero, what could sort them

    @property
    def flags_imputation(self) -> bool:
        """By ADaM's DTYPE, in a row that is analysed or would be."""
        return any(part.imputed or part.imputed_as_missing for part in self.flow)

    def titled(self, name: str) -> str:
        label = self.labels.get(name)
        return f"{name}  ({label})" if label and label != name else name

    @property
    def columns(self) -> list[tuple[str, str]]:
        return [(self.titled(name), name) for name in dict.fromkeys(self.names)]


@dataclass(frozen=True)
class Codebook:
    """All that a draft's pickers can offer, and what its data raise."""

    files: dict[str, FileCodebook] = field(default_factory=dict)
    sources: dict[str, SourceCodebook] = field(default_factory=dict)
    covariates: tuple[str, ...] = ()  # columns that every source has, and that could be matched on
    problems: tuple[Problem, ...] = ()
    after_baseline: tuple[str, ...] = ()  # those of `covariates` that ADaM marks as measured later
    questions: tuple[Caution, ...] = ()  # that the reviewer has yet to answer
    outcome_kind: Suggestion | None = None
    trials_own: dict[_Asked, Target] = field(default_factory=dict)  # for each line of a published table

    def source(self, key: str) -> SourceCodebook:
        return self.sources.get(key, SourceCodebook())

    @property
    def flow(self) -> list[Flow]:
        """Of every group, in every source."""
        return [part for source in self.sources.values() for part in source.flow]


def codebook(workspace: Workspace, plan: Plan, progress: Progress) -> Codebook:
    problems: list[Problem] = []
    frames: dict[str, Frame] = {}
    sources, kind, own = {}, None, dict[_Asked, Target]()
    for key in plan.sources:
        noted, selection = problems if key in plan.sources_in_use else [], None
        with collecting(noted):
            frames[key] = frame = workspace.frame(plan, key, progress)
            with collecting(noted):
                selection = workspace.selection(plan, key, progress)
            if selection and key == "trial":
                with suppress(InputError):  # a column that cannot be read suggests nothing
                    kind = outcome_kind(selection)
                own = _trials_own(selection, plan)
            trial = frames.get("trial") if key != "trial" else None
            sources[key] = _source_codebook(frame, selection, trial, plan, noted)
            for index, table in frame.baselines.items():
                choices = _choices(table.peek, frame.source.baseline[index].where)
                sources[f"{key}.baseline.{index}"] = SourceCodebook(table.names, table.labels, choices)
    files = {each.key: _file_codebook(each.table, each.key) for frame in frames.values() for each in frame.tables}
    with collecting(problems):
        if pairs := workspace.sponsors_pairs(plan, progress):
            files[SPONSOR_FILE] = _file_codebook(pairs, SPONSOR_FILE)
    in_use = [frames[key] for key in plan.sources_in_use if key in frames]
    complete = len(in_use) == len(plan.sources_in_use) > 1
    covariates = _shared_columns(in_use, plan.model) if complete else ()
    if plan.targets and "trial" in frames:
        covariates = _shared_columns([frames["trial"]], plan.model)
    questions = workspace.questions_of_draft(plan, progress) if complete or not input_of(plan).has_pool else ()
    later = tuple(name for name in covariates if is_after_baseline(in_use[0], name))
    return Codebook(files, sources, covariates, tuple(dict.fromkeys(problems)), later, questions, kind, own)


def _trials_own(trial: Selection, plan: Plan) -> dict[_Asked, Target]:
    own: dict[_Asked, Target] = {}
    for target in plan.targets:
        with suppress(InputError):  # the weighting reports it
            if target.column and target.one_of != ():
                own[target.column, target.one_of] = trials_own(
                    target, trial.groups["treated"].column(target.column, "")
                )
    return own


def _source_codebook(
    frame: Frame, selection: Selection | None, trial: Frame | None, plan: Plan, problems: list[Problem]
) -> SourceCodebook:
    return SourceCodebook(
        names=frame.names,
        labels=frame.labels,
        choices=_choices(frame.peek, _rules_in_use(frame, plan)),
        event_rules=suggestions.event_rules(frame, plan),
        row_orders=suggestions.row_orders(frame, plan, problems),
        mapped=_mapped(frame, trial),
        visits=_visits(frame, plan.model, selection) if frame.key == "trial" else Options(),
        suggestions=suggestions.for_source(frame, trial, plan, problems),
        flow=selection.flow if selection else (),
        account=selection.account if selection else None,
        preparation=tuple(map(str, selection.preparation)) if selection else (),
    )


def _file_codebook(table: DataTable, key: str) -> FileCodebook:
    layout = table.layout
    view = FileView(table.choices, table.file.sha256)
    return FileCodebook(view, table.as_input(key), layout.names, layout.labels, layout.sheets, layout.overrides)


def _rules_in_use(frame: Frame, plan: Plan) -> list[Filter]:
    """Every setting that picks among a column's values, as a filter."""
    source, rules = frame.source, list(frame.source.where)
    if source.responder and not source.subtract:
        rules.append(Filter(source.outcome, source.responder.one_of))
    if isinstance(source, Trial):
        shares = (Filter(each.column, each.one_of) for each in plan.targets if each.one_of is not None)
        rules += (*plan.population.where, *shares, Filter(source.arm, source.arms))
    return [*rules, source.event] if source.event else rules


def _choices(column: Callable[[str, str], Column], rules: Sequence[Filter]) -> dict[str, Options]:
    """For each column that a rule names."""
    choices = {}
    for name in dict.fromkeys(rule.column for rule in rules if rule.column):
        with suppress(InputError):  # the selection has reported an unknown column already
            in_plan = (value for rule in rules if rule.column == name for value in rule.values)
            choices[name] = choices_of(column(name, ""), in_plan, _spelt_out(column, name))
    return choices


def _spelt_out(column: Callable[[str, str], Column], name: str) -> Column | None:
    with suppress(InputError):  # the file may hold the codes alone
        if words := adam.SPELT_OUT.get(name.upper()):
            return column(words, "")
    return None


def _visits(frame: Frame, settings: ModelSettings, selection: Selection | None) -> Options:
    """Those at which there is an outcome; or, while the rows cannot be selected, all of the column's values."""
    name, schedule = settings.visit, selection.schedule if selection else None
    named = settings.visits if settings.at is None else (*settings.visits, settings.at)
    choices = _choices(frame.column, [Filter(name, named)])
    if name is None or name not in choices:
        return Options()
    every = choices[name]
    order = schedule.on_offer if schedule else in_order(frame.column(name, "").levels(), range(len(every.values)))
    by_position = {choice.position: choice for choice in every.values}
    return replace(every, values=tuple(by_position[at] for at in order if at in by_position))


def _mapped(frame: Frame, trial: Frame | None) -> dict[str, tuple[Options, Options]]:
    named = [Filter(each.name, tuple(each.recode)) for each in mappings_of(frame.source)]
    theirs = _choices(trial.peek, [Filter(each.column) for each in named]) if trial else {}
    own = _choices(lambda name, key: frame.before_recoding(name, key).column, named)
    return {name: (choices, theirs.get(name, Options())) for name, choices in own.items()}


def _shared_columns(frames: list[Frame], model: ModelSettings) -> tuple[str, ...]:
    """Baseline variables first, and last those that describe a record or are measured later."""
    trial, of_outcome = frames[0], model_of(model).outcome_columns(model)

    def rank(name: str) -> int:
        if is_after_baseline(trial, name) or adam.describes_a_record(name):
            return 2
        return 0 if trial.is_from_baseline_file(name) or adam.is_baseline(name, trial.label(name)) else 1

    names = (name for name in dict.fromkeys(trial.names) if not any(trial.reveals(name, each) for each in of_outcome))
    shared = (name for name in names if all(frame.has(name) and not frame.role_of(name) for frame in frames))
    return tuple(sorted(shared, key=rank))
