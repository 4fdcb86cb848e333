"""The sources side by side: what the study is, what each source has for it, whether they are alike, and at baseline."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from testtwice.analysis.baseline import BaselineRow, BaselineTable
from testtwice.core.cautions import Edits
from testtwice.core.wording import listing, plain
from testtwice.data.cohort.selecting import index_words
from testtwice.data.cohort.selection import SourceAccount
from testtwice.data.column import folded
from testtwice.data.preparing import filters, outcome
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.outcomes.dropouts import UNEVEN_SHARES
from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.registry import is_timed
from testtwice.plan.schema import Filter, ModelSettings, Plan, Source, Trial

FOLLOWED_LONGER = 1.2  # times the trial's longest follow-up
SEEN_LESS = 0.2  # a difference in the shares who are seen at a visit
# By their field of `Judgements`.
TOPICS = {
    "region": "Region",
    "diagnosis": "Diagnosis",
    "other_treatment": "Other treatment",
    "assessment": "Assessment of the outcome",
    "intercurrent_events": "Intercurrent events",
}
JUDGEMENTS = {"alike": "Alike", "different": "Different", "unknown": "Not known"}


@dataclass(frozen=True)
class Likeness:
    """What the data say of one row. With a remedy, the text is what taking it does."""

    state: Literal["alike", "differs"] = "alike"
    text: str = ""
    remedy: Edits = ()


def event_rule(source: Source, model: ModelSettings) -> Filter | None:
    """The source's own, or the model's flag in the same form."""
    if source.event or bool(model.censored) == bool(model.event):
        return source.event
    return Filter(model.flag, (0 if model.censored else 1,))


def found_in(plan: Plan, account: SourceAccount) -> dict[str, str]:
    """By row: what the data alone say of one source."""
    found = {}
    if is_timed(plan):
        found["Follow-up"] = f"Up to {_time(_longest(account), account.time_unit)}"
    if account.years:
        found["Years"] = " to ".join(map(str, dict.fromkeys(account.years)))
    if account.missing:
        found["Missing"] = f"{account.missing:,} of {account.subjects + account.missing:,} ({_missing(account):.0%})"
    if account.seen_at:
        found["Seen"] = ", ".join(f"{share:.0%} at {visit}" for visit, share in account.seen_at.items())
    return found


def likenesses(plan: Plan, accounts: Sequence[SourceAccount]) -> dict[str, Likeness]:
    """By row, a criterion's being its plan key. There are none until every source has been read."""
    if not len(accounts) == len(plan.sources_in_use) > 1:
        return {}
    trial, *externals = accounts
    chosen = [each.index.take for each in accounts if each.index]
    one_row = "Several visits each" if trial.seen_at else "One row each, at time zero" if chosen else "One row each"
    found = {"Subject": Likeness(text=one_row), "Arms": Likeness(), "Endpoint": Likeness(), "Event": Likeness()}
    for index, rule in enumerate(plan.population.where):
        lacking = [each.name for each in externals if _is_unchecked(each, rule)]
        found[f"population.where.{index}"] = Likeness("differs", "Not recorded") if lacking else Likeness()
    if hindsight := [each.key for each in accounts if each.index and each.index.take != "first"]:
        edits = tuple((f"{key}.index.take", "first") for key in hindsight)
        found["Time zero"] = Likeness("differs", "Take the first eligible row", edits)
    elif twice := sum(each.eligible_twice for each in accounts):
        found["Time zero"] = Likeness(text=f"The first of several rows, for {twice:,}")
    if any(each.late_entries for each in accounts):
        found["At risk from"] = Likeness(text="Late entry is allowed for")
    if any(each.time_unit for each in accounts) and not all(each.time_unit for each in accounts):
        found["Endpoint"] = Likeness("differs", "A unit is not stated")
    if is_timed(plan):
        found["Follow-up"] = _of_follow_up(plan, trial, externals)
    if trial.years and (years := [each.years for each in externals if each.years]):
        earlier = trial.years[0] - min(first for first, _ in years)
        found["Years"] = Likeness("differs", f"Controls begin {earlier} years earlier") if earlier > 1 else Likeness()
    shares = [_missing(each) for each in accounts]
    found["Missing"] = Likeness("differs", "Uneven") if max(shares) - min(shares) > UNEVEN_SHARES else Likeness()
    apart = [
        visit
        for visit, share in trial.seen_at.items()
        if any(abs(each.seen_at.get(visit, 0.0) - share) > SEEN_LESS for each in externals)
    ]
    found["Seen"] = Likeness("differs", f"Unlike at {listing(apart, most=2)}") if apart else Likeness()
    return found


def _of_follow_up(plan: Plan, trial: SourceAccount, externals: Sequence[SourceAccount]) -> Likeness:
    ours, theirs = _longest(trial), max(map(_longest, externals))
    limit = min(filter(None, (plan.model.follow_up, plan.model.horizon)), default=math.inf)
    shorter, longer = sorted((min(ours, limit), min(theirs, limit)))
    if not 0 < FOLLOWED_LONGER * shorter < longer:
        return Likeness()
    cut = _rounded_up(shorter)
    whom = "both" if len(externals) == 1 else "all"
    return Likeness("differs", f"Cut {whom} at {_time(cut, trial.time_unit)}", (("model.follow_up", cut),))


def _longest(account: SourceAccount) -> float:
    return max(account.longest_follow_up.values())


def _missing(account: SourceAccount) -> float:
    return account.missing / (account.subjects + account.missing)


def _is_unchecked(account: SourceAccount, rule: Filter) -> bool:
    return folded(rule.column or "") in map(folded, account.unchecked)


def _rounded_up(time: float) -> float:
    """To a whole number, or below 10 to a tenth."""
    return float(math.ceil(time)) if time >= 10 else math.ceil(round(10 * time, 9)) / 10


def _time(time: float, unit: str | None) -> str:
    return f"{plain(_rounded_up(time))} {unit or ''}".strip()


def side_by_side(plan: Plan, accounts: Sequence[SourceAccount]) -> Table:
    """The table of the Data step, for a report."""
    alike, rows = likenesses(plan, accounts), []
    for key, label, study, cells in _rows(plan, accounts):
        likeness = alike.get(key)
        verdict = "" if likeness is None else "Yes" if likeness.state == "alike" else "No"
        remark = "" if likeness is None or likeness.remedy else likeness.text
        rows.append((label, study, *cells, ". ".join(filter(None, (verdict, remark)))))
    header = "The study", "", "Trial", *(each.name for each in accounts[1:]), "Alike?"
    note = "The last column says only what the data can show. It is no judgement that the sources are comparable."
    return Table("The sources side by side", header, tuple(rows), note, text_columns=len(header))


def judgements_table(plan: Plan) -> Table | None:
    judged = ((topic, getattr(plan.report.judgements, field)) for field, topic in TOPICS.items())
    rows = tuple(
        (topic, JUDGEMENTS.get(each.alike, ""), each.note or "") for topic, each in judged if each.alike or each.note
    )
    title = "The reviewer's judgement of what no data show"
    return Table(title, ("Respect", "The sources are", "Note"), rows, text_columns=3) if rows else None


def _rows(plan: Plan, accounts: Sequence[SourceAccount]) -> Iterator[tuple[str, str, str, list[str]]]:
    """Each row's key and label, what the study says, and each source's cell."""
    sources, model, trial = [plan.sources[each.key] for each in accounts], plan.model, plan.trial or Trial()
    yield "Subject", "Subject", "", [source.id or "Row number" for source in sources]
    arms = ((trial.treated_name, trial.treated), (trial.control_name, trial.control))
    against = " against ".join(name or plain(value) for name, value in arms if value is not None)
    yield "Arms", "Arms", against, [trial.arm or "All are treated", *["Controls"] * (len(sources) - 1)]
    for index, rule in enumerate(plan.population.where):
        cells = [
            "Not recorded" if _is_unchecked(account, rule) else original_name(source, rule.column or "")
            for account, source in zip(accounts, sources, strict=True)
        ]
        yield f"population.where.{index}", "" if index else "Eligible", filters.describe(rule), cells
    if any(source.subgroup for source in sources):
        yield "Subgroup", "Subgroup", "", [listing(map(filters.describe, each.subgroup)) or "All" for each in sources]
    if any(source.start or source.index for source in sources):
        parts = ((source.start, index_words(source.index) if source.index else None) for source in sources)
        yield "Time zero", "Time zero", "", [", at ".join(filter(None, each)) or "As recorded" for each in parts]
    if any(source.entry for source in sources):
        yield "At risk from", "At risk from", "", [source.entry or "Time zero" for source in sources]
    unit = accounts[0].time_unit or plan.hypothesis.units
    kinds = [", a date" if each.start else f", in {each.unit}" if each.unit else "" for each in sources]
    cells = [outcome.describe(source) + kind for source, kind in zip(sources, kinds, strict=True)]
    yield "Endpoint", "Endpoint", endpoint_of(plan) + (f", in {unit}" if unit else ""), cells
    if is_timed(plan):
        rules = (event_rule(source, model) for source in sources)
        yield "Event", "Event", "", [filters.describe(rule) if rule else "" for rule in rules]
    found = [found_in(plan, account) for account in accounts]
    cut = f"Cut at {plain(model.follow_up)}" if model.follow_up else "All of it"
    said = {"Follow-up": cut + (f"; landmark at {plain(model.landmark)}" if model.landmark else "")}
    for label in dict.fromkeys(label for each in found for label in each):
        yield label, label, said.get(label, ""), [each.get(label, "–") for each in found]


def original_name(source: Source, name: str) -> str:
    """What the source's file calls the column that the study knows by this name."""
    return next((old for old, new in source.rename.items() if folded(new) == folded(name)), name)


def baseline_table(baseline: BaselineTable | None) -> Table | None:
    """None where the analysis names no covariate."""
    if baseline is None or not baseline.rows:
        return None
    differences = ("Std. diff. before", "Std. diff. after") if baseline.chosen else ("Std. diff.",)
    rows = [("Subjects", *(f"{size:,}" for size in baseline.sizes), *[""] * len(differences))]
    for row in baseline.rows:
        standardised = (row.before, row.after)[: len(differences)]
        rows.append(
            (
                row.covariate if row.level is None else f"{row.covariate}: {row.level}",
                *(_baseline_cell(row, mean, sd) for mean, sd in zip(row.means, row.sds, strict=True)),
                *("–" if math.isnan(each) else numbers.fixed(each, 2) for each in standardised),
            )
        )
    note = (
        "Means with their SDs, and shares, are of those who have a value. A standardised difference is the treated "
        "less the external controls, over the SDs from before any matching or weighting."
    )
    return Table("Baseline characteristics", ("Covariate", *baseline.columns, *differences), tuple(rows), note)


def _baseline_cell(row: BaselineRow, mean: float, sd: float) -> str:
    if math.isnan(mean):
        return "–"
    if row.level is not None:
        return f"{mean:.0%}"
    if row.timing:
        return row.timing.rounded(mean)
    decimals = numbers.decimals_for(max(each for each in row.sds if not math.isnan(each)) or 1.0, digits=2)
    return f"{numbers.fixed(mean, decimals)} ({numbers.fixed(sd, decimals)})"
