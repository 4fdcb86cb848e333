"""The questions that a plan's data raise. They need the cohort alone: no hypothesis, and no kind of outcome."""

from collections.abc import Iterator

from testtwice.controls.registry import controls_of
from testtwice.core.cautions import Caution, Private, Question, Sentence, Severity
from testtwice.core.errors import InputError
from testtwice.data.cohort.cohort import Cohort, settings_choose_controls
from testtwice.data.column import folded
from testtwice.data.questions import codes, comparability, covariates, flags, groups, units
from testtwice.data.questions.answers import RemoveName
from testtwice.data.questions.flags import about_averaged_times
from testtwice.outcomes.published import about_time_axes
from testtwice.outcomes.registry import is_timed, model_of
from testtwice.outcomes.settings import ColumnsSetting
from testtwice.outcomes.table import Shape
from testtwice.plan.keys import fingerprint, value_at
from testtwice.plan.schema import Plan

CHECK_FAILED = "check-not-made"
ALWAYS_CATEGORIES = ("exact", "strata")


def questions_inputs(plan: Plan) -> bytes:
    """Changes with any setting, outside the sources, that `raised` depends on."""
    model = plan.model
    return fingerprint(
        model.type,
        model.censored,
        model.event,
        model.exposure,
        _covariate_lists(plan),
        _lists_beside(plan),
        _chosen_on(plan),
        (plan.summary, plan.targets),
    )


def raised(cohort: Cohort, plan: Plan) -> tuple[Caution, ...]:
    """Answered or not. A check that fails is itself a question, so that what it might have found is not lost."""
    found: list[Caution] = []
    for what, asking in _CHECKS.items():
        try:
            found.extend(asking(cohort, plan))
        except InputError as error:
            found.append(_about_failure(what, error, cohort))
    return tuple(found)


def _about_failure(what: str, error: InputError, cohort: Cohort) -> Caution:
    question = Question(
        asks=f"Should the check of {what} be made first?",
        remedy="Yes: let me correct it",
        edits=(),
        denial="No, go on without it",
        about=what,
        files=tuple(file.sha256 for file in cohort.inputs),
        by_hand="do as the message says",
    )
    headline = Sentence(f"The check of {what} could not be made. ", Private(error.messages))
    return Caution(CHECK_FAILED, Severity.GRAVE, error.problems[0].key or "trial.file", headline, question=question)


def _about_arms(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    yield from groups.about_swapped_arms(cohort.trial)
    yield from groups.about_misspelt_arms(cohort.trial)
    yield from groups.about_several_arms(cohort.trial)


def _about_ids(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    for selection in cohort.selections:
        yield from groups.about_repeated_people(selection)


def _about_pool(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    for external in cohort.externals:
        yield from groups.about_treated_patients(cohort.trial, external)
        yield from groups.about_shared_subjects(cohort.trial, external)
    yield from comparability.about_stacking(cohort.externals)


def _about_outcome(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    for external in cohort.externals:
        yield from comparability.about_outcome(cohort.trial, external)
    if not is_timed(plan):
        yield from about_averaged_times(cohort.selections)


def _about_flags(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    model, names = plan.model, [name for names in _covariate_lists(plan).values() for name in names]
    for selection in cohort.selections:
        source = selection.frame.source
        outcome = source.outcome if source.missing_as is None else None
        yield from flags.about_blanks(selection, [outcome or "", "" if source.event else model.flag or "", *names])
    if model_of(model).declaration.shape is not Shape.TIME_AND_FLAG:
        return
    by_model = [each for each in cohort.selections if not each.frame.source.event]
    coded = bool(model.censored) != bool(model.event)
    if by_model and coded:
        yield from flags.about_direction(by_model, model)
    for selection in cohort.selections:
        if selection.frame.source.event or coded:
            yield from flags.about_own_event(selection)
            yield from flags.about_pairing(selection, model)
            yield from flags.about_missing_times(selection, model)


def _about_units(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    yield from units.about_outcome(cohort.trial, cohort.externals)
    if plan.summary and plan.summary.has_curves:
        yield from about_time_axes(plan, cohort.trial)
    quantities, _ = _quantities_and_categories(plan)
    for name in dict.fromkeys(quantities):
        yield from units.about_covariate(name, cohort.trial, cohort.externals)


def _about_covariates(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    lists = _covariate_lists(plan)
    keys: dict[str, str] = {}
    for key, names in lists.items():
        for name in names:
            keys.setdefault(cohort.trial.frame.spelling(name) or name, key)
    for index, target in enumerate(plan.targets):
        if name := cohort.trial.frame.spelling(target.column or "") or "":
            keys.setdefault(name, f"weighting.published.{index}.column")

    def taking_out(name: str) -> tuple[tuple[str, object], ...]:
        if plan.targets:
            kept = tuple(each for each in plan.targets if folded(each.column or "") != folded(name))
            return (("weighting.published", kept) if kept else ("weighting", None),)
        return tuple((key, RemoveName(name)) for key in (*lists, *_lists_beside(plan)))

    yield from covariates.about_covariates(cohort, keys, taking_out)
    for name in _chosen_on(plan):
        yield from covariates.about_sources_without(name, cohort.externals)


def _chosen_on(plan: Plan) -> tuple[str, ...]:
    settings = plan.comparability
    if settings is None or not settings_choose_controls(settings):
        return ()
    return tuple(dict.fromkeys((*settings.covariates, *settings.exact)))


def _quantities_and_categories(plan: Plan) -> tuple[list[str], list[str]]:
    quantities, categories = list[str](), list[str]()
    for key, names in _covariate_lists(plan).items():
        section, _, setting = key.partition(".")
        declared = set(map(folded, getattr(value_at(plan, section), "categorical", ())))
        for name in names:
            (categories if setting in ALWAYS_CATEGORIES or folded(name) in declared else quantities).append(name)
    quantities += [each.column for each in plan.targets if each.column and each.one_of is None]
    if plan.model.exposure:
        quantities.append(plan.model.exposure)
    return quantities, categories


def _about_codes(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    quantities, categories = _quantities_and_categories(plan)
    for selection in cohort.selections:
        banded = [name for name in categories if selection.frame.cut_from(name)]
        rules = (*plan.population.where, *selection.frame.source.subgroup)
        ranged = [rule.column or "" for rule in rules if rule.min is not None or rule.max is not None]
        yield from codes.about_numbers(selection, [*quantities, *banded, *ranged])
        if plan.model.censored and not plan.model.event and not selection.frame.source.event:
            yield from codes.about_censoring(selection, plan.model.censored)


def _covariate_lists(plan: Plan) -> dict[str, tuple[str, ...]]:
    """By plan key: those that the controls are chosen on, then the model's."""
    settings = model_of(plan.model).declaration.settings
    keys = [
        *controls_of(plan).columns,
        *(each.key for each in settings if isinstance(each, ColumnsSetting) and not each.among),
    ]
    return {key: names for key in keys if isinstance(names := value_at(plan, key), tuple) and names}


def _lists_beside(plan: Plan) -> dict[str, object]:
    """The lists that pick among those covariates, and so must lose one when they do."""
    settings = model_of(plan.model).declaration.settings
    keys = [each.key for each in settings if isinstance(each, ColumnsSetting) and each.among]
    for section in dict.fromkeys(key.partition(".")[0] for key in controls_of(plan).columns):
        keys += [f"{section}.categorical", f"{section}.benchmarks"]
    return {key: value_at(plan, key) for key in keys}


_CHECKS = {
    "the arms": _about_arms,
    "the ids": _about_ids,
    "who is in the pool": _about_pool,
    "the outcome": _about_outcome,
    "the flags": _about_flags,
    "the covariates": _about_covariates,
    "codes for missing": _about_codes,
    "the units": _about_units,
}
