"""How much input is taken. docs/files.md states the same."""

import sys

from testtwice.core.errors import refusal
from testtwice.core.late import psutil

MOST_BYTES = 5_000_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 10_000
DEEPEST_JSON = 16
LITTLE_MEMORY = 10_000_000  # bytes, for which asking the system takes longer than the work


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise refusal("", f"{name} holds more than 5 GB, which is the limit. Ask for an extract of it.")


def check_shape(name: str, rows: int = 0, columns: int = 0) -> None:
    for count, most, noun in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise refusal("", f"{name} has more than {most:,} {noun}, which is the limit. Ask for an extract of it.")


def check_memory(name: str, needed: float) -> None:
    """Refuse beforehand: a system that runs out swaps for minutes, or ends the process without a word."""
    if needed > LITTLE_MEMORY and needed > (available := _available_memory()):
        raise refusal(
            "",
            f"{name} needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB is free. "
            "Close other programs, or ask for an extract with fewer rows.",
        )


def _available_memory() -> int:
    available: int = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            available = min(available, max(cap - process.memory_info().vms, 0))
    return available
