"""The question that a report answers, with the arms and the endpoint by name."""

from collections.abc import Iterator

from testtwice.core.wording import plain, quoted
from testtwice.data import adam
from testtwice.outcomes.endpoint import adam_name, endpoint_of, kept_alone, visit_name
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.outcomes.table import Shape
from testtwice.plan.schema import Plan, Trial, Value

SHORTEST_ARM_NAME = 3  # a shorter value, such as 1 or A, is a code


def question(plan: Plan, comparator: str = "") -> str:
    """`comparator` names what the treatment is compared with, where that is not the trial's own control."""
    return (
        f"Is {_claim(plan, comparator)}, and how biased could the external controls be before that claim fails? "
        f"{_endpoint(plan)}"
    )


def design_question(plan: Plan) -> str:
    return f"How likely is a trial with external controls to show that {_claim(plan, verb='is ')}? {_endpoint(plan)}"


def _claim(plan: Plan, comparator: str = "", verb: str = "") -> str:
    trial, scale = plan.trial or Trial(), scale_of(plan)
    treated = _arm("the treatment", trial.arm, trial.treated)
    control = comparator or _arm("its control", trial.arm, trial.control)
    margin = scale.margin(plan.hypothesis)
    relation = "non-inferior" if plan.hypothesis.kind == "non-inferiority" else "superior"
    with_margin = f", with a margin of {scale.named_margin(scale.typed(margin))}" if margin else ""
    return f"{treated} {verb}{relation} to {control}{with_margin}"


def _arm(role: str, column: str | None, value: Value | None) -> str:
    if value is None:
        return role
    is_name = isinstance(value, str) and sum(map(str.isalpha, value)) >= SHORTEST_ARM_NAME
    return quoted(value) if is_name else f"{role} (where {column} is {plain(value)})"


def _endpoint(plan: Plan) -> str:
    words = model_of(plan.model).words(plan)
    better = words.more if plan.hypothesis.better == "higher" else words.less
    if plan.hypothesis.endpoint is None and plan.trial is None:
        timed = model_of(plan.model).declaration.shape is Shape.TIME_AND_FLAG
        return f"A {better} {'time' if timed else 'outcome'} is better."
    parts = endpoint_of(plan), *_records_picked(plan, names_visit=bool(words.when)), words.when
    return f"The endpoint is {' '.join(filter(None, parts))}, and {better} is better."


def _records_picked(plan: Plan, names_visit: bool) -> Iterator[str]:
    """In ADaM every endpoint is AVAL or CHG, so one that has no name is known by its parameter and its visit."""
    if plan.hypothesis.endpoint:
        return
    if (parameter := kept_alone(plan, adam.PARAMETERS)) is not None and not adam_name(plan):
        yield f"for {plain(parameter)}"
    if (visit := kept_alone(plan, adam.VISITS)) is not None and not names_visit:
        yield f"at {visit_name(adam.VISIT_NUMBER, visit)}"
