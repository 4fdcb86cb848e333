"""Small pieces of the sentences that the engine writes."""

import difflib
import re
from collections.abc import Iterable, Sequence

# Units are free text, in which a final s need be no plural, as in "ms" or "mmol/s".
_PLURAL_UNITS = re.compile(
    r"^((?:\S+ )?(?:point|unit|letter|event|(?:milli|centi|kilo)?(?:met(?:re|er)|lit(?:re|er)|gram)"
    r"|second|minute|hour|day|week|month|year))s\b",
    re.IGNORECASE,
)


def plain(value: float | str | bool) -> str:
    """A value as a person would type it, and exactly: 1, not 1.0."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e18 else repr(float(value))


def quoted(value: float | str | bool) -> str:
    text = plain(value)
    return f"“{text if len(text) <= 80 else text[:79] + '…'}”"


def abridged(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1].rstrip() + "…"


def listing(items: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def with_units(printed: str, units: str) -> str:
    """A number and its units: "2 points", but "1 point"."""
    if printed in ("1", "−1"):
        units = _PLURAL_UNITS.sub(r"\1", units)
    return f"{printed} {units}"


def nearest(wanted: str, known: Sequence[str], cutoff: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wanted.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def suggestion(wanted: str, known: Sequence[str]) -> str:
    """The remedy for an unknown name: the nearest one, or else those there are."""
    if close := nearest(wanted, known[:5000]):
        return f"Did you mean {quoted(close)}?"
    return f"Choose from {listing(map(quoted, known), 'or')}." if known else "There are none to choose from."


def inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
