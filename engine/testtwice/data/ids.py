"""Subjects' ids, which are text."""

import re

import numpy as np
import pandas as pd

from testtwice.arrays import Ints, Texts
from testtwice.data.column import Column
from testtwice.errors import refusal
from testtwice.wording import counted, quoted

_WHOLE_WITH_POINT = re.compile(r"(0|[1-9]\d*)[.,]0")


def row_numbers(rows: Ints) -> Texts:
    return np.array(list(map(str, (rows + 1).tolist())), dtype=object)


def id_texts(column: Column) -> Texts:
    """A program that stored whole-number ids as floats wrote 17.0 for 17."""
    texts = column.texts()
    if all(not text or _WHOLE_WITH_POINT.fullmatch(text) for text in texts):
        return np.array([text[:-2] for text in texts], dtype=object)
    return texts


def unique_ids(column: Column, key: str) -> Texts:
    ids = id_texts(column)
    if (blank := ids == "").any():
        raise refusal(
            key,
            f"{column.name} is empty in {column.place(int(blank.argmax()))}. "
            "Fill it in, or choose no id, so that each row is a subject.",
        )
    if (again := pd.Series(ids, dtype=object).duplicated().to_numpy()).any():
        first, second = np.flatnonzero(ids == ids[again.argmax()])[:2].tolist()
        raise refusal(
            key,
            f"Subject {quoted(ids[first])} is left twice, in {column.place(first)} and in {column.place(second)} "
            f"({counted(int(again.sum()), 'extra row')} in all). Add a filter that leaves one row for each subject.",
        )
    return ids
