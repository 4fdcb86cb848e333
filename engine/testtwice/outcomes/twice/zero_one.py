"""What the odds ratio and the risk ratio share: a 0/1 outcome, from each subject's data or from counts."""

import math
from collections.abc import Callable

from msgspec import structs

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import Distributions
from testtwice.outcomes.protocol import Description
from testtwice.outcomes.rates.exhibits import RatesDescription
from testtwice.outcomes.summaries import counts_from
from testtwice.outcomes.twice.event_counts import about_few_events
from testtwice.outcomes.twice.fit import from_comparisons, ratio_degrees
from testtwice.outcomes.twice.ratio_model import RatioDescription, RatioModel
from testtwice.outcomes.twice.regressing import RegressionFitter
from testtwice.plan.schema import Summary
from testtwice.results.analysis import Comparison, Comparisons, Group, Groups

ALTERNATIVE = "the difference in rates"
# From a group's events and size: its log odds or log risk, and the usual variance of that.
GroupTerm = Callable[[int, int], tuple[float, float]]


class ZeroOneFitter(RegressionFitter[None]):
    """Describes the groups by their rates."""

    alternative = ALTERNATIVE

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        return RatesDescription.of(self.table, controls, groups)


def typed_counts(summary: Summary) -> Groups:
    """Each group with its events."""
    return Groups(
        *(
            structs.replace(group, events=round(group.n * (group.mean or 0.0))) if group.n else group
            for group in counts_from(summary).in_order()
        )
    )


def ratio_from_counts(
    groups: Groups, term: GroupTerm, model: RatioModel, by_rarer_outcome: bool = False
) -> tuple[Estimates, Description]:
    """What the regressions give when there is no covariate, in closed form.

    Every subject of a group then has the leverage 1/n, so its HC3 variance is the usual one times (n/(n−1))². The
    treated's influences are proportional in the two fits, so r² is the product of the treated's two shares.

    `by_rarer_outcome` is for a model that few non-events leave as unreliable as few events do.
    """

    def compare(controls: Group, robust: bool) -> tuple[Comparison, float]:
        pair = groups.treated, controls
        (ours, theirs), variances = zip(*(term(group.events or 0, group.n) for group in pair), strict=True)
        hc3 = [variance * (group.n / (group.n - 1)) ** 2 for variance, group in zip(variances, pair, strict=True)]
        return Comparison(ours - theirs, math.sqrt(sum(hc3 if robust else variances))), hc3[1] / sum(hc3)

    external, external_share = compare(groups.external, robust=True)
    comparisons, control_share = Comparisons(None, external, None), 0.0
    fits = {"against the external controls": groups.external}
    if groups.control.n:
        trial, control_share = compare(groups.control, robust=False)
        comparisons = Comparisons(trial, external, math.sqrt((1 - control_share) * (1 - external_share)))
        fits = {"against the trial's controls": groups.control} | fits
    cautions = list[Caution]()
    for name, controls in fits.items():
        events = (groups.treated.events or 0) + (controls.events or 0)
        if by_rarer_outcome:
            events = min(events, groups.treated.n + controls.n - events)
        cautions += about_few_events(events, 1, name)
    measure, errors = model.declaration.measure_title, model.errors.sentence(single_arm=not groups.control.n)
    description = RatioDescription(RatesDescription(Distributions(groups)), comparisons, measure, errors)
    degrees = ratio_degrees(groups, external_share)
    return from_comparisons(groups, comparisons, (control_share, external_share), degrees, cautions), description
