"""Signs that the trial and the pool do not have the same outcome, or that the pool holds the same people twice."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from testtwice.core.cautions import Caution, Edits, Question, Sentence, Severity
from testtwice.core.wording import counted, listing, plain
from testtwice.data import adam, name_hints
from testtwice.data.cohort.selection import Selection, hashes_of
from testtwice.data.column import Comparable, comparable, folded
from testtwice.data.preparing import outcome
from testtwice.data.preparing.disclosure import ColumnPrivacy, joined, listed
from testtwice.data.questions.answers import AddFilter
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Filter, Limit, Source, Value

SAME_OUTCOME = "The tests compare like with like only if it means the same in both."
FEWEST_VALUES_IN_A_COPY = 8  # with fewer, two sources could have the same run of outcomes by chance

Values = tuple[Value, ...]


def about_outcome(trial: Selection, external: Selection) -> Iterator[Caution]:
    """Compares how the two sources derive their outcome, and which levels it has in each."""
    ours, theirs, key = trial.frame.source, external.frame.source, external.frame.key

    def differs(setting: str, how: str, *settings: str) -> Caution:
        """The remedy gives these settings the trial's values."""
        settings = settings or (setting,)
        columns = (getattr(ours, name) for name in settings if name in ("outcome", "subtract"))
        possible = all(external.frame.has(name) for name in columns if name)
        edits = tuple((f"{key}.{name}", value_at(ours, name)) for name in settings)
        return asked(setting, how, edits if possible and (setting != "responder" or ours.responder) else (), settings)

    def asked(setting: str, how: str, edits: Edits, settings: Sequence[str], about: str = "") -> Caution:
        """An answer stores its `settings`, so those are never filters or recodings, which may name subjects."""
        question = Question(
            asks=f"Should the outcome in {external.name} be derived as it is in the trial?",
            remedy="Yes: derive it alike" if edits else "Yes: let me correct it",
            edits=edits,
            denial="No, it means the same",
            about=about,
            depends_on=tuple(f"{source}.{name}" for source in ("trial", key) for name in settings),
            files=hashes_of(trial, external),
            by_hand="" if edits else "derive the outcome in the same way under [trial] and [external]",
        )
        return Caution("outcome-derived-differently", Severity.GRAVE, f"{key}.{setting}", how, SAME_OUTCOME, question)

    if bool(ours.responder) != bool(theirs.responder):
        made, other = (trial, external) if ours.responder else (external, trial)
        how = f"The outcome is made a responder in {made.name}, but not in {other.name}."
        if np.isin(other.outcomes, (0, 1)).all():  # as where a registry records the response itself
            detail = "Check that it is 1 for a response and 0 otherwise there too."
            yield Caution("outcome-derived-differently", Severity.SERIOUS, f"{other.frame.key}.responder", how, detail)
        else:
            yield differs("responder", how)
    elif _response_rule(ours) != _response_rule(theirs):
        how = (
            f"A responder is defined differently: in the trial the outcome is {outcome.describe(ours)}; in "
            f"{external.name} it is {outcome.describe(theirs)}."
        )
        yield differs("responder", how)
    elif _measures_differ(trial, external):
        how = (
            f"The outcome is derived differently: it is {outcome.measure_of(ours)} in the trial, and "
            f"{outcome.measure_of(theirs)} in {external.name}."
        )
        yield differs("outcome", how, "outcome", "subtract")
    if not _measures_differ(trial, external):
        yield from _about_other_endpoint(trial, external)
    if _recoded_differently(ours, theirs):
        how = f"The same value of the outcome is recoded differently in the trial and in {external.name}."
        yield asked("recode", how, (), ["outcome"])
    for setting, what, in_trial, in_pool in _records_that_differ(ours, theirs):
        how = (
            f"The outcome is taken from different records: {what} is {_shown(in_trial)} in the trial, and "
            f"{_shown(in_pool)} in {external.name}."
        )
        if setting == "nearest.target":
            yield differs(setting, how, "nearest")
        else:
            possible = not external.frame.peek(what).levels().absent(in_trial)
            edits = ((f"{key}.where", AddFilter(Filter(what, in_trial))),) if possible else ()
            yield asked(setting, how, edits, [], about=f"{what} {_shown(in_trial)}, {_shown(in_pool)}")
    yield from _about_outcome_levels(trial, external)


def about_stacking(externals: Sequence[Selection]) -> Iterator[Caution]:
    """One source that is in the pool twice, as the same file or as a copy of it."""
    for first, second in combinations(externals, 2):
        one, other = first.groups["external"], second.groups["external"]
        if one.frame.reads_same_rows_as(other.frame):
            count = len(np.intersect1d(one.rows, other.rows))
            headline = f"The pool holds {counted(count, 'row')} of {one.frame.name} twice."
        else:
            alike = np.array_equal(np.sort(one.outcomes), np.sort(other.outcomes))
            count = len(one.rows) if alike and len(np.unique(one.outcomes)) >= FEWEST_VALUES_IN_A_COPY else 0
            headline = (
                f"The pool may hold one source twice: {first.name} and {second.name} have the very same "
                f"{count:,} outcomes."
            )
        if count:
            detail = "People who count twice make the tests reject too often. Leave one of the two sources out."
            question = Question(
                asks="Is one source in the pool twice?",
                remedy="Yes: leave the second out",
                edits=((f"{other.frame.key}.include", False),),
                denial="No, use both",
                about=f"{one.frame.key} {count}",
                files=hashes_of(first, second),
            )
            yield Caution("source-twice", Severity.GRAVE, f"{other.frame.key}.file", headline, detail, question)


def _about_other_endpoint(trial: Selection, external: Selection) -> Iterator[Caution]:
    """Either file has a column of the name that the other's outcome has, or the names speak of different events."""
    ours, theirs = (each.frame.original_name(each.frame.source.outcome or "") for each in (trial, external))
    same_kind = bool(trial.frame.source.subtract) == bool(external.frame.source.subtract)
    in_pool = _unused_column(external, ours) if same_kind else None
    events = [
        name_hints.endpoint_of(name, each.frame.label(each.frame.source.outcome or ""), *each.parameters)
        for name, each in ((ours, trial), (theirs, external))
    ]
    if in_pool:
        sign = f"{external.name} has a column {ours} too"
    elif same_kind and _unused_column(trial, theirs):
        sign = f"The trial has a column {theirs} too"
    elif all(events) and events[0] != events[1]:
        sign = f"By their names or parameters, the one is about {events[0]} and the other about {events[1]}"
    else:
        return
    key, mendable = f"{external.frame.key}.outcome", bool(in_pool and external.frame.same_column(in_pool, ours))
    question = Question(
        asks=f"Is {theirs} in {external.name} another endpoint than the trial's?",
        remedy=f"Yes: use {ours}" if mendable else "Yes: let me correct it",
        edits=((key, in_pool),) if mendable else (),
        denial="No, it is the same",
        about=theirs,
        depends_on=("trial.outcome", key),
        files=hashes_of(trial, external),
        by_hand="" if mendable else "choose the same endpoint under [trial] and [external]",
    )
    headline = f"The outcome is {ours} in the trial, and {theirs} in {external.name}. {sign}."
    yield Caution("other-endpoint", Severity.GRAVE, key, headline, SAME_OUTCOME, question)


def _unused_column(selection: Selection, original: str) -> str | None:
    """The column that its file calls this, if it has values for these subjects that are not their outcome's."""
    frame = selection.frame
    source = frame.source
    for name in frame.names:
        used = frame.role_of(name) or frame.same_column(name, source.subtract)
        if folded(frame.original_name(name)) == folded(original) and not used:
            other, own = (frame.peek(each).take(selection.rows) for each in (name, source.outcome or ""))
            if not other.missing().all() and not np.array_equal(other.texts(), own.texts()):
                return name
    return None


def _response_rule(source: Source) -> tuple[set[Comparable], Limit | None, Limit | None] | None:
    rule = source.responder
    return None if rule is None else (set(map(comparable, rule.one_of or ())), rule.min, rule.max)


def _measures_differ(trial: Selection, external: Selection) -> bool:
    """Judged by names. A change may well equal the other source's difference of two, and a time that of two dates."""
    ours, theirs = trial.frame.source, external.frame.source
    names = [folded(source.outcome or "") for source in (ours, theirs)]
    if ours.subtract and theirs.subtract:
        return names[0] == folded(theirs.subtract) or names[1] == folded(ours.subtract)
    if ours.subtract or theirs.subtract:
        subtracting = (trial if ours.subtract else external).frame
        if subtracting.peek(subtracting.source.outcome or "").holds_dates:
            return False
        as_stored = names[1] if ours.subtract else names[0]
        return as_stored.upper() == adam.PER_CENT_CHANGE or not name_hints.CHANGE.found_in(as_stored)
    return names[0] != names[1] and all(name.upper() in adam.MEASURES for name in names)


def _recoded_differently(ours: Source, theirs: Source) -> bool:
    def recoding(source: Source) -> dict[Comparable, Comparable]:
        mappings = (each for name, each in source.recode.items() if folded(name) == folded(source.outcome or ""))
        pairs = [(comparable(old), comparable(new)) for mapping in mappings for old, new in mapping.items()]
        # Two sources may well use the same number for different things, but hardly the same word.
        return {old: new for old, new in pairs if isinstance(old, str)}

    one, other = recoding(ours), recoding(theirs)
    return any(one[value] != other[value] for value in one.keys() & other.keys())


def _shown(values: Sequence[Value]) -> str:
    return listing(map(plain, values), "or")


def _values_kept(source: Source) -> dict[str, tuple[int, Values]]:
    """By column, its last filter that lists values, and those values that all its filters let through."""
    kept: dict[str, tuple[int, Values]] = {}
    for index, rule in enumerate(source.where):
        if rule.one_of:
            column, allowed = folded(rule.column or ""), set(map(comparable, rule.one_of))
            _, earlier = kept.get(column, (index, rule.one_of))
            kept[column] = index, tuple(value for value in earlier if comparable(value) in allowed)
    return kept


def _records_that_differ(ours: Source, theirs: Source) -> Iterator[tuple[str, str, Values, Values]]:
    """The external source's setting, what it picks by, and the two choices."""
    in_trial = _values_kept(ours)
    for column, (index, kept) in _values_kept(theirs).items():
        name, (_, wanted) = theirs.where[index].column or "", in_trial.get(column, (0, ()))
        if not (wanted and kept and name.upper() in adam.PICKING_THE_OUTCOME):
            continue
        if set(map(comparable, wanted)) != set(map(comparable, kept)):
            yield f"where.{index}", name, wanted, kept
    if ours.nearest and theirs.nearest and ours.nearest.target != theirs.nearest.target:
        yield "nearest.target", "the target day", (ours.nearest.target or 0,), (theirs.nearest.target or 0,)


def _about_outcome_levels(trial: Selection, external: Selection) -> Iterator[Caution]:
    """For an outcome of categories: one whose responders are listed, or one with two values on each side."""
    rules = [part.frame.source.responder for part in (trial, external)]
    by_level = all(rule and rule.one_of for rule in rules)
    if not by_level and (any(rules) or not all(map(_has_two_values, (trial, external)))):
        return
    ours, theirs = _outcome_levels(trial), _outcome_levels(external)
    sides = []
    for own, other, where in ((ours, theirs, "the trial"), (theirs, ours, external.name)):
        if only := [label for label in own.levels.labels if other.levels.absent([label])]:
            sides.append(Sentence(listed(map(own.quoted, only), most=6), f" only in {where}"))
    question = Question(
        asks=f"Is the outcome coded in another way in {external.name}?",
        remedy="Yes: let me map it",
        denial="No, it means the same",
        about=ours.name,
        files=hashes_of(trial, external),
        by_hand="give the source a `recode` of its outcome to the trial's values",
    )
    if sides:
        yield Caution(
            "outcome-level-on-one-side",
            Severity.GRAVE if len(sides) > 1 else Severity.SERIOUS,
            f"{external.frame.key}.outcome",
            Sentence(f"The outcome, {ours.name}, has ", joined(", and ", sides), "."),
            "If that is only another spelling or coding, map the one to the other.",
            question if len(sides) > 1 else None,
        )


def _has_two_values(selection: Selection) -> bool:
    outcomes = selection.outcomes
    # A handful of measurements can take two values by chance.
    return len(np.unique(outcomes)) == 2 and len(outcomes) >= 10 and bool((outcomes == outcomes.round()).all())


def _outcome_levels(selection: Selection) -> ColumnPrivacy:
    column = outcome.measure(selection.frame, selection.rows)
    return ColumnPrivacy(column.name, column.levels)
