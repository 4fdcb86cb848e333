"""The one place where a plan picks its way of choosing controls."""

from testtwice.controls.choice import ControlsMethod, WholePool
from testtwice.controls.matching.method import OptimalMatch, SponsorsMatch
from testtwice.controls.published import PublishedWeights
from testtwice.controls.weighting import BalancingWeights, PropensityWeights, Rebalanced, SponsorsWeights, Unweighted
from testtwice.plan.schema import Plan


def controls_of(plan: Plan) -> ControlsMethod:
    settings, method = plan.comparability, _chosen_by(plan)
    return Rebalanced(method, settings) if settings and settings.rebalance else method


def _chosen_by(plan: Plan) -> ControlsMethod:
    matching, weighting = plan.matching, plan.weighting
    if matching is not None:
        return OptimalMatch(matching) if matching.sponsor is None else SponsorsMatch(matching)
    if weighting is None:
        return WholePool()
    if weighting.published:
        return PublishedWeights(weighting)
    if weighting.column is not None:
        return SponsorsWeights(weighting)
    if weighting.method == "none":
        return Unweighted(weighting)
    return BalancingWeights(weighting) if weighting.method == "balancing" else PropensityWeights(weighting)
