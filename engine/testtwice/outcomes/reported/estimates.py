"""Two reported estimates and the groups' sizes, as a model that was fitted twice."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec import structs

from testtwice.core.errors import InputError, Problem, collecting, raise_any, refusal
from testtwice.core.wording import listing
from testtwice.outcomes.fit import Estimates, under
from testtwice.outcomes.protocol import ByGroup, Description, View
from testtwice.outcomes.reported.typed import about_lopsided, as_printed, comparison_from
from testtwice.outcomes.twice.exhibits import EXTERNAL, TRIAL, comparisons_figure, comparisons_table
from testtwice.outcomes.twice.fit import from_comparisons
from testtwice.plan.checks import in_range
from testtwice.plan.schema import Reference, Reported, ReportedEstimate
from testtwice.results.analysis import NO_CONTROLS, Comparison, Comparisons, Group, Groups
from testtwice.scales.effect import EffectScale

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
        raise InputError(Problem(key, "Give the number of subjects, as the report states it.", unset=True))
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
