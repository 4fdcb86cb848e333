"""How much input is taken. docs/data.md states the same."""

from testtwice.errors import refusal

MOST_BYTES = 5_000_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 10_000


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise refusal("", f"{name} holds more than 5 GB, which is the limit. Ask for an extract of it.")


def check_shape(name: str, rows: int = 0, columns: int = 0) -> None:
    for count, most, noun in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise refusal("", f"{name} has more than {most:,} {noun}, which is the limit. Ask for an extract of it.")
