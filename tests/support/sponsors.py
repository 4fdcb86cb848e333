"""Plans with a sponsor's own method, and slow independent routes to their answers."""

import numpy as np
from scipy import integrate, optimize
from scipy.special import ndtr

from testtwice import GroupSummary
from testtwice.plan.schema import (
    Borrowing,
    Hypothesis,
    ModelSettings,
    Plan,
    Reported,
    ReportedEstimate,
    ReportedSizes,
    Summary,
)
from testtwice.plan.sponsor_method import PriorComponent, SponsorMethod

SIZES, SDS = np.array([100, 50, 150]), np.array([1.0, 1.1, 0.9])
VARIANCES = SDS**2 / SIZES
STATED = SponsorMethod(
    "stated-prior",
    weight=0.7,
    informative=(PriorComponent(0.6, -0.1, 0.09), PriorComponent(0.4, -0.2, 0.25)),
    vague=PriorComponent(mean=0.0, sd=1.0),
)
METHODS = {
    "pooling": SponsorMethod("test-then-pool", level=0.1),
    "power": SponsorMethod("power-prior", power=0.5),
    "mixture": SponsorMethod("robust-mixture", weight=0.8, bias_sd=0.05),
    "stated": STATED,
}


def of_means(method, means=(0.33, 0.0, -0.12), bound=0.15, better="higher", **hypothesis):
    groups = Summary(*(GroupSummary(int(n), mean, float(sd)) for n, mean, sd in zip(SIZES, means, SDS, strict=True)))
    return Plan(
        summary=groups,
        hypothesis=Hypothesis(better, **hypothesis),
        borrowing=Borrowing(bias_bound=bound),
        sponsor_method=method,
    )


def of_reported_rates(method, measure="difference", estimate=0.1):
    """A report gives no counts, so its priors are normal ones."""
    estimates = ReportedEstimate(estimate, se=0.06), ReportedEstimate(estimate, se=0.05)
    return Plan(
        reported=Reported(*estimates, ReportedSizes(140, 70, 210)),
        hypothesis=Hypothesis("higher"),
        model=ModelSettings("binary", measure=measure),
        sponsor_method=method,
    )


def of_counts(method, events=(14, 3, 20), sizes=(24, 12, 80), bound=0.1, better="higher", **hypothesis):
    groups = Summary(*(GroupSummary(n, events=count) for n, count in zip(sizes, events, strict=True)))
    return Plan(
        summary=groups,
        hypothesis=Hypothesis(better, **hypothesis),
        borrowing=Borrowing(bias_bound=bound),
        model=ModelSettings("binary"),
        sponsor_method=method,
    )


def prior_parts(method, external):
    """Each part's share, centre and variance, for the controls' mean."""
    if method.type == "power-prior":
        return [(1.0, external, VARIANCES[2] / method.power)]
    if method.type == "robust-mixture":
        informative = VARIANCES[2] + (method.bias_sd or 0) ** 2
        return [(method.weight, external, informative), (1 - method.weight, external, SDS[2] ** 2)]
    parts = [(method.weight * each.weight, each.mean, each.sd**2) for each in method.informative]
    return [*parts, (1 - method.weight, method.vague.mean, method.vague.sd**2)]


def density(value, mean, sd):
    return np.exp(-(((value - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def tail(value, mean, sd):
    return ndtr((mean - value) / sd)


def posterior_probability(method, treated, control, external):
    """That the effect is above 0, by updating the controls' mean as a textbook does. It takes arrays."""
    total = above = 0
    for share, centre, variance in prior_parts(method, external):
        likelihood = share * density(control, centre, np.sqrt(variance + VARIANCES[1]))
        precision = 1 / variance + 1 / VARIANCES[1]
        mean = (centre / variance + control / VARIANCES[1]) / precision
        total += likelihood
        above += likelihood * tail(0, treated - mean, np.sqrt(VARIANCES[0] + 1 / precision))
    return above / total


def error_by_adaptive_quadrature(method, bias):
    """For a prior from the external data. Given the gap, the treated's mean must pass a threshold."""
    c, d, e = VARIANCES

    def integrand(gap):
        needed = optimize.brentq(lambda effect: posterior_probability(method, effect, 0.0, -gap) - 0.975, -30, 30)
        given_the_gap = tail(needed, -d / (d + e) * (gap - bias), np.sqrt(c + d * e / (d + e)))
        return density(gap, bias, np.sqrt(d + e)) * given_the_gap

    reach = 8 * np.sqrt(d + e)
    return integrate.quad(integrand, bias - reach, bias + reach, epsabs=1e-9)[0]
