"""Numbers as people write them, with either decimal mark."""

import math
import re
import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats

# In a column of numbers these mean missing. Among text they might not: NA is also North America.
MISSING_WORDS = frozenset(
    {"na", "n/a", "#n/a", "nan", "null", "#null!", ".", "._", *(f".{letter}" for letter in string.ascii_lowercase)}
)
_SPACERS = " '’\u00a0\u202f\u2009"


def _pattern(mark: str, grouper: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouper}{_SPACERS}]\d{{3}})+|\d+"
    return re.compile(
        rf"[-+−]?(?:(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.ASCII | re.I
    )


_STYLES = {
    mark: (_pattern(mark, grouper), str.maketrans(f"{mark}−", ".-", grouper + _SPACERS))
    for mark, grouper in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class DecimalMark:
    """A file's decimal mark, and how it is known."""

    mark: str | None = "."  # None: nothing in the file shows which
    chosen: bool = False  # by the reviewer, which settles every ambiguity


def parse(text: str, mark: str = ".") -> float:
    """NaN where the text is no number under this decimal mark."""
    pattern, translation = _STYLES[mark]
    return float(text.translate(translation)) if pattern.fullmatch(text) else math.nan


def is_numeral(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern, _ in _STYLES.values())


def mark_shown(texts: Iterable[str]) -> str | None:
    """The one decimal mark that some text allows while ruling out the other: 0,5 does, 1,234 does not."""
    shown: set[str] = set()
    for text in texts:
        # Once a point has shown itself, only a comma can add anything.
        if "," in text or ("." in text and ("." not in shown or text.count(".") > 1)):
            allowed = [mark for mark, (pattern, _) in _STYLES.items() if pattern.fullmatch(text)]
            if len(allowed) == 1:
                shown.add(allowed[0])
    return shown.pop() if len(shown) == 1 else None


def parse_column(texts: Sequence[str], decimal: DecimalMark) -> Floats:
    """One column's distinct texts as numbers. What is ambiguous stays NaN, to be refused if it is used."""
    if mark := decimal.mark if decimal.chosen else mark_shown(texts):
        return np.array([parse(text, mark) for text in texts], dtype=float)
    # The file's mark is taken as a decimal mark; a thousands separator needs this column's own evidence.
    doubtful = set(".,") - {decimal.mark}
    return np.array(
        [parse(text, decimal.mark or ".") if doubtful.isdisjoint(text) else math.nan for text in texts], dtype=float
    )
