"""The questions that a plan's data raise. They need the cohort alone: no hypothesis, and no kind of outcome."""

from collections.abc import Iterator

from testtwice.controls.registry import controls_of
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.errors import InputError
from testtwice.core.sentences import Private, Sentence
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.column import folded
from testtwice.data.questions import codes, comparability, covariates, pool, times
from testtwice.data.questions.remedies import RemoveName
from testtwice.outcomes.protocol import Shape
from testtwice.outcomes.registry import model_of
from testtwice.outcomes.settings import Columns
from testtwice.plan.keys import fingerprint, value_at
from testtwice.plan.schema import Plan

CHECK_FAILED = "check-not-made"
ALWAYS_CATEGORIES = ("exact", "strata")


def questions_inputs(plan: Plan) -> bytes:
    """Changes with any setting, outside the sources, that `raised` depends on."""
    model = plan.model
    return fingerprint(
        model.type, model.censored, model.event, model.exposure, _covariate_lists(plan), _lists_beside(plan)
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


def _about_pool(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    for external in cohort.externals:
        yield from pool.about_treated_patients(cohort.trial, external)
        yield from pool.about_shared_subjects(cohort.trial, external)
    yield from comparability.about_stacking(cohort.externals)


def _about_outcome(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    for external in cohort.externals:
        yield from comparability.about_outcome(cohort.trial, external)
    if model_of(plan.model).declaration.shape is not Shape.TIME_AND_FLAG:
        yield from times.about_averaged_times(cohort.trial)


def _about_covariates(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    lists = _covariate_lists(plan)
    keys: dict[str, str] = {}
    for key, names in lists.items():
        for name in names:
            keys.setdefault(cohort.trial.frame.spelling(name) or name, key)

    def taking_out(name: str) -> tuple[tuple[str, object], ...]:
        return tuple((key, RemoveName(name)) for key in (*lists, *_lists_beside(plan)))

    return covariates.about_covariates(cohort, keys, taking_out)


def _about_codes(cohort: Cohort, plan: Plan) -> Iterator[Caution]:
    quantities, categories = list[str](), list[str]()
    for key, names in _covariate_lists(plan).items():
        section, _, setting = key.partition(".")
        declared = set(map(folded, getattr(value_at(plan, section), "categorical", ())))
        for name in names:
            (categories if setting in ALWAYS_CATEGORIES or folded(name) in declared else quantities).append(name)
    if plan.model.exposure:
        quantities.append(plan.model.exposure)
    for selection in cohort.selections:
        banded = [name for name in categories if selection.frame.cut_from(name)]
        yield from codes.about_numbers(selection, [*quantities, *banded])
        if plan.model.censored and not plan.model.event:
            yield from codes.about_censoring(selection, plan.model.censored)


def _covariate_lists(plan: Plan) -> dict[str, tuple[str, ...]]:
    """By plan key: those that the controls are chosen on, then the model's."""
    settings = model_of(plan.model).declaration.settings
    keys = [
        *controls_of(plan).columns,
        *(each.key for each in settings if isinstance(each, Columns) and not each.among),
    ]
    return {key: names for key in keys if isinstance(names := value_at(plan, key), tuple) and names}


def _lists_beside(plan: Plan) -> dict[str, object]:
    """The lists that pick among those covariates, and so must lose one when they do."""
    settings = model_of(plan.model).declaration.settings
    keys = [each.key for each in settings if isinstance(each, Columns) and each.among]
    for section in dict.fromkeys(key.partition(".")[0] for key in controls_of(plan).columns):
        keys += [f"{section}.categorical", f"{section}.benchmarks"]
    return {key: value_at(plan, key) for key in keys}


_CHECKS = {
    "who is in the pool": _about_pool,
    "the outcome": _about_outcome,
    "the covariates": _about_covariates,
    "codes for missing": _about_codes,
}
