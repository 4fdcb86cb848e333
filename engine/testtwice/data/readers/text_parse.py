"""Columns out of checked blocks of delimited text, parsed by pandas on all cores."""

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from testtwice.arrays import Floats, Ints, Texts
from testtwice.data.readers.text_scan import Scan

# Text is quicker to read as "levels" if it has few distinct values, and as "short" if none is long.
Kind = Literal["number", "levels", "short", "text"]
Parsed = Floats | Texts | tuple[Ints, Texts] | None  # numbers, texts, or codes into texts
SHORT = 24

NATIVE_MISSING = ["", "NA", "."]
THREADS = min(os.cpu_count() or 1, 8)
BYTES_AT_ONCE = 3 << 20
DTYPES = {"levels": "category", "short": f"S{SHORT}", "text": "object"}


@dataclass(frozen=True)
class Parser:
    scan: Scan
    delimiter: str
    decimal: str | None

    def parse(self, blocks: Iterable[bytes], kinds: Mapping[int, Kind]) -> dict[int, Parsed]:
        """By position; None for a column that turns out not to be of its kind."""
        numbers = {at: np.empty(self.scan.records) for at, kind in kinds.items() if kind == "number"}
        running: deque[Future[dict[int, Any]]] = deque()
        batches = []
        with ThreadPoolExecutor(THREADS) as pool:
            for rows, batch in self._batches(blocks):
                targets = {at: values[rows] for at, values in numbers.items()}
                running.append(pool.submit(self._parse_batch, batch, rows.stop - rows.start, kinds, targets))
                if len(running) > THREADS:
                    batches.append(running.popleft().result())
            batches += [future.result() for future in running]
        kept = slice(None) if self.scan.kept is None else self.scan.kept
        parsed: dict[int, Parsed] = {}
        for at, kind in kinds.items():
            parts = [batch[at] for batch in batches]
            if any(part is None for part in parts):
                parsed[at] = None
            elif kind == "levels":
                joined = union_categoricals(parts)
                parsed[at] = joined.codes[kept], joined.categories.to_numpy(dtype=object)
            else:
                parsed[at] = (numbers[at] if kind == "number" else np.concatenate(parts))[kept]
        return parsed

    def _batches(self, blocks: Iterable[bytes]) -> Iterator[tuple[slice, list[bytes]]]:
        """Whole records, since a quoted cell may run over several lines."""
        scan, batch, lines, done = self.scan, list[bytes](), 0, 0
        size = min(BYTES_AT_ONCE, scan.size // (4 * THREADS))
        for number, (block, count) in enumerate(zip(blocks, scan.block_lines, strict=True), 1):
            batch.append(block)
            lines += count
            unfinished = int(np.searchsorted(scan.continued, lines))
            mid_record = unfinished > 0 and scan.continued[unfinished - 1] == lines - 1
            if number == len(scan.block_lines) or (sum(map(len, batch)) >= size and not mid_record):
                end = min(lines - unfinished, scan.records)
                if end > done:
                    yield slice(done, end), batch
                batch, done = [], end

    def _parse_batch(
        self, batch: list[bytes], count: int, kinds: Mapping[int, Kind], targets: dict[int, Floats]
    ) -> dict[int, Any]:
        """Numbers go straight into their targets, to spare a copy."""
        # A header as wide as the widest row, so that pandas never guesses a width.
        header = self.delimiter.join(map(str, range(self.scan.width))).encode() + b"\n"
        content = b"".join([header, *batch])
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=self.delimiter,
            decimal=self.decimal or ".",
            usecols=[str(at) for at in kinds],
            index_col=False,
            nrows=count,
            dtype={str(at): DTYPES[kind] for at, kind in kinds.items() if kind != "number"},
            keep_default_na=False,
            na_values={str(at): NATIVE_MISSING for at, kind in kinds.items() if kind == "number"},
            skip_blank_lines=False,
            skipinitialspace=b'"' in content and b' "' in content,  # it halves the speed, so only before a quote
            low_memory=False,
        )
        if len(frame) != count:
            raise pd.errors.ParserError("its quotation marks do not pair up")
        found: dict[int, Any] = {}
        for at, kind in kinds.items():
            values = frame[str(at)]
            if kind == "short":
                found[at] = _decoded(values.to_numpy())
            elif kind != "number":
                found[at] = values.array if kind == "levels" else values.to_numpy()
            elif values.dtype.kind in (
                "if" if self.decimal else "i"
            ):  # with no mark known, only whole numbers are sure
                targets[at][:], found[at] = values.to_numpy(), targets[at]
            else:
                found[at] = None
        return found


def _decoded(cells: Any) -> Texts | None:
    """All at once, by ending each cell with \\r, which blocks never hold."""
    content = cells.view(np.uint8).copy()
    if content[SHORT - 1 :: SHORT].any():  # one may have been cut
        return None
    content[SHORT - 1 :: SHORT] = ord("\r")
    return np.fromiter(content.tobytes().translate(None, b"\0").decode().split("\r"), object, len(cells))
