"""Changing a draft in one step: its way of choosing controls, its benchmarks, its groups and its columns' mappings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TypeVar

from msgspec.structs import replace

from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import (
    Borrowing,
    External,
    GroupSummary,
    Matching,
    Plan,
    Reported,
    Source,
    SponsorMatch,
    Summary,
    Target,
    Value,
    Weighting,
)


@dataclass(frozen=True)
class Suggestion:
    """What is offered, in words, and the value that accepting it sets at a plan key."""

    text: str
    key: str
    value: object
    also: tuple[tuple[str, object], ...] = ()  # further keys that go with it, each with its value


SomeWay = TypeVar("SomeWay", bound=Matching | Weighting)


def singles_of(settings: Matching | Weighting) -> tuple[str, ...]:
    listed = settings.benchmarks
    if isinstance(listed, bool):
        return (settings.covariates or settings.exact) if listed else ()
    return tuple(entry for entry in listed if isinstance(entry, str))


def groups_of(settings: Matching | Weighting) -> tuple[tuple[str, ...], ...]:
    listed = settings.benchmarks
    return () if isinstance(listed, bool) else tuple(entry for entry in listed if not isinstance(entry, str))


def omissions_of(settings: Matching | Weighting) -> tuple[tuple[str, ...], ...]:
    """What each benchmark leaves out, in the plan's order."""
    listed = singles_of(settings) if isinstance(settings.benchmarks, bool) else settings.benchmarks
    return tuple((entry,) if isinstance(entry, str) else entry for entry in listed)


def with_benchmarks(settings: SomeWay, singles: Sequence[str], groups: Sequence[tuple[str, ...]]) -> SomeWay:
    """In the shortest form, and without any name that is no longer a covariate."""
    known = {name.casefold() for name in (*settings.covariates, *settings.exact)}
    singles = [name for name in singles if name.casefold() in known]
    groups = [tuple(name for name in group if name.casefold() in known) for group in groups]
    if not groups and (not singles or set(singles) == set(settings.covariates)):
        return replace(settings, benchmarks=bool(singles))
    return replace(settings, benchmarks=(*singles, *groups))


class Way(Enum):
    """The choices that the Controls step offers."""

    MATCH = auto()
    PROPENSITY = auto()
    BALANCING = auto()
    SPONSORS_MATCH = auto()
    SPONSORS_WEIGHTS = auto()
    PUBLISHED = auto()  # it is the treated who are weighted
    AS_THEY_ARE = auto()


def way_of(plan: Plan) -> Way:
    if plan.matching is not None:
        return Way.MATCH if plan.matching.sponsor is None else Way.SPONSORS_MATCH
    if plan.weighting is None:
        return Way.AS_THEY_ARE
    if plan.targets:
        return Way.PUBLISHED
    if plan.weighting.column is not None:
        return Way.SPONSORS_WEIGHTS
    return {"propensity": Way.PROPENSITY, "balancing": Way.BALANCING}.get(plan.weighting.method, Way.AS_THEY_ARE)


def could_weight_the_treated(plan: Plan) -> bool:
    """Whether a single arm's own data meet a published comparator, and are not weighted to its baseline table."""
    return bool(plan.single_arm and plan.trial and plan.summary) and not plan.targets


def with_way(plan: Plan, way: Way) -> Plan:
    """The covariates and their benchmarks carry over. What a match held exactly becomes a category."""
    if way is Way.PUBLISHED:
        return with_settings(plan, Weighting(published=(Target(),)))
    before = plan.comparability or Weighting()
    if way in (Way.MATCH, Way.SPONSORS_MATCH):
        matching = plan.matching or Matching(before.covariates, before.categorical, benchmarks=before.benchmarks)
        sponsor = SponsorMatch() if way is Way.SPONSORS_MATCH else None
        return with_settings(plan, replace(matching, sponsor=sponsor))
    weighting = Weighting(
        covariates=tuple(dict.fromkeys((*before.covariates, *before.exact))),
        categorical=tuple(dict.fromkeys((*before.categorical, *before.exact))),
        benchmarks=before.benchmarks,
    )
    if way is Way.AS_THEY_ARE:
        return with_settings(plan, replace(weighting, method="none", benchmarks=False))
    if way is Way.SPONSORS_WEIGHTS:
        return with_settings(plan, replace(weighting, column=""))
    cap = plan.weighting.cap if plan.weighting else weighting.cap
    return with_settings(
        plan, replace(weighting, method="balancing" if way is Way.BALANCING else "propensity", cap=cap)
    )


def with_covariates(plan: Plan, covariates: Sequence[str], exact: Sequence[str] | None = None) -> Plan:
    """The other settings lose any name that is no longer a covariate. Only a match has `exact` ones."""
    settings = replace(plan.comparability or Weighting(method="none"), covariates=tuple(covariates))
    if exact is not None and isinstance(settings, Matching):
        settings = replace(settings, exact=tuple(exact))
    known = {name.strip().casefold() for name in (*settings.covariates, *settings.exact)}
    settings = replace(settings, categorical=tuple(n for n in settings.categorical if n.strip().casefold() in known))
    if not isinstance(settings.benchmarks, bool):
        settings = with_benchmarks(settings, singles_of(settings), groups_of(settings))
    return with_settings(plan, settings)


def with_settings(plan: Plan, settings: Matching | Weighting) -> Plan:
    """The pool as it is, with no balance to show, needs no section at all."""
    if isinstance(settings, Matching):
        return replace(plan, matching=settings, weighting=None)
    needed = settings.method != "none" or settings.covariates
    return replace(plan, matching=None, weighting=settings if needed else None)


def undecided(plan: Plan) -> bool:
    """Whether a way has been chosen that still lacks its covariates, or the sponsor's column."""
    if plan.weighting is not None and plan.weighting.column is not None:
        return not plan.weighting.column
    settings = plan.comparability
    if settings is None or way_of(plan) in (Way.AS_THEY_ARE, Way.PUBLISHED):
        return False
    return not (settings.covariates or settings.exact)


_NEED_CONTROLS = ("rct-only", "combined", "sponsor-method")  # of the analyses that can be pre-specified


def with_single_arm(plan: Plan, single_arm: bool) -> Plan:
    """A single arm loses every setting that is about the trial's own controls."""
    if not single_arm:
        return replace(plan, single_arm=None, weighting=None if plan.targets else plan.weighting)
    shift, prespecified = plan.model.missing_shift, plan.hypothesis.prespecified
    return replace(
        plan,
        single_arm=True,
        trial=plan.trial and replace(plan.trial, control=None),
        summary=plan.summary and replace(plan.summary, control=GroupSummary()),
        reported=plan.reported and _without_trial_controls(plan.reported),
        model=replace(plan.model, missing_shift=shift and replace(shift, control=0.0)),
        borrowing=replace(plan.borrowing, weight=Borrowing().weight),
        hypothesis=replace(plan.hypothesis, prespecified=None if prespecified in _NEED_CONTROLS else prespecified),
        sponsor_method=None,
        power=None,
        calibration=None,
        subsampling=None,
    )


def _without_trial_controls(reported: Reported) -> Reported:
    sizes = replace(reported.sizes, control=None)
    return Reported(external=reported.external, sizes=sizes, citation=reported.citation)


def with_published_controls(plan: Plan) -> Plan:
    weighting = plan.weighting if plan.targets else None
    return replace(plan, external=(), matching=None, weighting=weighting, summary=Summary())


def with_external_files(plan: Plan) -> Plan:
    """How they are made comparable is then still to be chosen."""
    return replace(plan, external=(External(),), matching=Matching(), weighting=None, summary=None)


def with_studies(plan: Plan, studies: Sequence[GroupSummary]) -> Plan:
    """These summaries of external controls. One alone is written without a list."""
    external = studies[0] if len(studies) == 1 else tuple(studies)
    return replace(plan, summary=replace(plan.summary or Summary(), external=external))


SomeSource = TypeVar("SomeSource", bound=Source)


@dataclass(frozen=True)
class ColumnMapping:
    """How one column is renamed, recoded and multiplied."""

    original: str
    name: str
    recode: dict[str, Value] = field(default_factory=dict)
    factor: float | None = None


def mappings_of(source: Source) -> list[ColumnMapping]:
    unrenamed = {*source.recode, *source.multiply}.difference(source.rename.values())
    pairs = {(name, name) for name in unrenamed} | set(source.rename.items())
    return [ColumnMapping(old, new, source.recode.get(new, {}), source.multiply.get(new)) for old, new in sorted(pairs)]


def mapping_for(source: Source, original: str) -> ColumnMapping:
    return next((each for each in mappings_of(source) if each.original == original), ColumnMapping(original, original))


def with_mapping(source: SomeSource, original: str, mapping: ColumnMapping | None) -> SomeSource:
    """Set or remove one column's mapping. Choices that name the column follow its new name."""
    kept = [each for each in mappings_of(source) if each.original != original] + ([mapping] if mapping else [])
    before, after = mapping_for(source, original).name, mapping.name if mapping else original
    keys = ["id", "outcome", "subtract", "nearest.column", "index.order", "start", "entry", "event.column", "day"]
    if hasattr(source, "arm"):
        keys.append("arm")
    for entries in ("where", "subgroup", "bands"):
        keys += (f"{entries}.{index}.column" for index in range(len(getattr(source, entries))))
    for key in keys:
        if value_at(source, key) == before:
            source = with_value(source, key, after)
    return replace(
        source,
        # A column renamed to itself holds the place of a mapping that is still being made.
        rename={
            each.original: each.name
            for each in kept
            if each.name != each.original or not (each.recode or each.factor is not None)
        },
        recode={each.name: each.recode for each in kept if each.recode},
        multiply={each.name: each.factor for each in kept if each.factor is not None},
    )
