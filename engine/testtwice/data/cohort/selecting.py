"""From a source's rows to its groups of subjects."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from testtwice.core.arrays import Floats, Mask, Texts
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.errors import InputError, Problem, collecting, raise_any, refusal
from testtwice.core.wording import counted, plain, quoted
from testtwice.data import adam
from testtwice.data.cohort import plausibility
from testtwice.data.cohort.ledger import GroupName, Ledger, rule_for_own_rows
from testtwice.data.cohort.selection import Selection, Subjects
from testtwice.data.cohort.visits import VisitChoice, VisitRows
from testtwice.data.preparing import filters, outcome, units
from testtwice.data.preparing.filters import is_nearest, target_of, window_of
from testtwice.data.preparing.frame import Frame
from testtwice.data.preparing.joining import filled_ids, refuse_repeats, row_numbers
from testtwice.plan.checks import filter_problems
from testtwice.plan.schema import Filter, Nearest, Plan, Trial, Value
from testtwice.results.analysis import Flow


def members_of_arms(frame: Frame, trial: Trial, single_arm: bool, cautions: list[Caution]) -> dict[GroupName, Mask]:
    """The rows of each chosen arm, and of "other" if any are left. What looks amiss is added to `cautions`."""
    if not trial.arm:
        raise InputError(Problem("trial.arm", "Choose the column that holds each subject's arm.", unset=True))
    column = frame.column(trial.arm, "trial.arm")
    disclosure = frame.disclosure(column)
    levels = disclosure.levels
    cautions += disclosure.about_spellings("trial.arm")
    problems = []
    members: dict[GroupName, Mask] = {}
    for group, value in chosen_arms(trial, single_arm).items():
        if value is None:
            problems.append(Problem(f"trial.{group}", f"Choose the {group} arm.", unset=True))
        elif levels.absent([value]):
            remedy = f"Choose from {levels.listed()}." if levels.keys else "The column is empty: choose another."
            problems.append(
                Problem(f"trial.{group}", f"No row of {frame.name} has {quoted(value)} in {column.name}. {remedy}")
            )
        else:
            members[group] = levels.among([value])
    raise_any(problems)
    if not single_arm and (members["treated"] & members["control"]).any():
        raise refusal(
            "trial.control", f"{quoted(trial.control or 0)} is the treated arm too. Choose two different arms."
        )
    if (others := ~np.logical_or.reduce(list(members.values()))).any():
        members["other"] = others
    cautions += plausibility.about_stray_arms(column.name, levels, others[: frame.file.rows])
    if unknown := int((levels.codes[frame.file.rows :] < 0).sum()):
        cautions.append(
            Caution(
                "arm-unknown",
                Severity.SERIOUS,
                "trial.arm",
                f"With no row in {frame.name}, the arm is unknown for {counted(unknown, 'subject')}, who "
                "count under other arms and not as missing.",
                "Choosing the arm from the subject-level file would place them.",
            )
        )
    return members


def chosen_arms(trial: Trial, single_arm: bool) -> dict[GroupName, Value | None]:
    """The value that marks each arm, or None where it is not chosen yet."""
    if single_arm:
        return {"treated": trial.treated}
    return {"treated": trial.treated, "control": trial.control}


GROUP_WORDS = {"treated": "the treated arm", "control": "the control arm", "external": "the external controls"}


class SelectionContext(Struct, frozen=True):
    """What the rest of the plan means for which of a source's rows are taken, and how they are counted."""

    outcome_needs: tuple[str, ...] = ()  # the model's columns, such as an event flag, which the nearest row should have
    own_rows: Filter | None = None  # in a file that stacks several sources
    time_unit: str | None = None  # the trial's, to which an external source's times are converted

    @classmethod
    def of(cls, plan: Plan, key: str, time_unit: str | None = None) -> "SelectionContext":
        source = plan.sources[key]
        needs = tuple(filter(None, (plan.model.flag, plan.model.exposure))) if source.nearest else ()
        return cls(needs, rule_for_own_rows(source, plan.sources_in_use.values()) if source.id else None, time_unit)


def select(
    frame: Frame, also_needed: Sequence[str], single_arm: bool, visits: VisitChoice | None, context: SelectionContext
) -> Selection:
    """With `visits`, the data are long: a subject may have a row at each of them."""
    source = frame.source
    days = source.nearest.column if source.nearest else None
    named = {"id": source.id, "outcome": source.outcome, "subtract": source.subtract, "nearest.column": days}
    named |= {f"where.{index}": rule.column for index, rule in enumerate(source.where)}
    standard = adam.IMPUTATION, adam.CENSORING_FLAG, adam.UNIT
    frame.preload([*named.values(), getattr(source, "arm", None), *standard, *also_needed])
    problems = [*frame.problems, *outcome.outcome_problems(frame)]
    for index, rule in enumerate(source.where):
        problems += filter_problems(rule, f"{frame.key}.where.{index}")
    for field, name in named.items():
        with collecting(problems):
            if name:
                frame.column(name, f"{frame.key}.{field}")
    frame.prepare(problems)
    with collecting(problems):
        selector = _Selector(frame, single_arm, context)
    raise_any(problems)
    return selector.select(visits)


class _Selector:
    def __init__(self, frame: Frame, single_arm: bool, context: SelectionContext) -> None:
        self._single_arm, self._outcome_needs, self._time_unit = single_arm, context.outcome_needs, context.time_unit
        self._frame, self._source, self._key = frame, frame.source, frame.key
        self._name = getattr(frame.source, "name", None) or frame.name
        self._cautions: list[Caution] = []
        self._private_settings: set[str] = set()
        self._members: dict[GroupName, Mask] = {"external": np.ones(frame.rows, dtype=bool)}
        has_arm = None
        if isinstance(frame.source, Trial) and single_arm and not frame.source.arm and frame.source.treated is None:
            self._members = {"treated": np.ones(frame.rows, dtype=bool)}
        elif isinstance(frame.source, Trial):
            self._members = members_of_arms(frame, frame.source, single_arm, self._cautions)
            has_arm = ~frame.column(frame.source.arm or "", "trial.arm").missing()
        self._ledger = Ledger(frame, has_arm, context.own_rows)

    def select(self, choice: VisitChoice | None) -> Selection:
        frame, source, ledger = self._frame, self._source, self._ledger
        self._leave_out_unlisted()
        if isinstance(source, Trial) and "other" in self._members:
            self._leave_out_other_arms(source)
        for index, rule in enumerate(source.where):
            self._filter(rule, f"{self._key}.where.{index}")
        visits = VisitRows(frame, ledger, choice, self._members.get("treated")) if choice else None
        if source.nearest:
            self._keep_nearest(source.nearest)
        ids = visits.ids if visits else self._unique_ids()
        outcomes = outcome.outcomes_of(frame, ledger.rows, self._cautions)
        outcomes, time_unit, converted = units.in_one_unit(frame, ledger.rows, outcomes, self._time_unit)
        for sentence in converted:
            headline = Sentence(f"In {self._name}, ", sentence)
            self._cautions.append(Caution("times-converted", Severity.NOTE, f"{self._key}.outcome", headline))
        groups, flow = self._groups(ids, outcomes, visits)
        if self._single_arm and isinstance(source, Trial):
            groups["control"] = groups["treated"].nobody()
        done = [*frame.done, *converted]
        if discarded := sum(part.imputed_as_missing or 0 for part in flow):
            done.append(
                Sentence(f"Counted as missing: {counted(discarded, 'imputed outcome')} ({adam.IMPUTATION} is set).")
            )
        if source.subtract or source.responder:
            done.append(Sentence(f"The outcome is {outcome.describe(source)}."))
        return Selection(
            frame,
            self._name,
            groups,
            tuple(flow),
            ledger.rules,
            tuple(done),
            (*frame.cautions, *self._cautions),
            frozenset(frame.private_settings | self._private_settings),
            ledger.rows[np.isnan(outcomes)],
            visits.schedule if visits else None,
            time_unit,
        )

    def _groups(
        self, ids: Texts, outcomes: Floats, visits: VisitRows | None
    ) -> tuple[dict[GroupName, Subjects], list[Flow]]:
        """Of the rows that are left, those with an outcome."""
        frame, rows = self._frame, self._ledger.rows
        imputed = outcome.imputed_rows(frame, rows)
        discarded = outcome.discarded_rows(frame, rows) & ~np.isnan(outcomes)
        discards = self._source.imputed == "missing"
        if discards and imputed is None:
            headline = (
                f"Imputed outcomes are to count as missing, but {frame.name} has no {adam.IMPUTATION} to mark them."
            )
            self._cautions.append(Caution("imputation-unmarked", Severity.NOTE, f"{self._key}.imputed", headline))
        groups: dict[GroupName, Subjects] = {}
        flow = []
        for group, members in self._members.items():
            kept = members[rows] & ~np.isnan(outcomes) & ~discarded
            if visits:
                subjects = Subjects.of_courses(frame, visits.courses(kept, outcomes, imputed))
            else:
                flagged = None if imputed is None else imputed[kept]
                subjects = Subjects(frame, rows[kept], ids[kept], outcomes[kept], flagged)
            with_imputed = None if subjects.imputed is None else int(subjects.imputed.sum())
            part = self._ledger.flow(self._name, group, members, subjects.rows, with_imputed)
            if discards and imputed is not None:
                part = structs.replace(part, imputed_as_missing=int((members[rows] & discarded).sum()))
            flow.append(part)
            if group != "other":
                self._require_two(part)
                groups[group] = subjects
        return groups, flow

    def _leave_out_unlisted(self) -> None:
        frame = self._frame
        if (
            frame.join
            and frame.subjects
            and not (listed := frame.join.subject_row[self._ledger.subject_rows()] >= 0).all()
        ):
            self._ledger.keep_subjects(f"listed in {frame.subjects.name}", listed)
            self._cautions.append(
                Caution(
                    "not-in-subject-file",
                    Severity.SERIOUS,
                    f"{self._key}.subjects",
                    f"Left out for not being in {frame.subjects.name}: {counted(int((~listed).sum()), 'subject')} of "
                    f"{frame.name}.",
                )
            )

    def _leave_out_other_arms(self, trial: Trial) -> None:
        ledger, in_arms = self._ledger, ~self._members["other"]
        rule = f"{trial.arm} is {' or '.join(plain(arm or 0) for arm in chosen_arms(trial, self._single_arm).values())}"
        if not ledger.counts_subjects:
            ledger.keep_rows(rule, in_arms[ledger.rows])
            return
        ledger.keep_subjects(rule, ledger.have_a_row_among(in_arms))
        if not in_arms[ledger.rows].all():  # as in a crossover, or where baseline rows have no arm
            ledger.keep_rows(f"{rule} on that row", in_arms[ledger.rows])

    def _filter(self, rule: Filter, key: str) -> None:
        ledger, column = self._ledger, self._frame.column(rule.column or "", key)
        about_subjects, before = ledger.is_about_subjects(column), ledger.rows
        rows = ledger.subject_rows() if about_subjects else before
        verdicts = filters.apply(rule, column, rows, key, self._frame.disclosure(column))
        self._cautions += verdicts.cautions
        if verdicts.private:
            self._private_settings.add(key)
        if about_subjects:
            # Of a subject with no row, a column that only the file has is unknown, not failed.
            only_in_file = (
                self._frame.subjects and self._frame.file.has(column.name) and not self._frame.subjects.has(column.name)
            )
            unknown = (rows >= self._frame.file.rows) & column.take(rows).missing() & bool(only_in_file)
            ledger.keep_subjects(verdicts.rule, verdicts.passed | unknown)
        else:
            ledger.keep_rows(verdicts.rule, verdicts.passed)
        for group, members in self._members.items():
            if group != "other" and not members[ledger.rows].any():
                raise filters.leaves_nobody(rule, column.take(before[members[before]]), GROUP_WORDS[group], key)

    def _keep_nearest(self, choice: Nearest) -> None:
        key, frame, ledger = f"{self._key}.nearest", self._frame, self._ledger
        window = window_of(choice, key)
        if not self._source.id:
            raise InputError(
                Problem(f"{self._key}.id", "Choose the subject id, to find each subject's nearest row.", unset=True)
            )
        column = frame.column(window.column or "", f"{key}.column")
        target = target_of(choice, column, f"{key}.target")
        inside = filters.apply(window, column, ledger.rows, f"{key}.column", frame.disclosure(column)).passed
        if not inside.any():
            raise filters.leaves_nobody(window, column.take(ledger.rows), frame.name, f"{key}.target")
        ledger.keep_rows(filters.describe(window), inside)
        ids = filled_ids(frame.column(self._source.id, f"{self._key}.id").take(ledger.rows), f"{self._key}.id")
        measured = outcome.complete_rows(frame, ledger.rows, self._outcome_needs)
        days = column.take(ledger.rows).as_numbers_or_dates(f"{key}.column", "Choose a column of days or dates.")
        rule = f"{choice.column} is the subject's nearest to {plain(choice.target or 0)} (of two, the {choice.tie})"
        ledger.keep_rows(rule, is_nearest(ids, days - target, measured, choice))

    def _unique_ids(self) -> Texts:
        if not self._source.id:
            return row_numbers(self._ledger.rows)
        key = f"{self._key}.id"
        column = self._frame.column(self._source.id, key).take(self._ledger.rows)
        ids = filled_ids(column, key)
        refuse_repeats(
            column,
            ids,
            key,
            "Add a filter that leaves one row for each subject, or keep the row nearest a day. To analyse every visit, "
            "choose repeated measures as the kind of outcome.",
            self._frame.file,
        )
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
