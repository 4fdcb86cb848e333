"""From a source's rows to its groups of subjects."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from msgspec import Struct, structs

from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.dates import Timing
from testtwice.core.errors import InputError, Problem, collecting, raise_any, refusal, unset
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data import adam
from testtwice.data.cohort import clock
from testtwice.data.cohort.clock import Outcomes
from testtwice.data.cohort.ledger import GroupName, Ledger, rule_for_own_rows
from testtwice.data.cohort.selection import Selection, SourceAccount, Subjects
from testtwice.data.cohort.visits import VisitChoice, VisitRows, in_order
from testtwice.data.column import Column, Levels, folded
from testtwice.data.preparing import filters, outcome
from testtwice.data.preparing.disclosure import listed, marked
from testtwice.data.preparing.frame import Frame
from testtwice.data.preparing.joining import filled_ids, refuse_repeats, row_numbers
from testtwice.plan.checks import filter_problems
from testtwice.plan.schema import Filter, Index, Nearest, Plan, Trial, Value
from testtwice.results.analysis import Flow

GROUP_WORDS = {"treated": "the treated arm", "control": "the control arm", "external": "the external controls"}


class SelectionContext(Struct, frozen=True):
    """What the rest of the plan means for which of a source's rows are taken, and how they are counted."""

    outcome_needs: tuple[str, ...] = ()  # the model's columns, such as an event flag, which the nearest row should have
    own_rows: Filter | None = None  # in a file that stacks several sources
    time_unit: str | None = None  # the study's, to which the source's times are converted
    population: tuple[Filter, ...] = ()
    landmark: float | None = None
    follow_up: float | None = None
    targets: tuple[str | None, ...] = ()  # columns that the treated are weighted on, and so must have

    @classmethod
    def of(cls, plan: Plan, key: str, trials_unit: str | None = None) -> "SelectionContext":
        source, model = plan.sources[key], plan.model
        flag = source.event.column if source.event else model.flag
        needs = tuple(filter(None, (flag, model.exposure))) if source.nearest else ()
        own_rows = rule_for_own_rows(source, plan.sources_in_use.values()) if source.id else None
        unit = model.unit or (source.unit if key == "trial" else trials_unit)
        # The model refuses a time that is not above 0.
        landmark, follow_up = (time if time and time > 0 else None for time in (model.landmark, model.follow_up))
        targets = tuple(each.column for each in plan.targets) if key == "trial" else ()
        return cls(needs, own_rows, unit, plan.population.where, landmark, follow_up, targets)


def _is_unchecked(frame: Frame, rule: Filter) -> bool:
    """Whether the source is said not to have recorded this criterion."""
    return folded(rule.column or "") in map(folded, getattr(frame.source, "unchecked", ()))


def _population_problems(frame: Frame, rules: Sequence[Filter]) -> Iterator[Problem]:
    for index, rule in enumerate(rules):
        yield from filter_problems(rule, f"population.where.{index}")
        if rule.column and not frame.has(rule.column) and not _is_unchecked(frame, rule):
            lacks = f"{frame.name} has no column {quoted(rule.column)}, which a criterion needs."
            if frame.key == "trial":
                yield Problem(f"population.where.{index}", f"{lacks} Choose another column.")
            else:
                yield Problem(
                    f"{frame.key}.unchecked.{rule.column}",
                    f"{lacks} Choose its column there, or say that it was not recorded.",
                    plan_hint=f'In a plan, rename a column to it, or give unchecked = ["{rule.column}"].',
                )


def select(
    frame: Frame, also_needed: Sequence[str], single_arm: bool, visits: VisitChoice | None, context: SelectionContext
) -> Selection:
    """With `visits`, the data are long: a subject may have a row at each of them."""
    source = frame.source
    named = {name: getattr(source, name) for name in ("id", "outcome", "subtract", "start", "entry", "day")}
    named |= {"nearest.column": source.nearest and source.nearest.column, "index": source.index and source.index.order}
    rules = {f"{name}.{at}": rule for name in ("where", "subgroup") for at, rule in enumerate(getattr(source, name))}
    rules |= {"event": source.event} if source.event else {}
    named |= {key: rule.column for key, rule in rules.items()}
    standard = adam.IMPUTATION, adam.CENSORING_FLAG, adam.UNIT
    criteria = (rule.column for rule in context.population)
    frame.preload([*named.values(), frame.arm, *standard, *criteria, *also_needed])
    problems = [*frame.problems, *outcome.outcome_problems(frame), *_population_problems(frame, context.population)]
    for key, rule in rules.items():
        problems += filter_problems(rule, f"{frame.key}.{key}")
    if source.missing_as not in (None, 0, 1):
        problems.append(Problem(f"{frame.key}.missing_as", "A missing outcome can count as 0 or as 1. Choose one."))
    for field, name in named.items():
        with collecting(problems):
            if name:
                frame.column(name, f"{frame.key}.{field}")
    frame.prepare(problems)
    with collecting(problems):
        selector = _Selector(frame, single_arm, context)
    raise_any(problems)
    return selector.select(visits)


def index_words(index: Index) -> str:
    """Such as "the first eligible LINE"."""
    return f"{'a' if index.take == 'random' else 'the'} {index.take} eligible {index.order}"


def _about_stray_arms(name: str, levels: Levels, in_other_arms: Mask) -> Iterator[Caution]:
    """A real arm has more than a row or two."""
    counts = np.bincount(levels.codes[: len(in_other_arms)][in_other_arms] + 1, minlength=len(levels.keys) + 1)[1:]
    stray = np.flatnonzero((counts > 0) & (counts <= 2))
    if len(stray):
        shown = listed((marked(quoted(levels.labels[level]), counts[level] == 1) for level in stray), most=5)
        headline = Sentence(f"Left out as other arms, yet with only a row or two in {name}: ", shown, ".")
        yield Caution("stray-arm", Severity.SERIOUS, "trial.arm", headline, "Is that a slip?")


def _seen_at(groups: Sequence[Subjects]) -> dict[str, float]:
    seen = ~np.isnan(np.vstack([group.over_visits.outcomes for group in groups]))
    return dict(zip(groups[0].over_visits.schedule.labels, seen.mean(axis=0).tolist(), strict=True))


class _Selector:
    def __init__(self, frame: Frame, single_arm: bool, context: SelectionContext) -> None:
        self._single_arm, self._context = single_arm, context
        self._frame, self._source, self._key = frame, frame.source, frame.key
        self._name = getattr(frame.source, "name", None) or frame.name
        self._cautions: list[Caution] = []
        self._private_settings: set[str] = set()
        self._done: list[Sentence] = []
        self._members: dict[GroupName, Mask] = {"external": np.ones(frame.rows, dtype=bool)}
        has_arm = None
        if isinstance(frame.source, Trial) and single_arm and not frame.source.arm and frame.source.treated is None:
            self._members = {"treated": np.ones(frame.rows, dtype=bool)}
        elif isinstance(frame.source, Trial):
            self._members = self._members_of_arms(frame.source)
            has_arm = ~frame.column(frame.arm or "", "trial.arm").missing()
        self._ledger = Ledger(frame, has_arm, context.own_rows)

    def select(self, choice: VisitChoice | None) -> Selection:
        """In order: the arms, the source's filters, the population, time zero, any subgroup, and then the outcome."""
        frame, source, ledger = self._frame, self._source, self._ledger
        self._leave_out_unlisted()
        if isinstance(source, Trial) and "other" in self._members:
            self._leave_out_other_arms(source)
        for index, rule in enumerate(source.where):
            # Where each row could be time zero, a filter on them says who is eligible.
            of_eligibility = bool(source.index) and not adam.describes_a_record(rule.column or "")
            self._filter(rule, f"{self._key}.where.{index}", of_eligibility)
        occasion = source.nearest.column if source.nearest else (source.day or choice.column) if choice else None
        unchecked = self._keep_population(None if source.index else occasion)
        eligible_twice = self._keep_index(source.index) if source.index else 0
        for index, rule in enumerate(source.subgroup):
            self._filter(rule, f"{self._key}.subgroup.{index}", True, occasion)
        self._keep_those_with_targets()
        visits = VisitRows(frame, ledger, choice, self._members.get("treated")) if choice else None
        if source.nearest:
            self._keep_nearest(source.nearest)
        read, converted = clock.read_outcomes(frame, ledger.rows, self._context.time_unit, self._cautions)
        for sentence in () if source.start or source.unit else converted:
            self._caution("times-converted", Severity.NOTE, "outcome", Sentence(f"In {self._name}, ", sentence))
        self._done += converted
        ids, longest = visits.ids if visits else self._unique_ids(), self._longest(read.values)
        if not visits:
            read, ids = self._with_the_absent(*self._on_the_studys_clock(read, ids))
        groups, flow = self._groups(ids, read, visits)
        account = SourceAccount(
            self._key,
            self._name,
            subjects=sum(part.analysed - (part.missing_filled or 0) for part in flow),
            missing=sum(part.missing_outcome + (part.missing_filled or 0) for part in flow),
            unchecked=unchecked,
            index=source.index,
            eligible_twice=eligible_twice,
            late_entries=0 if read.entries is None else int((read.entries > 0).sum()),
            time_unit=read.unit,
            longest_follow_up=longest,
            years=self._years(),
            seen_at=_seen_at(list(groups.values())) if visits else {},
        )
        self._tell_of(account, flow)
        if self._single_arm and isinstance(source, Trial):
            groups["control"] = groups["treated"].nobody()
        return Selection(
            frame,
            self._name,
            groups,
            tuple(flow),
            ledger.rules,
            (*frame.done, *self._done),
            (*frame.cautions, *self._cautions),
            frozenset(frame.private_settings | self._private_settings),
            ledger.rows[np.isnan(read.values) & (source.missing_as is None)],
            account,
            visits.schedule if visits else None,
            read.unit,
        )

    def _tell_of(self, account: SourceAccount, flow: Sequence[Flow]) -> None:
        source, done = self._source, []
        if discarded := sum(part.imputed_as_missing or 0 for part in flow):
            done.append(f"Counted as missing: {counted(discarded, 'imputed outcome')} ({adam.IMPUTATION} is set).")
        if source.subtract or source.responder:
            done.append(f"The outcome is {outcome.describe(source)}.")
        if source.missing_as is not None:
            done.append(f"Counted as {source.missing_as}: {counted(account.missing, 'missing outcome')}.")
        if account.seen_at and source.day:
            done.append(f"Each visit is the subject's record whose {source.day} is nearest the target, in its window.")
        self._done += map(Sentence, done)
        if account.late_entries:
            late = counted(account.late_entries, "subject")
            headline = f"Late entry is allowed for: in {self._name}, {late} came to be at risk only at {source.entry}."
            detail = "That assumes that when someone enters says nothing of how long they live."
            self._caution("late-entry", Severity.NOTE, "entry", headline, detail)

    def _keep_population(self, occasion: str | None) -> tuple[str, ...]:
        """Gives the columns of the criteria that could not be checked."""
        unchecked = []
        for index, rule in enumerate(self._context.population):
            if _is_unchecked(self._frame, rule):
                unchecked.append(rule.column or "")
            else:
                self._filter(rule, f"population.where.{index}", True, occasion)
        for name in dict.fromkeys(unchecked):
            headline = f"The criterion on {name} could not be checked in {self._name}, which did not record it."
            detail = "Its patients may include some whom the trial would have excluded. That is part of the bias."
            self._caution("criterion-unchecked", Severity.SERIOUS, f"unchecked.{name}", headline, detail)
        return tuple(dict.fromkeys(unchecked))

    def _keep_those_with_targets(self) -> None:
        for index, name in enumerate(self._context.targets):
            key, before = f"weighting.published.{index}.column", len(self._ledger.rows)
            if not name or self._frame.role_of(name):  # the weighting refuses those
                continue
            if filters.surely_missing(self._frame.column(name, key), key, "missing, or a level")[
                self._ledger.rows
            ].any():
                self._filter(Filter(name, missing=False), key, True)
                lost = counted(before - len(self._ledger.rows), "treated subject")
                headline = f"Left out for lacking {name}, which the weights need: {lost}."
                self._cautions.append(Caution("target-missing", Severity.NOTE, key, headline))

    def _keep_index(self, index: Index) -> int:
        """Gives how many subjects were eligible more than once."""
        key, frame, ledger = f"{self._key}.index", self._frame, self._ledger
        if not index.order:
            raise unset(key, "Choose the column that puts a subject's rows in order.")
        if not self._source.id:
            raise unset(f"{self._key}.id", "Choose the subject id, to find each one's time zero.")
        frame.refuse_role(index.order, key, "Time zero must follow from eligibility alone.")
        column = frame.column(index.order, key).take(ledger.rows)
        order = column.as_numbers_or_dates(key, "Choose a column of numbers or dates.")
        if (unknown := np.isnan(order)).any():
            where = column.first_place(unknown)
            raise refusal(key, f"{column.name} is missing in {where}, so that row has no place. Fill it in.")
        chosen, several = clock.index_rows(frame.ids(ledger.rows), order, index.take)
        ledger.keep_rows(f"it is {index_words(index)}", chosen)
        if index.take != "first":
            headline = f"In {self._name}, time zero is {index_words(index)}, which is chosen with hindsight."
            detail = (
                "How many rows a patient has depends on surviving to them, so these patients look worse than they "
                "are. Only the first eligible row is free of that."
            )
            self._caution("index-with-hindsight", Severity.SERIOUS, "index", headline, detail)
        return several

    def _longest(self, outcomes: Floats) -> dict[str, float]:
        known = {name: outcomes[rows[self._ledger.rows] & ~np.isnan(outcomes)] for name, rows in self._members.items()}
        return {name: float(times.max()) for name, times in known.items() if len(times)}

    def _years(self) -> tuple[int, int] | None:
        for name in filter(self._frame.has, [self._source.start] if self._source.start else adam.START_DATES):
            with suppress(InputError):  # a column that cannot be read tells nothing
                column = self._frame.peek(name).take(self._ledger.rows)
                days = column.numbers[~np.isnan(column.numbers)]
                if column.holds_dates and len(days):
                    return int(Timing.DATE.text(days.min())[:4]), int(Timing.DATE.text(days.max())[:4])
        return None

    def _on_the_studys_clock(self, read: Outcomes, ids: Texts) -> tuple[Outcomes, Texts]:
        """A missing time stays, to be counted as missing; and so does a negative one, to be refused."""
        ledger, landmark, follow_up = self._ledger, self._context.landmark, self._context.follow_up
        if follow_up is not None:
            cut, read = counted(int((read.values > follow_up).sum()), "time"), read.cut_at(follow_up)
            self._done.append(Sentence(f"Follow-up was cut at {plain(follow_up)}, which shortened {cut}."))
        if read.entries is not None:
            stays = ~((read.values <= read.entries) & (read.values >= 0))
            ledger.keep_eligible(f"followed beyond {self._source.entry}", stays)
            read, ids = read.take(stays), ids[stays]
        if landmark is not None:
            stays = ~((read.values <= landmark) & (read.values >= 0))
            self._check_landmark(landmark, stays, ~np.isnan(read.values))
            ledger.keep_eligible(f"followed beyond the landmark at {plain(landmark)}", stays)
            read, ids = read.take(stays).restarted_at(landmark), ids[stays]
        return read, ids

    def _check_landmark(self, landmark: float, stays: Mask, known: Mask) -> None:
        losses = []
        for group, members in self._members.items():
            own = members[self._ledger.rows] & known
            if group == "other" or not own.any():
                continue
            total, left = int(own.sum()), int((own & stays).sum())
            if left < 2:
                raise refusal(
                    "model.landmark",
                    f"The landmark at {plain(landmark)} leaves {'one subject' if left else 'nobody'} in "
                    f"{GROUP_WORDS[group]}. Choose an earlier one, before any cut of follow-up.",
                )
            losses.append(f"{total - left:,} of {total:,} in {GROUP_WORDS[group]} ({1 - left / total:.0%})")
        headline = f"The landmark at {plain(landmark)} leaves out {listing(losses)}."
        detail = "It selects patients after randomisation, so the arms may no longer be alike."
        severity, detail = (Severity.SERIOUS, detail) if "control" in self._members else (Severity.NOTE, "")
        self._cautions.append(Caution("landmark", severity, "model.landmark", headline, detail))

    def _with_the_absent(self, read: Outcomes, ids: Texts) -> tuple[Outcomes, Texts]:
        """Where a missing outcome is to count, so must a subject with no record, by the row that came nearest."""
        frame, ledger = self._frame, self._ledger
        if self._source.missing_as is None or not len(rows := ledger.rows_of_the_absent()):
            return read, ids
        nearness = np.zeros(len(rows)) if "other" not in self._members else -1e6 * self._members["other"][rows]
        for rule in self._source.where:
            with suppress(InputError):  # a row that was set aside need not be readable
                is_parameter = (frame.spelling(rule.column) or "").upper() in adam.PARAMETERS
                nearness += frame.verdicts(rule, rows, self._key).passed * (1000 if is_parameter else 1)
        rows = rows[np.argsort(-nearness, kind="stable")]
        rows = rows[np.unique(ledger.subjects_of(rows), return_index=True)[1]]
        ledger.rows = np.r_[ledger.rows, rows]
        return Outcomes(np.r_[read.values, np.full(len(rows), np.nan)]), np.concatenate([ids, frame.ids(rows)])

    def _groups(
        self, ids: Texts, read: Outcomes, visits: VisitRows | None
    ) -> tuple[dict[GroupName, Subjects], list[Flow]]:
        """Of the rows that are left, those with an outcome."""
        frame, rows, outcomes = self._frame, self._ledger.rows, read.values
        imputed = outcome.imputed_rows(frame, rows)
        discarded = outcome.discarded_rows(frame, rows) & ~np.isnan(outcomes)
        discards, missing = self._source.imputed == "missing", np.isnan(outcomes) | discarded
        if discards and imputed is None:
            headline = (
                f"Imputed outcomes are to count as missing, but {frame.name} has no {adam.IMPUTATION} to mark them."
            )
            self._caution("imputation-unmarked", Severity.NOTE, "imputed", headline)
        if (counts_as := self._source.missing_as) is not None:
            read = replace(read, values=np.where(missing, counts_as, outcomes))
        groups: dict[GroupName, Subjects] = {}
        flow = []
        for group, members in self._members.items():
            kept = members[rows] & (~missing | (counts_as is not None))
            if visits:
                courses = visits.courses(kept, outcomes, imputed)
                first, means = courses.first_rows, np.nanmean(courses.outcomes, axis=1)
                never_seen = self._ledger.rows_of_the_missing(members, first)
                subjects = Subjects(frame, first, courses.ids, means, courses.imputed, courses, never_seen=never_seen)
            else:
                flagged, own = None if imputed is None else (imputed & ~missing)[kept], read.take(kept)
                events = clock.own_events(frame, rows[kept], self._cautions)
                subjects = Subjects(
                    frame, rows[kept], ids[kept], own.values, flagged, None, own.entries, events, own.censored
                )
            with_imputed = None if subjects.imputed is None else int(subjects.imputed.sum())
            part = self._ledger.flow(self._name, group, members, subjects.rows, with_imputed)
            if discards and imputed is not None:
                part = structs.replace(part, imputed_as_missing=int((members[rows] & discarded).sum()))
            if counts_as is not None:
                part = structs.replace(part, missing_filled=int((kept & missing).sum()))
            flow.append(part)
            if group != "other":
                self._require_two(part)
                groups[group] = subjects
        return groups, flow

    def _caution(self, kind: str, severity: Severity, setting: str, headline: str | Sentence, detail: str = "") -> None:
        """About one of this source's own settings."""
        self._cautions.append(Caution(kind, severity, f"{self._key}.{setting}", headline, detail))

    def _chosen_arms(self, trial: Trial) -> dict[GroupName, Value | None]:
        """The value that marks each arm, or None where it is not chosen yet."""
        return {"treated": trial.treated} if self._single_arm else {"treated": trial.treated, "control": trial.control}

    def _members_of_arms(self, trial: Trial) -> dict[GroupName, Mask]:
        """The rows of each chosen arm, and of "other" if any are left."""
        if not trial.arm:
            raise unset("trial.arm", "Choose the column that holds each subject's arm.")
        frame = self._frame
        disclosure = frame.disclosure(frame.column(trial.arm, "trial.arm"))
        name, levels = disclosure.name, disclosure.levels
        self._cautions += disclosure.about_spellings("trial.arm")
        problems, members = [], dict[GroupName, Mask]()
        for group, value in self._chosen_arms(trial).items():
            if value is None:
                problems.append(Problem(f"trial.{group}", f"Choose the {group} arm.", unset=True))
            elif levels.absent([value]):
                remedy = f"Choose from {levels.listed()}." if levels.keys else "The column is empty: choose another."
                message = f"No row of {frame.name} has {quoted(value)} in {name}. {remedy}"
                problems.append(Problem(f"trial.{group}", message))
            else:
                members[group] = levels.among([value])
        raise_any(problems)
        if "control" in members and (members["treated"] & members["control"]).any():
            message = f"{quoted(trial.control or 0)} is the treated arm too. Choose two different arms."
            raise refusal("trial.control", message)
        if (others := ~np.logical_or.reduce(list(members.values()))).any():
            members["other"] = others
        self._cautions += _about_stray_arms(name, levels, others[: frame.file.rows])
        if unknown := int((levels.codes[frame.file.rows :] < 0).sum()):
            headline = (
                f"With no row in {frame.name}, the arm is unknown for {counted(unknown, 'subject')}, who "
                "count under other arms and not as missing."
            )
            detail = "Choosing the arm from the subject-level file would place them."
            self._caution("arm-unknown", Severity.SERIOUS, "arm", headline, detail)
        return members

    def _leave_out_unlisted(self) -> None:
        frame = self._frame
        if frame.join is None or frame.subjects is None:
            return
        if frame.join.padded:
            headline = (
                f"{frame.name} and {frame.subjects.name} write the ids of {counted(frame.join.padded, 'subject')} with "
                "and without leading zeros. They were joined by number."
            )
            self._caution("ids-padded", Severity.NOTE, "subjects", headline)
        is_listed = frame.join.subject_row[self._ledger.subject_rows()] >= 0
        if not is_listed.all():
            self._ledger.keep_subjects(f"listed in {frame.subjects.name}", is_listed)
            count = counted(int((~is_listed).sum()), "subject")
            headline = f"Left out for not being in {frame.subjects.name}: {count} of {frame.name}."
            self._caution("not-in-subject-file", Severity.SERIOUS, "subjects", headline)

    def _leave_out_other_arms(self, trial: Trial) -> None:
        ledger, in_arms = self._ledger, ~self._members["other"]
        rule = f"{trial.arm} is {' or '.join(plain(arm or 0) for arm in self._chosen_arms(trial).values())}"
        if not ledger.counts_subjects:
            ledger.keep_rows(rule, in_arms[ledger.rows])
            return
        ledger.keep_subjects(rule, ledger.have_a_row_among(in_arms))
        if not in_arms[ledger.rows].all():  # as in a crossover, or where baseline rows have no arm
            ledger.keep_rows(f"{rule} on that row", in_arms[ledger.rows])

    def _filter(self, rule: Filter, key: str, of_eligibility: bool = False, occasion: str | None = None) -> None:
        """With an `occasion`, which orders a subject's visits, the rule is about each subject's baseline value."""
        frame, ledger, column = self._frame, self._ledger, self._frame.column(rule.column or "", key)
        about_subjects, before = ledger.is_about_subjects(column), ledger.rows
        rows = ledger.subject_rows() if about_subjects else before
        if occasion and not about_subjects:
            rows = self._baseline_rows(column, occasion)
        verdicts = frame.verdicts(rule, rows, key)
        self._cautions += verdicts.cautions
        if verdicts.private:
            self._private_settings.add(key)
        if about_subjects:
            # Of a subject with no row, a column that only the file has is unknown, not failed.
            only_in_file = frame.subjects and frame.file.has(column.name) and not frame.subjects.has(column.name)
            unknown = (rows >= frame.file.rows) & column.take(rows).missing() & bool(only_in_file)
            ledger.keep_subjects(verdicts.rule, verdicts.passed | unknown)
        elif of_eligibility:
            ledger.keep_eligible(verdicts.rule, verdicts.passed, self._absent_who_fail(rule, column, key))
        else:
            ledger.keep_rows(verdicts.rule, verdicts.passed)
        for group, members in self._members.items():
            if group != "other" and not members[ledger.rows].any():
                raise filters.leaves_nobody(rule, column.take(before[members[before]]), GROUP_WORDS[group], key)

    def _baseline_rows(self, column: Column, occasion: str) -> Ints:
        """For each row that is left, the earliest of its subject's in which the column has a value."""
        rows, when = self._ledger.rows, np.zeros(len(self._ledger.rows), dtype=int)
        if self._frame.has(occasion):
            levels = self._frame.column(occasion, self._key).levels()
            places = np.argsort(in_order(levels, range(len(levels.keys))))
            when = np.append(places, len(places))[levels.codes[rows]]
        subjects = np.unique(self._ledger.subjects_of(rows), return_inverse=True)[1]
        return rows[filters.first_of_each(subjects, column.take(rows).missing(), when)]

    def _absent_who_fail(self, rule: Filter, column: Column, key: str) -> Ints:
        """Someone with no record left is ineligible if they have rows in the file, and none of those passes."""
        rows = self._ledger.rows_of_the_absent()
        rows = rows[(rows < self._frame.file.rows) | ~column.take(rows).missing()]
        subjects = self._ledger.subjects_of(rows)
        return rows[~np.isin(subjects, subjects[self._frame.verdicts(rule, rows, key).passed])]

    def _keep_nearest(self, choice: Nearest) -> None:
        key, frame, ledger = f"{self._key}.nearest", self._frame, self._ledger
        window = filters.window_of(choice, key)
        if not self._source.id:
            raise unset(f"{self._key}.id", "Choose the subject id, to find each subject's nearest row.")
        column = frame.column(window.column or "", f"{key}.column")
        target = column.number_for(choice.target or 0, f"{key}.target")
        inside = frame.verdicts(window, ledger.rows, f"{key}.column").passed
        if not inside.any():
            raise filters.leaves_nobody(window, column.take(ledger.rows), frame.name, f"{key}.target")
        ledger.keep_rows(filters.describe(window), inside)
        ids = frame.ids(ledger.rows)
        measured = outcome.complete_rows(frame, ledger.rows, self._context.outcome_needs)
        days = column.take(ledger.rows).as_numbers_or_dates(f"{key}.column", "Choose a column of days or dates.")
        rule = f"{choice.column} is the subject's nearest to {plain(choice.target or 0)} (of two, the {choice.tie})"
        ledger.keep_rows(rule, filters.is_nearest(ids, days - target, measured, choice.tie))

    def _unique_ids(self) -> Texts:
        if not self._source.id:
            return row_numbers(self._ledger.rows)
        key = f"{self._key}.id"
        column = self._frame.column(self._source.id, key).take(self._ledger.rows)
        ids = filled_ids(column, key)
        remedy = (
            "Add a filter that leaves one row for each subject, choose which row is time zero, or keep the row nearest "
            "a day. To analyse every visit, choose repeated measures as the kind of outcome."
        )
        hint = 'In a plan, index = { order = "LINE", take = "first" } chooses the row that is time zero.'
        refuse_repeats(column, ids, key, remedy, self._frame.file, hint)
        return ids

    def _require_two(self, flow: Flow) -> None:
        if flow.analysed < 2:
            name, remedy = self._source.outcome or "", "Check the outcome, the arms and the filters."
            if yes := outcome.yes_or_blank(self._frame.peek(name)):
                remedy = f"{name} is {yes} or blank: if a blank means no, recode it."
            raise refusal(
                f"{self._key}.outcome" if flow.missing_outcome or flow.group == "external" else f"trial.{flow.group}",
                f"In {self._name}, {GROUP_WORDS[flow.group]} would be {counted(flow.analysed, 'subject')} with an "
                f"outcome ({flow.missing_outcome:,} without), and a group needs at least two. {remedy}",
            )
