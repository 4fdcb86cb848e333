"""The sponsor's own choice of controls: a file of pairs, a flag, or a column of subject weights."""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Ints, Texts
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem, raise_any, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing, quoted
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.selection import Subjects
from testtwice.data.name_hints import NO, YES
from testtwice.data.preparing.joining import Names, filled_ids, id_texts, positions_in, row_numbers
from testtwice.data.readers.reader import Request
from testtwice.data.table import DataTable
from testtwice.plan.schema import SponsorMatch

MATCH_KEY, WEIGHTS_KEY = "matching.sponsor", "weighting.column"


@dataclass(frozen=True, eq=False)
class Chosen:
    """Positions among the treated, and in the pool."""

    controls: Ints
    pairs: tuple[Ints, Ints] | None
    cautions: tuple[Caution, ...] = ()


def from_flag(cohort: Cohort, name: str) -> Chosen:
    flagged, key = [], f"{MATCH_KEY}.flag"
    for pool in cohort.pools:
        pool.frame.refuse_role(name, key, "Choose the column that marks the matched controls.")
        column = pool.column(name, key).named(name)
        levels = column.levels()
        if (unclear := ~levels.among([*YES, *NO]) & (levels.codes >= 0)).any():
            coding = "A flag is Y or 1 for a matched control, and N, 0 or empty otherwise."
            raise refusal(key, f"{column.first_holding(unclear)}. {coding} Recode it, or choose another column.")
        flagged.append(levels.among(YES))
    return Chosen(_at_least_two(np.flatnonzero(np.concatenate(flagged)), key), None)


def from_pairs(cohort: Cohort, sponsor: SponsorMatch, table: DataTable, progress: Progress) -> Chosen:
    named = {"treated": sponsor.treated, "external": sponsor.external}
    raise_any(
        Problem(f"{MATCH_KEY}.{side}", f"Choose the column of {side} ids.", unset=True)
        for side, name in named.items()
        if not name
    )
    names = Names(table.layout.names, table.file.name)
    requests = [Request(names.find(name or "", f"{MATCH_KEY}.{side}"), as_text=True) for side, name in named.items()]
    positions, cautions = [], []
    sides = (("treated", [cohort.treated], cohort.treated.ids), ("external", cohort.pools, cohort.pool_ids))
    columns = table.columns(requests, f"{MATCH_KEY}.file", progress)
    for (side, groups, analysed), column in zip(sides, columns, strict=True):
        key = f"{MATCH_KEY}.{side}"
        ids = filled_ids(column, key)
        found = positions_in(analysed, ids)
        absent = set(ids[found < 0])
        if unknown := absent.difference(*(_every_id(group) for group in groups if absent)):
            row = next(row for row, name in enumerate(ids) if name in unknown)
            where = "the trial" if side == "treated" else "the pool"
            raise refusal(
                key,
                f"{quoted(ids[row])}, in {column.place(row)}, is not in {where} ({counted(len(unknown), 'such id')} in "
                f"all). Ids there look like {quoted(analysed[0])}, and are text: 001 is not 1. Check the column and "
                "the subject id.",
            )
        if absent:
            headline = (
                f"The sponsor's pairs name {counted(len(absent), f'{side} subject')} whom the arms, the filters or a "
                f"missing outcome leave out here, and who {'is' if len(absent) == 1 else 'are'} not analysed."
            )
            cautions.append(Caution("sponsor-pairs-left-out", Severity.SERIOUS, key, headline))
        if side == "external":
            _refuse_reuse(ids, table.file.name, key)
        positions.append(found)
    treated, controls = positions
    whole = (treated >= 0) & (controls >= 0)
    if unmatched := len(cohort.treated.ids) - len(set(treated[whole].tolist())):
        headline = f"The sponsor's pairs leave {counted(unmatched, 'treated subject')} without a control."
        detail = "All the treated are analysed."
        cautions.append(Caution("sponsor-treated-unpaired", Severity.NOTE, f"{MATCH_KEY}.treated", headline, detail))
    kept = _at_least_two(np.sort(controls[controls >= 0]), f"{MATCH_KEY}.external")
    return Chosen(kept, (treated[whole], controls[whole]), tuple(cautions))


def _every_id(group: Subjects) -> Texts:
    frame = group.frame
    return id_texts(frame.column(frame.source.id, MATCH_KEY)) if frame.source.id else row_numbers(np.arange(frame.rows))


def _refuse_reuse(ids: Texts, file: str, key: str) -> None:
    distinct, counts = np.unique(ids, return_counts=True)
    if (counts > 1).any():
        raise refusal(
            key,
            f"{file} uses a control more than once: {listing(map(quoted, distinct[counts > 1]), most=5)}. The tests "
            "need each control to be a different subject. Ask for a match without replacement.",
        )


def _at_least_two(controls: Ints, key: str) -> Ints:
    if len(controls) < 2:
        found = f"The sponsor's match has {counted(len(controls), 'control')} in the pool"
        raise refusal(key, f"{found}, and a group needs at least two. Check the column and the external filters.")
    return controls


def weights_in(cohort: Cohort, name: str) -> Floats:
    """One for each of the pool. At least two are above 0."""
    weights = np.concatenate([_weights_of(pool, name) for pool in cohort.pools])
    if (positive := int(np.count_nonzero(weights))) < 2:
        raise refusal(
            WEIGHTS_KEY,
            f"{name} is 0 for {'all but one' if positive else 'all'} of the external controls, and a group needs at "
            "least two with a weight above 0. Check the column and the external filters.",
        )
    return weights


def _weights_of(pool: Subjects, name: str) -> Floats:
    pool.frame.refuse_role(name, WEIGHTS_KEY, "Choose the column that holds the sponsor's weights.")
    column = pool.column(name, WEIGHTS_KEY)
    remedy = "A weight is a number, 0 or more, and 0 leaves the subject out. Correct it, or choose another column."
    weights = column.as_numbers(WEIGHTS_KEY, remedy)
    if (missing := np.isnan(weights)).any():
        count, first = counted(int(missing.sum()), "external control"), column.first_place(missing)
        raise refusal(WEIGHTS_KEY, f"{name} is missing for {count}, first in {first}. {remedy}")
    if (negative := weights < 0).any():
        value = quoted(column.texts()[negative][0])
        raise refusal(WEIGHTS_KEY, f"{name} is negative, {value}, in {column.first_place(negative)}. {remedy}")
    return weights
