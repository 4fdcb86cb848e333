"""Who is in a group that should not be: the other arm, treated patients in the pool, or the same person twice."""

from collections.abc import Iterator

import numpy as np

from testtwice.core.arrays import Ints, Mask
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.late import pd
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data import adam, name_hints
from testtwice.data.cohort.selection import Selection, Subjects, hashes_of
from testtwice.data.column import Levels, comparable
from testtwice.data.preparing.frame import Frame
from testtwice.data.questions.answers import AddFilter, Recode
from testtwice.plan.schema import Filter, Trial

MOST_IDS_IN_A_FILTER = 5000  # a plan is at most 1 MB
MOST_ARMS_NAMED = 2
FEWEST_IDS = 5  # with fewer different values, a column called "patient" is a category
BY_HAND = "Add a filter"  # the remedy where no filter can be found that leaves a pool
FILTER_BY_HAND = "give the external source a `where` that keeps only its own controls"


def arm_columns(frame: Frame) -> list[str]:
    """Those named as a column of arms usually is."""
    return list(dict.fromkeys(filter(None, map(frame.spelling, (*adam.ARMS, *name_hints.ARM_COLUMNS)))))


def about_swapped_arms(trial: Selection) -> Iterator[Caution]:
    source = trial.frame.source
    if not isinstance(source, Trial) or not source.arm or source.treated is None:
        return
    levels = trial.frame.peek(source.arm).levels()
    chosen = map(levels.position_of, source.arms)
    treated, *others = (levels.shown(position) for position in chosen if position is not None)
    control = others[0] if others else ""
    likeness = name_hints.likeness_to_control
    codes = comparable(treated), comparable(control)
    by_code = codes in name_hints.CONTROL_AND_TREATED or (codes[0] == 0 and isinstance(codes[1], float))
    if likeness(treated) <= likeness(control) and (not by_code or likeness(source.arm) == 2):
        return
    question = Question(
        asks="Are the arms the wrong way round?" if control else "Is the wrong arm taken as treated?",
        remedy="Yes: swap them" if control else "Yes: let me correct it",
        edits=(("trial.treated", source.control), ("trial.control", source.treated)) if control else (),
        denial="No, they are right" if control else "No, it is right",
        depends_on=("trial.arm", "trial.treated", "trial.control"),
        files=trial.frame.hashes,
        by_hand="" if control else "set `treated` under [trial] to the arm that had the treatment",
    )
    beside = f", and the control arm is {control}" if control else ""
    headline = f"In {source.arm}, the treated arm is {treated}{beside}."
    detail = "If that is backwards, so is the result."
    yield Caution("arms-swapped", Severity.GRAVE, "trial.treated", headline, detail, question)


def about_misspelt_arms(trial: Selection) -> Iterator[Caution]:
    """With a stray full stop, a subject would be left out as being of another arm."""
    source = trial.frame.source
    if not isinstance(source, Trial) or not source.arm:
        return
    chosen = {comparable(arm): arm for arm in source.arms}
    for label in trial.frame.peek(source.arm).levels().labels:
        if comparable(label) not in chosen and (meant := chosen.get(comparable(label.rstrip(".,; ")))) is not None:
            edits = (("trial.recode", Recode(source.arm, ((label, meant),))),)
            asks = f"Is {quoted(label)} the arm {quoted(meant)}?"
            question = Question(asks, "Yes: read it so", edits, "No, leave it out", label, files=trial.frame.hashes)
            headline = f"{source.arm} holds {quoted(label)}, which is left out as another arm."
            yield Caution("arm-misspelt", Severity.GRAVE, "trial.arm", headline, question=question)


def about_several_arms(trial: Selection) -> Iterator[Caution]:
    """A single arm with no arm column takes every row as treated, which is wrong if the file holds controls too."""
    frame = trial.frame
    for name in () if frame.arm else arm_columns(frame)[:1]:
        if (count := len(frame.peek(name, "trial.arm").take(trial.rows).levels().keys)) > 1:
            question = Question(
                asks=f"Does {name} name the arms?",
                remedy="Yes: choose the treated",
                edits=(("trial.arm", name),),
                denial="No, all are treated",
                about=name,
                files=frame.hashes,
                by_hand=f'set arm = "{name}" under [trial], and `treated` to one of its values',
            )
            headline = (
                f"Every subject in {frame.name} is taken as treated, but its column {name} has {count:,} different "
                "values."
            )
            yield Caution("several-arms-as-one", Severity.GRAVE, "trial.arm", headline, question=question)


def about_repeated_people(selection: Selection) -> Iterator[Caution]:
    """Each row is taken for a person, though a column that is likelier to name people than the chosen id repeats."""
    frame, rows = selection.frame, selection.rows

    def likeness(name: str) -> int:
        return name_hints.likeness_to_id(name, frame.original_name(name), frame.label(name))

    least = max(likeness(frame.source.id), 1) if frame.source.id else 0
    names = [name for name in dict.fromkeys(frame.names) if likeness(name) > least and not frame.role_of(name)]
    frame.preload(names)
    counts = {name: _rows_and_values(frame, name, rows) for name in names}
    # USUBJID settles it, though each site numbers its SUBJID from 1.
    settled = max((likeness(name) for name in names if counts[name] == (len(rows), len(rows))), default=0)
    repeating = [name for name in names if likeness(name) > settled and FEWEST_IDS <= counts[name][1] < counts[name][0]]
    if not repeating:
        return
    name = max(repeating, key=lambda name: (likeness(name), counts[name][1]))
    question = Question(
        asks=f"Does {name} say who the subject is?",
        remedy="Yes: make it the id",
        edits=((f"{frame.key}.id", name),),
        denial="No, each row is a person",
        about=name,
        files=frame.hashes,
    )
    headline = (
        f"Each row of {selection.name} is counted as a person, but {name} has only {counts[name][1]:,} different "
        f"values in {counts[name][0]:,} rows."
    )
    detail = "People who count twice make the tests reject too often. Keep one row for each."
    yield Caution("rows-as-people", Severity.GRAVE, f"{frame.key}.id", headline, detail, question)


def _rows_and_values(frame: Frame, name: str, rows: Ints) -> tuple[int, int]:
    """How many of the rows have a value, and how many different ones."""
    column = frame.peek(name, f"{frame.key}.id").take(rows)
    texts = column.texts()[~column.missing()]
    return len(texts), len(set(texts.tolist()))


def about_treated_patients(trial: Selection, external: Selection) -> Iterator[Caution]:
    """The pool has the trial's arm column, or one named like it, and some of its rows are marked as the treated are."""
    source, pool = trial.frame.source, external.groups["external"]
    if not isinstance(source, Trial) or not source.arm or source.treated is None:
        return
    frame = pool.frame
    for name in _arm_columns(pool, source):
        column = frame.peek(name)
        levels = column.take(pool.rows).levels()
        treated = int(levels.among([source.treated]).sum())
        if not treated:
            continue
        which = "the trial's arm column" if frame.same_column(name, source.arm) else "a column named like an arm"
        evidence = (
            f"{external.name} has {which}, {name}, and it is {plain(source.treated)}, as for the treated, in "
            f"{treated:,} of the pool's {counted(len(pool.rows), 'row')}."
        )
        in_trial = _in_trial(trial, pool) if frame.reads_same_rows_as(trial.frame) else np.zeros(len(pool.rows), bool)
        rule = _keeping_controls(name, levels, source, in_trial)
        if rule is None and source.control is not None and not in_trial.any():  # a filter may have kept the wrong arm
            rule = None if column.levels().absent([source.control]) else Filter(name, (source.control,))
        question = Question(
            asks="Does the external file hold treated patients too?",
            remedy=_on_button(rule),
            edits=((f"{frame.key}.where", AddFilter(rule or Filter())),),
            denial="All are controls",
            about=name,
            depends_on=("trial.arm", "trial.treated"),
            files=hashes_of(trial, external),
            by_hand="" if rule else FILTER_BY_HAND,
        )
        detail = "Treated patients among the controls hide an effect. If they are treated, filter them out of the pool."
        yield Caution("treated-in-pool", Severity.GRAVE, f"{frame.key}.where", evidence, detail, question)
        return


def about_shared_subjects(trial: Selection, external: Selection) -> Iterator[Caution]:
    pool = external.groups["external"]
    frame, shared = pool.frame, _in_trial(trial, pool)
    if not shared.any():
        return
    same_rows = frame.reads_same_rows_as(trial.frame)
    same_people = same_rows and bool(np.isin(pool.rows[shared], trial.rows).any())
    rule = _leaving_out(shared, trial, pool)
    by_id = rule is not None and frame.same_column(rule.column, frame.source.id)
    question = Question(
        asks="Are some of the trial's subjects among the external controls too?",
        remedy="Leave them out of the pool" if by_id else _on_button(rule),
        edits=((f"{frame.key}.where", AddFilter(rule or Filter())),),
        denial="Keep them on both sides" if same_people else "They are different people",
        about="rows" if same_people else "ids",
        depends_on=("trial.id", f"{frame.key}.id"),
        files=hashes_of(trial, external),
        by_hand="" if rule else FILTER_BY_HAND,
    )
    found = f"{counted(int(shared.sum()), 'subject')}{'' if same_rows else ' by id'}"
    headline = f"Found both in the trial and among the external controls of {external.name}: {found}."
    detail = "The tests assume that nobody is in both. If these are the same people, filter them out of the pool."
    yield Caution("subjects-on-both-sides", Severity.GRAVE, f"{frame.key}.where", headline, detail, question)


def _in_trial(trial: Selection, pool: Subjects) -> Mask:
    if trial.frame.source.id and pool.frame.source.id:
        ids = np.concatenate([group.ids for group in trial.groups.values()])
        return pd.Series(pool.ids, dtype=object).isin(ids).to_numpy()
    if pool.frame.reads_same_rows_as(trial.frame):
        return np.isin(pool.rows, trial.rows)
    return np.zeros(len(pool.rows), dtype=bool)


def _arm_columns(pool: Subjects, source: Trial) -> list[str]:
    frame = pool.frame
    if own := frame.spelling(source.arm):
        return [own]
    # Any column called "group" may hold a 1, but hardly the name of the trial's drug.
    by_name = isinstance(source.treated, str) and sum(map(str.isalpha, source.treated)) > 2
    names = [
        name
        for name in frame.names
        if name.upper() in adam.ARMS or name_hints.suggests_arm(name) or (by_name and name_hints.SOURCE.found_in(name))
    ]
    frame.preload(names)
    return [name for name in names if not frame.role_of(name)]


def _keeping_controls(name: str, levels: Levels, source: Trial, in_trial: Mask) -> Filter | None:
    """The control arm, if the pool has controls of its own; otherwise whatever is in neither of the trial's arms."""
    if source.control is not None and (levels.among([source.control]) & ~in_trial).sum() >= 2:
        return Filter(name, (source.control,))
    others = ~levels.among(source.arms)
    if others.sum() < 2:
        return None
    codes = np.unique(levels.codes[others])
    if len(codes) == 1 and codes[0] >= 0:
        return Filter(name, (levels.labels[codes[0]],))
    return Filter(name, not_in=tuple(arm for arm in source.arms if not levels.absent([arm])))


def _leaving_out(shared: Mask, trial: Selection, pool: Subjects) -> Filter | None:
    """A filter that removes just these from the pool: the opposite of one that made the trial, or else their ids."""
    if (~shared).sum() < 2:
        return None
    frame, source = pool.frame, trial.frame.source
    choices = [(rule.column, rule.one_of) for rule in source.where if rule.one_of]
    if isinstance(source, Trial):
        choices.insert(0, (source.arm, source.arms))
    for name, values in choices:
        if name and frame.has(name):
            column = frame.peek(name)
            if not frame.disclosure(column).names_subjects(values):  # since the button, and so the report, names them
                levels = column.take(pool.rows).levels()
                if np.array_equal(levels.among(values), shared):
                    return Filter(name, not_in=tuple(value for value in values if not levels.absent([value])))
    if frame.source.id and shared.sum() <= MOST_IDS_IN_A_FILTER:
        ids = frame.column(frame.source.id, frame.key).take(pool.rows[shared]).texts()
        return Filter(frame.source.id, not_in=tuple(ids.tolist()))
    return None


def _on_button(rule: Filter | None) -> str:
    if rule is None:
        return BY_HAND
    values = listing(map(plain, rule.values), "or", most=MOST_ARMS_NAMED)
    return f"{'Keep only' if rule.one_of else 'Leave out'} {rule.column} = {values}"
