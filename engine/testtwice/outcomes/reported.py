"""A model that the sponsor has fitted already: its two estimates, as a report prints them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from msgspec import structs
from scipy.special import stdtrit

from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem, collecting, raise_any, refusal, unset
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.outcomes.fit import Estimates, under
from testtwice.outcomes.groups import DEFAULT_CI_LEVEL, confidence_level
from testtwice.outcomes.protocol import ByGroup, Description, OutcomeModel, Tool, View, Words
from testtwice.outcomes.twice.exhibits import EXTERNAL, TRIAL, comparisons_figure, comparisons_table
from testtwice.outcomes.twice.fit import from_comparisons
from testtwice.plan.checks import in_range
from testtwice.plan.inputs import REPORTED
from testtwice.plan.schema import ModelSettings, Plan, Reference, Reported, ReportedEstimate
from testtwice.results.analysis import NO_CONTROLS, Comparison, Comparisons, Group, Groups
from testtwice.scales.effect import EffectScale

STD_ERRORS = 1e-50, 1e50
LOPSIDED = 0.05  # of the interval's width: how far, beyond rounding, its two arms may differ


def comparison_from(typed: ReportedEstimate, key: str, scale: EffectScale, degrees: float) -> Comparison:
    """Raises `InputError`, at a key under `key`. An interval is taken to be from Student's t with these degrees."""
    if typed.estimate is None:
        raise unset(f"{key}.estimate", "Give the estimate.")
    if reason := scale.why_no_effect(typed.estimate):
        raise refusal(f"{key}.estimate", reason, scale.stored_as)
    if typed.se is not None and typed.ci is not None:
        raise refusal(f"{key}.se", "Give the confidence interval or the standard error, not both.")
    if typed.se is None:
        return Comparison(scale.from_stored(typed.estimate), _std_error_of_interval(typed, key, scale, degrees))
    if typed.ci_level is not None:
        raise refusal(f"{key}.ci_level", "A level belongs to a confidence interval. Give the interval, or remove it.")
    if not in_range(typed.se, *STD_ERRORS):
        raise refusal(f"{key}.se", "The standard error must be a number above 0.")
    return Comparison(scale.from_stored(typed.estimate), float(typed.se))


def _std_error_of_interval(typed: ReportedEstimate, key: str, scale: EffectScale, degrees: float) -> float:
    if typed.ci is None or any(map(math.isnan, typed.ci)):
        message = "Give both limits of the confidence interval, or the standard error."
        raise unset(f"{key}.ci", message)
    for limit in typed.ci:
        if reason := scale.why_no_effect(limit):
            raise refusal(f"{key}.ci", reason, scale.stored_as)
    lower, estimate, upper = _linear(typed, scale)
    if upper - lower < STD_ERRORS[0]:
        raise refusal(f"{key}.ci", "Give the lower limit first, and then an upper limit that is above it.")
    if not lower <= estimate <= upper:
        raise refusal(
            f"{key}.ci",
            f"The interval from {scale.typed(lower)} to {scale.typed(upper)} leaves out its estimate of "
            f"{scale.typed(estimate)}. Check the three numbers against the report.",
        )
    level = confidence_level(typed.ci_level, key)
    return (upper - lower) / 2 / float(stdtrit(degrees, (1 + level) / 2))


def as_printed(typed: ReportedEstimate, scale: EffectScale) -> str:
    """Just as it was typed, such as "0.74 (95% interval 0.53 to 1.03)"."""

    def number(stored: float | None) -> str:
        return "not given" if stored is None else numbers.typed(scale.as_typed(stored))

    if typed.ci is None:
        return f"{number(typed.estimate)} ({scale.std_error_heading.lower()} {number(typed.se)})"
    level = numbers.percent(typed.ci_level or DEFAULT_CI_LEVEL)
    return f"{number(typed.estimate)} ({level} interval {number(typed.ci[0])} to {number(typed.ci[1])})"


def about_lopsided(typed: ReportedEstimate, key: str, scale: EffectScale, name: str) -> Iterator[Caution]:
    """A normal interval has its estimate in the middle, on the linear scale. `typed` has passed `comparison_from`."""
    if typed.ci is None or typed.estimate is None:
        return
    lower, estimate, upper = _linear(typed, scale)
    decimals = max(_decimals(number) for number in (typed.estimate, *typed.ci))

    def rounding(stored: float) -> float:
        """How far the report's own rounding could have moved it."""
        return scale.from_stored(stored + 0.5 * 10.0**-decimals) - scale.from_stored(stored)

    allowed = rounding(typed.ci[0]) + rounding(typed.ci[1]) + 2 * rounding(typed.estimate) + LOPSIDED * (upper - lower)
    if abs(lower + upper - 2 * estimate) > allowed:
        middle = scale.amounts((upper - lower) / 4)((lower + upper) / 2)
        yield Caution(
            "lopsided-interval",
            Severity.GRAVE,
            f"{key}.ci",
            f"The interval {name} is lopsided: it is centred on {middle}, and its estimate is {scale.typed(estimate)}.",
            "That suggests a typing slip, or the wrong measure. If the report does say this, its interval is not a "
            "normal one, and the tests here are approximate.",
        )


def _linear(typed: ReportedEstimate, scale: EffectScale) -> tuple[float, ...]:
    """The lower limit, the estimate and the upper limit."""
    assert typed.ci is not None and typed.estimate is not None
    return tuple(scale.from_stored(float(number)) for number in (typed.ci[0], typed.estimate, typed.ci[1]))


def _decimals(number: float) -> int:
    return max(-int(Decimal(repr(float(number))).normalize().as_tuple().exponent), 0)


MOST_SUBJECTS = 1_000_000_000
MOST_CORRELATION = 0.999  # at 1 the control gap could have no variance
DOUBT = 0.2  # how far an assumed correlation may be out, either way
CORRELATIONS_TRIED = 21


@dataclass(frozen=True)
class ReportedDescription(Description):
    """A report gives no group's own outcome, so the comparisons stand in their place."""

    groups: Groups
    comparisons: Comparisons
    measure: str

    def by_group(self, view: View) -> ByGroup:
        reported = view.plan.reported or Reported()
        typed = listing(
            f"{as_printed(estimate, view.scale)} {name.lower()}"
            for estimate, name in ((reported.trial, TRIAL), (reported.external, EXTERNAL))
            if estimate.estimate is not None
        )
        sizes = listing(f"{group.n:,} {name.lower()}" for name, group in self.groups.named().items())
        note = f"For {sizes}, the report gives {typed}. The rest is worked out from that."
        table = comparisons_table(self.comparisons, view, self.measure, note)
        return ByGroup(table, comparisons_figure(self.comparisons, view, table))


def reported_estimates(reported: Reported, scale: EffectScale, single_arm: bool, reference: Reference) -> Estimates:
    """Raises `InputError`, with the problems of every number."""
    typed = {"reported.trial": (reported.trial, TRIAL), "reported.external": (reported.external, EXTERNAL)}
    problems, found = list[Problem](), dict[str, Comparison]()
    if single_arm:
        del typed["reported.trial"]
        if reported.trial != ReportedEstimate() or (reported.sizes.control, reported.correlation) != (None, None):
            message = "A single arm has no trial controls. Remove their estimate, their size and the correlation."
            problems.append(Problem("reported.trial", message))
    counts = (reported.sizes.treated, reported.sizes.control, reported.sizes.external)
    degrees = dict(zip(("reported.trial", "reported.external"), _degrees(*counts), strict=True))
    for key, (estimate, _) in typed.items():
        with collecting(problems):
            found[key] = comparison_from(estimate, key, scale, float(under(reference, degrees[key])))
    groups = []
    for name in reported.sizes.__struct_fields__:
        with collecting(problems):
            absent = single_arm and name == "control"
            groups.append(NO_CONTROLS if absent else _group(getattr(reported.sizes, name), f"reported.sizes.{name}"))
    if reported.correlation is not None and not in_range(reported.correlation, -MOST_CORRELATION, MOST_CORRELATION):
        message = (
            f"Give a correlation from −{MOST_CORRELATION} to {MOST_CORRELATION}, or none, to take it from the sizes."
        )
        problems.append(Problem("reported.correlation", message))
    raise_any(problems)

    sizes = Groups(*groups)
    correlation = None if single_arm else _assumed(sizes) if reported.correlation is None else reported.correlation
    comparisons = Comparisons(found.get("reported.trial"), found["reported.external"], correlation)
    cautions = [
        each for key, (given, name) in typed.items() for each in about_lopsided(given, key, scale, name.lower())
    ]
    return from_comparisons(sizes, comparisons, _control_shares(sizes), _degrees(*counts), cautions)


def at_other_correlations(estimates: Estimates) -> tuple[Estimates, ...]:
    """At even steps within `DOUBT` of the one that was assumed. A single arm has none."""
    comparisons, shares = estimates.comparisons, _control_shares(estimates.groups)
    if comparisons is None or comparisons.correlation is None:
        return ()
    tried = np.minimum(comparisons.correlation + np.linspace(-DOUBT, DOUBT, CORRELATIONS_TRIED), MOST_CORRELATION)
    degrees = _degrees(*(group.n for group in estimates.groups.in_order()))
    return tuple(
        from_comparisons(estimates.groups, structs.replace(comparisons, correlation=correlation), shares, degrees)
        for correlation in dict.fromkeys(tried.tolist())
    )


def _group(size: int | None, key: str) -> Group:
    if size is None:
        raise unset(key, "Give the number of subjects, as the report states it.")
    if not in_range(size, 2, MOST_SUBJECTS) or size != int(size):
        raise refusal(key, "A group needs a whole number of subjects, and at least two.")
    return Group(int(size))


def _degrees(treated: int | None, control: int | None, external: int | None) -> tuple[float, float]:
    """Under the automatic reference, each comparison has its two sizes less 2."""
    trial, against_external = (
        float(under("auto", max(treated + other - 2, 1))) if treated and other else math.inf
        for other in (control, external)
    )
    return trial, against_external


def _control_shares(groups: Groups) -> tuple[float, float]:
    """If every subject is equally informative, a group's share of a comparison's variance goes as 1/n."""
    treated = groups.treated.n
    return treated / (treated + groups.control.n), treated / (treated + groups.external.n)


def _assumed(groups: Groups) -> float:
    """r = √(n0/(n1+n0) · ne/(n1+ne)): the root of the product of the treated's two shares."""
    return min(math.sqrt(math.prod(1 - share for share in _control_shares(groups))), MOST_CORRELATION)


_METHOD = (
    "Extension: the effect is the sponsor's own {measure}, and no model was fitted here. A confidence interval is "
    "taken to be symmetric, on the logarithmic scale for a ratio, and its width gives the standard error."
)
_COMBINED = (
    "The estimate with borrowing is the weighted mean of the two reported estimates, on that scale. They are "
    "correlated, since they share the treated. Unless the correlation is typed, it is taken as √(n₀/(n₁+n₀) · "
    "nₑ/(n₁+nₑ)) from the sizes of the treated (n₁), the trial's controls (n₀) and the external controls (nₑ)."
)
_ASSUMED = "The reported estimates are right, and come from the same model, endpoint and treated subjects."


class AsReported(OutcomeModel):
    """Wraps the model that a report names. It is never fitted here."""

    def __init__(self, model: OutcomeModel) -> None:
        self._model = model
        self.declaration = replace(model.declaration, inputs=frozenset({REPORTED.section}), typed_as_counts=False)

    def scale(self, plan: Plan) -> EffectScale:
        return self._model.scale(plan)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS})

    def words(self, plan: Plan) -> Words:
        own, scale, measure = self._model.words(plan), self.scale(plan), self.declaration.measure_title.lower()
        method = _METHOD.format(measure=measure)
        return replace(
            own,
            name="the model of reported estimates",
            description=f"Takes the sponsor's {measure} as it is reported.",
            contrast=f"{scale.label(scale.contrast)}, as the sponsor reports it",
            coding="",
            method=(method,) if plan.single_arm else (method, _COMBINED),
            assumptions=(_ASSUMED, *own.assumptions),
        )
