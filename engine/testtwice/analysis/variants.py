"""Variants: the same analysis with one thing changed.

A variant is a label, a group and some edits to the plan. The workspace takes each down the same road as the analysis
itself, so it gives either a fit or the reason that there is none, and never vanishes. All variants share one table and
one forest. To add a kind, write a function that yields them, and list it in `PROPOSERS`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

from msgspec.structs import replace

from testtwice.analysis.evidence import Evidence
from testtwice.controls.registry import controls_of
from testtwice.core.wording import listing
from testtwice.data.column import folded
from testtwice.plan.drafting import omissions_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Filter, Matching, Plan, Weighting

CONTROLS, MODEL, SOURCES, BENCHMARKS = "Controls", "Model", "Each source alone", "Benchmarks"
UNADJUSTED, OPTIMAL_MATCH = "Unadjusted", "The optimal match"


@dataclass(frozen=True)
class Variant:
    """Each edit is a plan key with its new value. None may touch the hypothesis or the bound."""

    group: str
    label: str
    edits: tuple[tuple[str, object], ...]
    omits: tuple[str, ...] | None = None  # for a benchmark, the covariates that it leaves out

    def applied_to(self, plan: Plan) -> Plan:
        return reduce(lambda edited, edit: with_value(edited, *edit), self.edits, plan)

    @property
    def judged(self) -> bool:
        """Whether its verdict bears on the claim. A benchmark is made worse on purpose, and so has none."""
        return self.omits is None


def variants_of(plan: Plan, evidence: Evidence) -> list[Variant]:
    return [variant for propose in PROPOSERS for variant in propose(plan, evidence)]


def _other_ways(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """Each on the plan's own covariates, with its usual settings. What a match holds exactly becomes a category."""
    if (settings := plan.comparability) is None:
        return
    covariates = tuple(dict.fromkeys((*settings.covariates, *settings.exact)))
    categorical = tuple(dict.fromkeys((*settings.categorical, *settings.exact)))
    ways: list[Matching | Weighting] = [Weighting(covariates, categorical, "none")]
    if covariates:
        matching = replace(plan.matching or Matching(covariates, categorical), sponsor=None, benchmarks=False)
        ways[:0] = matching, Weighting(covariates, categorical), Weighting(covariates, categorical, "balancing")
    for way in ways:
        variant = Variant(CONTROLS, "", _choosing_controls_by(way))
        title = controls_of(variant.applied_to(plan)).words.title
        if title != controls_of(plan).words.title:
            beside_sponsors = plan.matching is not None and isinstance(way, Matching)
            yield Variant(CONTROLS, OPTIMAL_MATCH if beside_sponsors else title, variant.edits)


def _unadjusted(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    if plan.model.adjust:
        yield Variant(MODEL, UNADJUSTED, (("model.adjust", ()), ("model.categorical", ()), ("model.by_visit", ())))


def _without_gaps(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """No way of filling a gap helps where the missing value itself decides who lacks it."""
    for gap in evidence.provenance.gaps:
        rule = Filter(gap.covariate, missing=False)
        edits = tuple((f"{key}.where", (*plan.sources[key].where, rule)) for key in gap.recorded_in)
        yield Variant(MODEL, f"Only those who have {gap.covariate}", edits)


def _each_source_alone(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    studies = list(plan.summary.externals.values()) if plan.summary else []
    for number, study in enumerate(studies if len(studies) > 1 else (), 1):
        yield Variant(SOURCES, study.name or f"Study {number}", (("summary.external", study),))
    keys = [key for key in plan.sources_in_use if key != "trial"]
    names = [part.source for part in evidence.provenance.flow if part.group == "external"]
    for number, (key, name) in enumerate(zip(keys, names, strict=True) if len(keys) > 1 else (), 1):
        label = name if names.count(name) == 1 else f"{name} ({number})"
        yield Variant(SOURCES, label, tuple((f"{other}.include", False) for other in keys if other != key))


def _benchmarks(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """The first leaves nothing out, and the others are set against it.

    The sponsor's match or weights cannot be made again, so theirs come from the optimal match or propensity weights.
    """
    if (settings := plan.comparability) is None or not (omissions := omissions_of(settings)):
        return
    for omitted in ((), *omissions):
        names = set(map(folded, omitted))
        lists = ("covariates", "categorical", "exact") if plan.matching else ("covariates", "categorical")
        kept = {key: tuple(name for name in getattr(settings, key) if folded(name) not in names) for key in lists}
        own = {"sponsor": None} if plan.matching else {"column": None}
        label = f"Without {listing(omitted, most=4)}" if omitted else "With all covariates"
        yield Variant(
            BENCHMARKS, label, _choosing_controls_by(replace(settings, benchmarks=False, **kept, **own)), omitted
        )


def _choosing_controls_by(settings: Matching | Weighting) -> tuple[tuple[str, object], ...]:
    return ("matching", None), ("weighting", None), (settings.section, settings)


PROPOSERS: list[Callable[[Plan, Evidence], Iterable[Variant]]] = [
    _other_ways,
    _unadjusted,
    _without_gaps,
    _each_source_alone,
    _benchmarks,
]
