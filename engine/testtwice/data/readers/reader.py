"""What every format's reader provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from testtwice.arrays import Ints
from testtwice.data.column import Column
from testtwice.progress import Progress


@dataclass(frozen=True, eq=False)
class Layout:
    """What is known of a table before any column is loaded."""

    names: tuple[str, ...]
    rows: int
    read_as: tuple[str, ...]  # how it was read, in phrases
    lines: Sequence[int] | Ints | None = None
    warnings: tuple[str, ...] = ()


class Request(NamedTuple):
    position: int
    as_text: bool = False


class Reader(Protocol):
    layout: Layout

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]: ...
