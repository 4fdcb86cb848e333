"""The sponsor's method applied to the fit that the three tests use: its prior, its result and its risk."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats
from testtwice.core.errors import Problem, raise_any, refusal
from testtwice.inference.tests import Tests
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.plan.sponsor_method import KEY, PriorComponent, SponsorMethod, method_problems
from testtwice.results.analysis import MixtureResult, Pooling, PosteriorResult, SponsorResult
from testtwice.scales.effect import BenefitScale
from testtwice.sponsor.priors import UNIFORM, Beta, BetaPrior, Mixture, Normal, NormalPrior, PoolingRule
from testtwice.sponsor.risk import RateErrors, combined_error_rates, error_rates


@dataclass(frozen=True, eq=False)
class Risk:
    """Type I errors along the true bias."""

    biases: Floats
    sponsor: Floats
    combined: Floats
    rct_only: Floats
    example: int  # the index of the bias to speak of: the bound, or a round one where the bound is 0
    exact: bool = True  # False where a large study's counts were taken at even steps


@dataclass(frozen=True)
class Posterior:
    """A prior and what the trial makes of it, for the figures."""

    mixture: Mixture
    turning_weight: float | None  # at which the claim turns from failing to holding, or the other way
    centre: float | None  # in the outcome's units, of the value that the mixture calls 0; None with no group estimates


@dataclass(frozen=True)
class SponsorFindings:
    """The sponsor's result, with its risk of a false claim."""

    result: SponsorResult  # on the linear scale
    risk: Risk
    posterior: Posterior | None = None  # test-then-pool has none


def informative_mean(method: SponsorMethod) -> float:
    """Of a stated normal prior, in the outcome's units. It takes the place of the external estimate."""
    return sum(share * (component.mean or 0.0) for share, component in _with_shares(method))


def normal_prior(
    method: SponsorMethod, benefit: BenefitScale, variances: tuple[float, float, float], external_size: float
) -> NormalPrior:
    """The variances are those of the trial's estimate, of its controls and of the external controls."""
    effect, control, external = variances
    weight = 1.0 if method.weight is None else method.weight
    if method.type == "power-prior":
        return NormalPrior(((1.0, Normal(0.0, external / (method.power or 1.0))),), None, 1.0, *variances)
    if method.type == "robust-mixture":
        informative = Normal(0.0, external + (method.bias_sd or 0.0) ** 2)
        one_subject = external * external_size
        vague = Normal(0.0, one_subject if method.vague_sd is None else method.vague_sd**2)
        return NormalPrior(((1.0, informative),), vague, weight, *variances)

    def stated(component: PriorComponent) -> Normal:
        return Normal(benefit.flip((component.mean or 0.0) - informative_mean(method)), (component.sd or 0.0) ** 2)

    components = tuple((share, stated(component)) for share, component in _with_shares(method))
    return NormalPrior(components, stated(method.vague or PriorComponent()), weight, effect, control, 0.0)


def beta_prior(method: SponsorMethod, benefit: BenefitScale) -> BetaPrior:
    weight = 1.0 if method.weight is None else method.weight
    if method.type == "power-prior":
        return BetaPrior(((1.0, UNIFORM),), method.power or 1.0, None, 1.0)
    if method.type == "robust-mixture":
        return BetaPrior(((1.0, UNIFORM),), 1.0, UNIFORM, weight)

    def stated(component: PriorComponent | None) -> Beta:
        beta = Beta(component.a or 1.0, component.b or 1.0) if component else UNIFORM
        return beta.mirrored if benefit.flipped else beta

    components = tuple((share, stated(component)) for share, component in _with_shares(method))
    return BetaPrior(components, 0.0, stated(method.vague), weight, stated(method.treated))


def _with_shares(method: SponsorMethod) -> list[tuple[float, PriorComponent]]:
    """Printed shares are rounded, so they are made to sum to exactly 1."""
    total = sum(component.weight or 0.0 for component in method.informative)
    return [((component.weight or 0.0) / total, component) for component in method.informative]


CURVE_POINTS = 41
CURVE_REACH = 4  # SDs of the control gap

# Each is a search for roots, and gives the same at every step of a drag.
_interval = lru_cache(maxsize=8)(Mixture.interval)
_turning_weight = lru_cache(maxsize=8)(Mixture.turning_weight)


@lru_cache(maxsize=8)
def _least_effects(prior: NormalPrior, gaps: tuple[float, ...], alpha: float) -> Floats:
    return prior.least_effects(np.array(gaps), alpha)


def takes_beta_priors(plan: Plan) -> bool:
    """Whether the model estimates rates. Subject weights rule out its own exact calibration, but not a beta prior."""
    return Tool.BINOMIAL_ERROR_RATE in model_for(plan).tools(plan.model)


def sponsor_problems(plan: Plan) -> Iterator[Problem]:
    """Those that leave nothing to show. A method that is not yet complete leaves the three tests standing."""
    if plan.sponsor_method is None:
        if plan.hypothesis.prespecified == "sponsor-method":
            yield Problem("hypothesis.prespecified", "Give the sponsor's method too, or name one of the three tests.")
    elif plan.single_arm:
        yield Problem(KEY, "The sponsor's method borrows for a trial's controls, and a single arm has none. Remove it.")
    elif not input_of(plan).observed:
        yield Problem(KEY, "The sponsor's method needs results to work on, and a design has none. Remove it.")


class SponsorAssessor:
    """Works out the result of the sponsor's method, and its type I error along the true bias."""

    def __init__(self, plan: Plan, method: SponsorMethod, estimates: Estimates, tests: Tests) -> None:
        self._method, self._estimates, self._tests = method, estimates, tests
        self._scale, self._benefit, self._alpha = scale_of(plan), tests.scale, plan.hypothesis.alpha
        self._bound, self._for_rates = self._scale.bound(plan), takes_beta_priors(plan)
        self._external_size = estimates.groups.external.size
        self._variances = tests.fit.variances
        self._effect, self._gap = tests.trial.estimate, tests.control_gap().estimate

    def assess(self) -> SponsorFindings:
        raise_any(method_problems(self._method, self._for_rates))
        if not self._variances.gap > 0:
            raise refusal(KEY, "Neither control group varies, so they cannot be weighed. Remove the sponsor's method.")
        if self._method.type == "test-then-pool":
            return self._pooling()
        return self._beta() if self._for_rates else self._normal()

    def _pooling(self) -> SponsorFindings:
        control, external = self._estimates.groups.control.n, self._external_size
        rule = PoolingRule(
            self._variances, float(paper.proportional_weight(control, external)), self._method.level or 0.0
        )
        least_effects, corners = partial(rule.least_effects, alpha=self._alpha), (-rule.widest_gap, rule.widest_gap)
        biases = self._biases()
        risk = self._risk(biases, error_rates(self._variances, least_effects, biases, corners))
        p_value = rule.p_value(self._effect - self._benefit.null, self._gap)
        result = Pooling(rule.pools(self._gap), p_value, p_value <= self._alpha, self._at_the_bound(risk))
        return SponsorFindings(result, risk)

    def _normal(self) -> SponsorFindings:
        fit, by_group = self._tests.fit, self._estimates.comparisons is None
        control, external = replace(self._estimates, fit=fit).control_variances
        if not 0 < control < self._variances.trial:
            raise refusal(KEY, "A normal prior needs the outcome to vary in both arms. Remove the sponsor's method.")
        centre, gap = (float(fit.estimates[2]) if by_group else None), self._gap
        if self._method.type == "stated-prior":
            if not by_group:
                message = "A stated prior is about the controls' own mean or rate, which this model does not estimate."
                raise refusal(f"{KEY}.type", f"{message} Choose a power prior or a robust mixture.")
            centre = informative_mean(self._method)
            gap = self._benefit.flip(float(fit.estimates[1]) - centre)
        elif external == 0:
            raise refusal(KEY, "The external controls do not vary, so they give no prior. Remove the sponsor's method.")

        variances = float(self._variances.trial), control, external
        prior = normal_prior(self._method, self._benefit, variances, self._external_size)
        biases = self._biases()

        def least_effects(gaps: Floats) -> Floats:
            return _least_effects(prior, tuple(gaps.tolist()), self._alpha)

        risk = self._risk(biases, error_rates(prior.variances, least_effects, biases))
        return self._summarised(prior.given(self._effect, gap), risk, centre)

    def _beta(self) -> SponsorFindings:
        groups, prior, counts = self._estimates.groups, beta_prior(self._method, self._benefit), self._counts()
        sizes = groups.treated.n, groups.control.n, self._external_size
        events = tuple(rate * size for rate, size in zip(self._rates_of_benefit(), sizes, strict=True))

        # The curve is the same wherever the bound is, and the one number at the bound is listed more finely.
        grid, biases = self._curve_biases(), self._biases()
        errors = np.interp(biases, grid, counts.of_prior(prior, grid)[0])
        for bias in (self._example_bias(), self._bound):
            at_this_bias, exact = counts.of_prior(prior, (bias,))
            errors[biases == bias] = at_this_bias
        risk = replace(self._risk(biases, errors), exact=exact)
        return self._summarised(prior.given(events, sizes), risk, centre=1.0 if self._benefit.flipped else 0.0)

    def _summarised(self, mixture: Mixture, risk: Risk, centre: float | None) -> SponsorFindings:
        null, threshold = self._benefit.null, 1 - self._alpha
        probability = mixture.probability_above(null)
        summary = (
            probability,
            probability >= threshold,
            self._benefit.flip(mixture.mean),
            self._benefit.flip_interval(_interval(mixture, self._alpha)),
            self._at_the_bound(risk),
        )
        if self._method.type == "power-prior":
            return SponsorFindings(PosteriorResult(*summary), risk, Posterior(mixture, None, centre))
        turning = _turning_weight(mixture, null, threshold)
        holds_unaided = mixture.probabilities_above(null, [0.0])[0] >= threshold
        result = MixtureResult(*summary, tipping_weight=0.0 if holds_unaided else turning)
        return SponsorFindings(result, risk, Posterior(mixture, turning, centre))

    def _risk(self, biases: Floats, sponsor: Floats) -> Risk:
        example = int(np.searchsorted(biases, self._example_bias()))
        if self._for_rates:
            of_tests = partial(self._counts().of_tests, tuple(part.weight for part in self._tests.listed), self._bound)
            alone, combined = of_tests(tuple(biases.tolist()))
            combined[example] = of_tests((self._example_bias(),))[1][0]  # alone, it needs fewer counts to be exact
        else:
            alone, combined = np.full(len(biases), self._alpha), combined_error_rates(self._tests, self._bound, biases)
        return Risk(biases, sponsor, combined, alone, example)

    def _at_the_bound(self, risk: Risk) -> float:
        return float(risk.sponsor[np.searchsorted(risk.biases, self._bound)])

    def _biases(self) -> Floats:
        return np.union1d(self._curve_biases(), [self._bound, self._example_bias()])

    def _curve_biases(self) -> tuple[float, ...]:
        reach = self._scale.round_bounds(max(CURVE_REACH * float(self._variances.gap) ** 0.5, 1.3 * self._bound), 6)[-1]
        if self._for_rates:
            reach = min(reach, self._counts().largest_bias)
        return tuple(np.linspace(0, reach, CURVE_POINTS).tolist())

    def _example_bias(self) -> float:
        """With a bound of 0, it is a round bias that the control gap could well fail to show."""
        return self._bound or self._scale.round_bounds(float(self._variances.gap) ** 0.5, 2)[-1]

    def _rates_of_benefit(self) -> list[float]:
        rates = self._tests.fit.estimates.tolist()
        return [1 - rate if self._benefit.flipped else rate for rate in rates]

    def _counts(self) -> RateErrors:
        groups = self._estimates.groups
        sizes = groups.treated.n, groups.control.n, max(round(self._external_size), 1)
        return RateErrors(sizes, self._rates_of_benefit()[1], self._benefit.null, self._alpha)
