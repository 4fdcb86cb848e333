"""Several claims: making one for each dose or endpoint, and testing them as a family with one α."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

from msgspec import structs

from testtwice.core.wording import listing, plain, quoted
from testtwice.data.adam import PARAMETERS
from testtwice.data.column import comparable, folded
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Filter, Plan, Value
from testtwice.study.analyses import Multiplicity, Study, substance
from testtwice.study.recorded import Brief

METHOD_NAMES: dict[Multiplicity, str] = {"fixed-sequence": "in a fixed sequence", "holm": "by Holm's method"}
_NAME_NOBODY_CHOSE = re.compile(r"(Analysis|Copy|Variation) \d+")


def adjusted_p_values(p_values: Sequence[float], multiplicity: Multiplicity) -> list[float]:
    """In a fixed sequence, each is the largest so far.

    By Holm's method (1979) the j-th smallest of k is first multiplied by k − j + 1, and the sequence is that of size.
    """
    count, holm = len(p_values), multiplicity == "holm"
    order = sorted(range(count), key=p_values.__getitem__) if holm else range(count)
    adjusted, largest = [1.0] * count, 0.0
    for earlier, at in enumerate(order):
        largest = max(largest, p_values[at] * (count - earlier if holm else 1))
        adjusted[at] = min(largest, 1.0)
    return adjusted


@dataclass(frozen=True)
class Member:
    """An analysis that is in a family, or is proposed for one."""

    name: str
    plan: Plan
    place: int | None = None  # in the study; None for one that is still to be made


def members_of(study: Study) -> list[Member]:
    return [Member(study.analyses[at].name, study.analyses[at].plan, at) for at in study.family]


def family_fault(members: Sequence[Member]) -> str | None:
    """Why these cannot be tested together, with the remedy."""
    if len(members) < 2:
        return "A family needs at least two claims."
    by_alpha = {each.plan.hypothesis.alpha: each.name for each in reversed(members)}
    if len(by_alpha) > 1:
        levels = listing(f"{quoted(name)} has {plain(alpha)}" for alpha, name in sorted(by_alpha.items()))
        return f"A family has one α, but {levels}. Give them the same α in the Hypothesis step."
    for each in members:
        if each.plan.design is not None:
            return f"{quoted(each.name)} is a design, which has no p-value. Leave it out of the family."
        if each.plan.hypothesis.prespecified == "sponsor-method":
            return (
                f"{quoted(each.name)} rests on the sponsor's own method, which has no p-value at a bias bound. "
                "Leave it out of the family, or let one of the three tests govern it."
            )
    return None


Outcome = Literal[
    "trial-alone", "depends-on-bias", "earlier-depends-on-bias", "lost-to-family", "explained-by-imbalance", "fails"
]


@dataclass(frozen=True)
class Claim:
    """How one member fares once the others are allowed for."""

    adjusted_p_value: float
    outcome: Outcome

    @property
    def holds(self) -> bool:
        return self.outcome in ("trial-alone", "depends-on-bias", "earlier-depends-on-bias")


def claims_of(study: Study, briefs: Sequence[Brief | None] | None = None) -> dict[int, Claim]:
    """By each member's place, from the study's own results unless `briefs` gives every analysis others.

    It is empty while the family has a fault or a member has no results, since each claim depends on the rest.
    """
    members, briefs = members_of(study), briefs or [each.brief for each in study.analyses]
    results = [(brief, study.analyses[at].plan.hypothesis.prespecified) for at in study.family if (brief := briefs[at])]
    if family_fault(members) or len(results) < len(members):
        return {}
    alpha = members[0].plan.hypothesis.alpha
    at_bound, at_any_bias = zip(*(_p_values(*each) for each in results), strict=True)
    adjusted = adjusted_p_values(at_bound, study.multiplicity)

    def outcome(rank: int) -> Outcome:
        brief, prespecified = results[rank]
        if not brief.shows_claim(prespecified):
            return "explained-by-imbalance" if brief.verdict == "explained-by-imbalance" else "fails"
        if adjusted[rank] > alpha:
            return "lost-to-family"
        own_bias_alone = [*at_bound[:rank], at_any_bias[rank], *at_bound[rank + 1 :]]
        if adjusted_p_values(own_bias_alone, study.multiplicity)[rank] > alpha:
            return "depends-on-bias"
        alone = adjusted_p_values(at_any_bias, study.multiplicity)[rank] <= alpha
        return "trial-alone" if alone else "earlier-depends-on-bias"

    return {at: Claim(adjusted[rank], outcome(rank)) for rank, at in enumerate(study.family)}


def _p_values(brief: Brief, prespecified: str | None) -> tuple[float, float]:
    """The governing test's at its bound, and what is left of it if the external controls count for nothing."""
    test = brief.governing(prespecified)
    p_value = 1.0 if brief.verdict == "explained-by-imbalance" else test.p_value
    if brief.rct_only is None or (test.tipping_point and test.tipping_point.kind == "finite"):
        return p_value, 1.0
    return p_value, max(p_value, brief.rct_only.p_value)


@dataclass(frozen=True)
class Endpoint:
    """One of ADaM's parameters. Which way is better is never taken over from another."""

    value: Value
    label: str
    better: Literal["higher", "lower"] | None


def endpoint_filter(plan: Plan) -> Filter | None:
    """The trial's filter to one parameter, if every source has it. Otherwise a copy would compare unlike outcomes."""
    if plan.trial is None or plan.summary is not None:
        return None
    for rule in plan.trial.where:
        if (rule.column or "").upper() in PARAMETERS and rule.one_of and len(rule.one_of) == 1:
            sources = plan.sources_in_use.values()
            if all(any(_keeps(each, rule.column, rule.one_of[0]) for each in source.where) for source in sources):
                return rule
    return None


def proposed(study: Study, doses: Sequence[tuple[Value, str]], endpoints: Sequence[Endpoint]) -> list[Member]:
    """The open analysis for each endpoint and each dose, given with its label. None is made that the study has."""
    plan, members = study.analysis.plan, []
    known = {substance(each.plan): at for at, each in enumerate(study.analyses)} | {substance(plan): study.current}
    for endpoint, dose in product([*endpoints] or (None,), [*doses] or (None,)):
        made = _for_endpoint(plan, endpoint) if endpoint else plan
        made = _for_dose(made, dose[0]) if dose else made
        words = endpoint.label if endpoint else plan.hypothesis.endpoint or value_at(plan, "trial.outcome")
        name = ", ".join(filter(None, (words, dose and dose[1]))) or study.analysis.name
        place = known.get(substance(made))
        if place is not None and not _NAME_NOBODY_CHOSE.fullmatch(study.analyses[place].name):
            name = study.analyses[place].name
        members.append(Member(name, made, place))
    return members


def _for_dose(plan: Plan, dose: Value) -> Plan:
    if plan.trial is None or plan.trial.treated is None or comparable(plan.trial.treated) == comparable(dose):
        return plan
    plan = _with_filters_turned(plan, "trial", plan.trial.arm, plan.trial.treated, dose)
    for key in ("trial.treated_name", "report.estimand.treatment"):  # they name the other dose
        plan = with_value(plan, key, None)
    return with_value(plan, "trial.treated", dose)


def _for_endpoint(plan: Plan, endpoint: Endpoint) -> Plan:
    """The bias bound, the margin and any shift are amounts of the other endpoint, so they start afresh."""
    rule = endpoint_filter(plan)
    if rule is None or _keeps(rule, rule.column, endpoint.value):
        return plan
    for key in plan.sources:
        plan = _with_filters_turned(plan, key, rule.column, rule.values[0], endpoint.value)
    for key in ("units", "margin_ratio"):
        plan = with_value(plan, f"hypothesis.{key}", None)
    for key in ("borrowing.bias_ratio", "model.missing_shift", "report.bound_reason", "report.estimand.variable"):
        plan = with_value(plan, key, None)
    hypothesis = structs.replace(plan.hypothesis, better=endpoint.better, endpoint=endpoint.label, margin=0.0)
    borrowing = structs.replace(plan.borrowing, bias_bound=0.0, grid=())
    return structs.replace(plan, hypothesis=hypothesis, borrowing=borrowing, power=None)


def _keeps(rule: Filter, column: str | None, value: Value) -> bool:
    return folded(rule.column or "") == folded(column or "") and comparable(value) in map(comparable, rule.one_of or ())


def _with_filters_turned(plan: Plan, source: str, column: str | None, old: Value, new: Value) -> Plan:
    for index, rule in enumerate(value_at(plan, f"{source}.where")):
        if _keeps(rule, column, old):
            values = (new if comparable(each) == comparable(old) else each for each in rule.one_of)
            plan = with_value(plan, f"{source}.where.{index}.one_of", tuple(dict.fromkeys(values)))
    return plan
