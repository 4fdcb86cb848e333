"""Variants: the same analysis with one thing changed.

A variant is a label, a group and some edits to the plan. The workspace takes each down the same road as the analysis
itself, so it gives either a fit or the reason that there is none, and never vanishes. All variants share one
forest. To add a kind, write a function that yields them, and list it in `PROPOSERS`.

A subgroup keeps one level in the trial and the pool alike, and is descriptive. A part of the pool stands against the
whole trial. All parts stand for the same untreated patients, so how far they disagree is bias that can be seen.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from functools import reduce
from itertools import groupby
from typing import TYPE_CHECKING, Literal

import numpy as np
from msgspec import structs
from msgspec.structs import replace
from scipy.special import chdtrc

from testtwice.analysis.codebook.choices import choices_of
from testtwice.analysis.dropouts import missing_binary, poor_outcome
from testtwice.analysis.evidence import Evidence
from testtwice.controls.registry import controls_of
from testtwice.core.cautions import WITHHELD
from testtwice.core.dates import Timing
from testtwice.core.errors import Problem, collecting, raise_any, refusal
from testtwice.core.wording import listing, plain
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.column import Column, folded
from testtwice.outcomes.checks import stray_settings
from testtwice.outcomes.published import published_groups
from testtwice.outcomes.registry import is_timed, model_of
from testtwice.plan.drafting import omissions_of
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Filter, Matching, Plan, Value, Weighting
from testtwice.results.analysis import ByLevel, Level

if TYPE_CHECKING:
    from testtwice.analysis.findings import VariantFindings

CONTROLS, MODEL, SOURCES, BENCHMARKS = "Controls", "Model", "Each source alone", "Benchmarks"
TIME, DROPOUTS = "Time zero and follow-up", "Dropouts"
UNADJUSTED, OPTIMAL_MATCH = "Unadjusted", "The optimal match"
MOST_VARIANTS = 200
Kind = Literal["choice", "subgroup", "split", "benchmark"]
_ALONE = {"Matched": "Matched controls", "As they are": "Controls as they are"}  # for a label that a sentence quotes


@dataclass(frozen=True)
class Variant:
    """Each edit is a plan key with its new value. None may touch the hypothesis or the bound."""

    group: str
    label: str
    edits: tuple[tuple[str, object], ...]
    kind: Kind = "choice"
    omits: tuple[str, ...] | None = None  # for a benchmark, the covariates that it leaves out
    level: Value = ""  # for a subgroup or a split: of the column that `group` names
    private: bool = False  # whether that level could name a subject
    unplaced: int = 0  # subjects who lack that column, and so are in no level

    def applied_to(self, plan: Plan) -> Plan:
        return reduce(lambda edited, edit: with_value(edited, *edit), self.edits, plan)

    @property
    def judged(self) -> bool:
        """Whether its verdict bears on the claim. A benchmark is made worse on purpose, and a level is descriptive."""
        return self.kind == "choice"

    @property
    def name(self) -> str:
        """Where it stands alone, with no group above it."""
        where = {"subgroup": f"{self.group}: ", "split": f"The pool by {self.group}: "}
        return where.get(self.kind, "") + self.label

    def without_subjects(self) -> "Variant":
        if not self.private:
            return self
        return Variant(self.group, WITHHELD, (), self.kind, level=WITHHELD, unplaced=self.unplaced)


def variants_of(plan: Plan, evidence: Evidence, by_level: Sequence[Variant] = ()) -> list[Variant]:
    """`by_level` are the subgroups and the parts of the pool, which only the data can give."""
    chosen = [variant for propose in PROPOSERS for variant in propose(plan, evidence)]
    variants = [*chosen, *by_level, *_benchmarks(plan)]
    asked = [each.group for each in by_level] + ["the landmarks"] * len(plan.challenges.landmarks)
    if asked and len(variants) > MOST_VARIANTS:
        field = "landmarks" if not by_level else "split_external" if by_level[-1].kind == "split" else "subgroups"
        raise refusal(
            f"challenges.{field}",
            f"With {listing(dict.fromkeys(asked))} there are {len(variants):,} challenges, and at most {MOST_VARIANTS} "
            "can be run. Take some out.",
        )
    return variants


def takes_landmarks(plan: Plan) -> bool:
    return input_of(plan).has_pool and is_timed(plan)


def _other_ways(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """Each on the plan's own covariates, with its usual settings. What a match holds exactly becomes a category."""
    if (settings := plan.comparability) is None or plan.targets:
        return
    covariates = tuple(dict.fromkeys((*settings.covariates, *settings.exact)))
    categorical = tuple(dict.fromkeys((*settings.categorical, *settings.exact)))
    ways: list[Matching | Weighting] = [Weighting(covariates, categorical, "none")]
    if covariates:
        matching = replace(
            plan.matching or Matching(covariates, categorical), sponsor=None, benchmarks=False, rebalance=None
        )
        ways[:0] = matching, Weighting(covariates, categorical), Weighting(covariates, categorical, "balancing")
    for way in ways:
        variant = Variant(CONTROLS, "", _choosing_controls_by(way))
        title = controls_of(variant.applied_to(plan)).words.title
        if title != controls_of(plan).words.title:
            beside_sponsors = plan.matching and plan.matching.sponsor and isinstance(way, Matching)
            yield Variant(CONTROLS, OPTIMAL_MATCH if beside_sponsors else _ALONE.get(title, title), variant.edits)


def _reweighted(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    if (settings := plan.comparability) is None or plan.targets:
        return
    if settings.covariates and not settings.rebalance:
        yield Variant(CONTROLS, "With the leftover imbalance removed", ((f"{settings.section}.rebalance", True),))
    if plan.weighting and plan.weighting.method != "none" and not plan.weighting.without_heaviest:
        yield Variant(CONTROLS, "Without the heaviest controls", (("weighting.without_heaviest", True),))


def _fewer_targets(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """The comparison without weights, and then without each characteristic of the published table."""
    names = {folded(each.column or ""): each.column for each in plan.targets}
    if names:
        yield Variant(CONTROLS, "The treated unweighted", (("weighting", None),))
    for left_out, name in names.items() if len(names) > 1 else ():
        kept = tuple(each for each in plan.targets if folded(each.column or "") != left_out)
        yield Variant(CONTROLS, f"Not weighted on {name}", (("weighting.published", kept),))


def _adjusted_or_not(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    if plan.model.adjust:
        yield Variant(MODEL, UNADJUSTED, (("model.adjust", ()), ("model.categorical", ()), ("model.by_visit", ())))
    elif settings := plan.comparability:
        stratified = set(map(folded, plan.model.strata))
        adjust, categorical = (
            tuple(name for name in dict.fromkeys((*names, *settings.exact)) if folded(name) not in stratified)
            for names in (settings.covariates, settings.categorical)
        )
        variant = Variant(
            MODEL, "Adjusted for the covariates", (("model.adjust", adjust), ("model.categorical", categorical))
        )
        if adjust and not stray_settings(variant.applied_to(plan)):  # not every model can be
            yield variant


def _without_gaps(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """No way of filling a gap helps where the missing value itself decides who lacks it."""
    for gap in evidence.provenance.gaps:
        rule = Filter(gap.covariate, missing=False)
        edits = tuple((f"{key}.where", (*plan.sources[key].where, rule)) for key in gap.recorded_in)
        yield Variant(MODEL, f"Only those who have {gap.covariate}", edits)


def _other_time_zero(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    sources = evidence.provenance.sources
    if later := [each.key for each in sources if each.index and each.index.take != "first"]:
        yield Variant(TIME, "The first eligible row", tuple((f"{key}.index.take", "first") for key in later))
    if late := [each.key for each in sources if each.late_entries]:
        yield Variant(TIME, "Late entry ignored", tuple((f"{key}.entry", None) for key in late))


def _other_follow_up(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    """A cut where the shortest of the groups' follow-up ends, so that all are compared over the same time."""
    sources = evidence.provenance.sources
    unit = f" {sources[0].time_unit}" if sources and sources[0].time_unit else ""
    ends = [max(each.curve)[0] for each in published_groups(plan).values() if each.curve]
    shortest = min((*ends, *(time for each in sources for time in each.longest_follow_up.values())), default=0.0)
    if shortest > 0 and (ends or takes_landmarks(plan)) and plan.model.horizon is None:  # a horizon is a cut already
        cut = float(Context(prec=2, rounding=ROUND_FLOOR).create_decimal(repr(shortest)))
        if (plan.model.landmark or 0) < cut < (plan.model.follow_up or math.inf):
            yield Variant(TIME, f"Follow-up cut at {plain(cut)}{unit}", (("model.follow_up", cut),))
    for time in dict.fromkeys(plan.challenges.landmarks):
        yield Variant(TIME, f"Landmark at {plain(time)}{unit}", (("model.landmark", time),))


def _other_dropouts(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    for label, edits in model_of(plan.model).other_dropouts(plan, evidence.estimates.fit, evidence.provenance.flow):
        yield Variant(DROPOUTS, label, edits)


def _other_counts_of_the_missing(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    if plan.trial is None or not missing_binary(plan, evidence.provenance.flow):
        return
    if counting := [key for key, source in plan.sources_in_use.items() if source.missing_as is not None]:
        yield Variant(DROPOUTS, "Missing outcomes left out", tuple((f"{key}.missing_as", None) for key in counting))
    if plan.trial.missing_as != poor_outcome(plan):
        yield Variant(DROPOUTS, "Missing outcomes counted as poor", (("trial.missing_as", poor_outcome(plan)),))


def _each_source_alone(plan: Plan, evidence: Evidence) -> Iterator[Variant]:
    studies = list(plan.summary.externals.values()) if plan.summary else []
    for number, study in enumerate(studies if len(studies) > 1 else (), 1):
        yield Variant(SOURCES, study.name or f"Study {number}", (("summary.external", study),))
    keys = [key for key in plan.sources_in_use if key != "trial"]
    names = [part.source for part in evidence.provenance.flow if part.group == "external"]
    for number, (key, name) in enumerate(zip(keys, names, strict=True) if len(keys) > 1 else (), 1):
        label = name if names.count(name) == 1 else f"{name} ({number})"
        yield Variant(SOURCES, label, tuple((f"{other}.include", False) for other in keys if other != key))


def _benchmarks(plan: Plan) -> Iterator[Variant]:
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
        edits = _choosing_controls_by(replace(settings, benchmarks=False, **kept, **own))
        yield Variant(BENCHMARKS, label, edits, "benchmark", omitted)


def _choosing_controls_by(settings: Matching | Weighting) -> tuple[tuple[str, object], ...]:
    return ("matching", None), ("weighting", None), (settings.section, settings)


PROPOSERS: list[Callable[[Plan, Evidence], Iterable[Variant]]] = [
    _other_time_zero,
    _other_follow_up,
    _other_dropouts,
    _other_counts_of_the_missing,
    _other_ways,
    _reweighted,
    _fewer_targets,
    _adjusted_or_not,
    _without_gaps,
    _each_source_alone,
]


MOST_SUBGROUPS, MOST_PARTS = 12, 50
SUBGROUPS, SPLITS = "challenges.subgroups", "challenges.split_external"


def variants_by_level(plan: Plan, cohort: Cohort | None) -> list[Variant]:
    """`cohort` is None where the external controls were typed in."""
    problems, variants = list[Problem](), list[Variant]()
    for key, names in ((SUBGROUPS, plan.challenges.subgroups), (SPLITS, plan.challenges.split_external)):
        for name in dict.fromkeys(names):
            with collecting(problems):
                if cohort is None:
                    raise refusal(key, f"Dividing by {name} needs each external control's own data. Take it out.")
                variants += _levels_of(name, key, plan, cohort)
    raise_any(problems)
    return variants


def by_column(variants: Sequence["VariantFindings"], kind: str) -> tuple[ByLevel, ...] | None:
    """Subgroups are compared on the trial's own estimate, and parts of the pool on their external controls' own."""
    found = []
    of_kind = (each for each in variants if each.variant.kind == kind)
    for column, members in groupby(of_kind, lambda each: each.variant.group):
        listed, levels, estimates, variances = list(members), list[Level](), list[float](), list[float]()
        for each in listed:
            if each.conclusion and each.tests and each.fit.fitted:
                levels.append(Level(**structs.asdict(each.conclusion), level=each.variant.level))
                fitted, own = each.fit.fitted.estimates, each.tests.components[0]
                estimates.append(own.estimate if kind == "subgroup" else fitted.against_external)
                variances.append(own.std_error**2 if kind == "subgroup" else fitted.control_variances[1])
        waiting = any(each.fit.pending for each in listed)
        found.append(ByLevel(column, None if waiting else heterogeneity(estimates, variances), tuple(levels)))
    return tuple(found) or None


def heterogeneity(estimates: Sequence[float], variances: Sequence[float]) -> float | None:
    """The p-value of Cochran's Q = Σ (x − x̄)²/V, with x̄ weighted by 1/V. None where there are no two to compare."""
    if len(estimates) < 2 or min(variances) <= 0:
        return None
    values, weights = np.array(estimates), 1 / np.array(variances)
    return float(chdtrc(len(values) - 1, weights @ (values - np.average(values, weights=weights)) ** 2))


def _levels_of(name: str, key: str, plan: Plan, cohort: Cohort) -> Iterator[Variant]:
    divided = cohort.selections if key == SUBGROUPS else cohort.externals
    for part in divided:
        if not part.frame.has(name):
            raise refusal(key, f"{part.name} has no column {name}. Choose another, or map its column under Data.")
        if role := part.frame.role_of(name):
            raise refusal(key, f"{name} is the {role} in {part.name}. Choose a characteristic from before treatment.")
    groups = [cohort.treated, cohort.control] if key == SUBGROUPS else cohort.pools
    column = reduce(Column.followed_by, (each.column(name, key) for each in groups if len(each.rows)))
    levels, most = _rules_for(name, column), MOST_SUBGROUPS if key == SUBGROUPS else MOST_PARTS
    if not levels:
        raise refusal(key, f"{name} is missing for everyone. Choose another column.")
    if len(levels) > most:
        raise refusal(
            key,
            f"{name} has {len(levels):,} different values, and at most {most} can be analysed apart. Cut it into bands "
            "under Data, and choose those.",
            plan_hint="In a plan, bands cuts a number into categories.",
        )
    privacies = [part.frame.disclosure(part.frame.column(name, key)) for part in divided]
    identifies, unplaced = any(each.identifies for each in privacies), int(column.missing().sum())
    kind: Kind = "subgroup" if key == SUBGROUPS else "split"
    for label, level, rule in levels:
        sources = (part.frame.key for part in divided)
        edits = tuple((f"{each}.subgroup", (*plan.sources[each].subgroup, rule)) for each in sources)
        private = identifies or (not column.holds_dates and all(each.is_private(level) for each in privacies))
        yield Variant(name, label, edits, kind, level=level, private=private, unplaced=unplaced)


def _rules_for(name: str, column: Column) -> list[tuple[str, Value, Filter]]:
    """Each level's label and value, with the rule that keeps it. Dates go by the year."""
    if column.holds_dates:
        days = np.floor(column.numbers[~np.isnan(column.numbers)]).astype("datetime64[D]")
        years = (np.unique(days.astype("datetime64[Y]")).astype(int) + 1970).tolist()
        end = "12-31" if column.timing is Timing.DATE else "12-31T23:59:59"
        return [(str(year), year, Filter(name, min=f"{year}-01-01", max=f"{year}-{end}")) for year in years]
    options = sorted(choices_of(column).values, key=lambda option: option.position)
    return [(option.label, option.value, Filter(name, (option.value,))) for option in options if option.rows]
