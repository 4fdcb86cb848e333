"""Delimited text, as programs and people save it.

The first lines show the dialect: the delimiter, the header, and whether rows begin with names. The csv module then
checks every row and tells which are subjects, since pandas would pad a short row and cut a long one without a word.
Last, pandas loads the columns that are asked for.
"""

import csv
import io
import re
from array import array
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from testtwice.core.arrays import Ints
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.late import pd
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, quoted
from testtwice.data.column import Column
from testtwice.data.limits import MOST_ROWS, check_shape
from testtwice.data.numerals import DecimalMark, is_numeral, mark_shown
from testtwice.data.readers import encoding, grid
from testtwice.data.readers.grid import MOST_NOTES, NoteFinder, Row, SummaryRuns, set_aside_cautions
from testtwice.data.readers.reader import InputFile, Layout, Request
from testtwice.plan.schema import Reading

PASSAGE = 200_000  # characters
LONGEST_LINE = 10_000_000
CELLS_AT_ONCE = 1_000_000
NATIVE_MISSING = ["", "NA", "."]
# A comma loses a tie, since it is also a decimal mark.
MARKS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
DELIMITERS = MARKS | {" ": "spaces"}
SAMPLE_LINES = 300
SAMPLE_CELLS = 3000


@dataclass(frozen=True)
class Dialect:
    """What the first lines show."""

    delimiter: str
    skips_spaces: bool  # after a delimiter, so that a run of spaces is one delimiter
    header: Row
    rows_above: int
    header_end: int  # the count of lines up to the header's last
    sample: Sequence[Row]  # of the rows below the header
    has_row_names: bool  # which the header had no field for
    is_padded: bool  # some row has a space after each delimiter


@dataclass(frozen=True, eq=False)
class TextRows:
    """A record is a subject's row, a note or an empty line."""

    records: int  # up to the last subject
    lines: Sequence[int] | Ints  # of each subject's row, in the file
    kept: Ints | slice  # the records that are subjects
    set_aside: Sequence[Row] = ()
    empty: int = 0


class DelimitedReader:
    """The `Reader` of CSV and its like."""

    def __init__(self, file: InputFile, reading: Reading, progress: Progress) -> None:
        self._file = file
        self._decoding = encoding.decoding_of_file(file, reading.encoding, progress)
        with self._faults_explained():
            self._find_table(reading, progress)

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        """pandas parses plain numbers itself, which is several times faster. Only a column that fails is reread."""
        wanted = [Request(self._positions[position], as_text) for position, as_text in requests]
        verbatim = {at for at, as_text in wanted if as_text}
        with self._faults_explained():
            loaded = self._load({at: at not in verbatim and self._looks_numeric(at) for at, _ in wanted}, progress)
            if failed := [at for at, _ in wanted if at not in loaded]:
                loaded |= self._load(dict.fromkeys(failed, False), progress)
        return [
            Column.from_texts(loaded[at], None if as_text else self._decimal)
            if loaded[at].dtype == object
            else Column(loaded[at])
            for at, as_text in wanted
        ]

    def _find_table(self, reading: Reading, progress: Progress) -> None:
        name = self._file.name
        first_lines = islice(chain.from_iterable(map(io.StringIO, self._passages(0, progress))), SAMPLE_LINES)
        self._dialect = dialect = _dialect_of(name, list(first_lines), reading)
        self._rows = rows = _find_rows(name, self._passages(dialect.header_end, progress), dialect)
        self._sample = [row for row in dialect.sample[: rows.records] if row not in rows.set_aside]
        shown = mark_shown({cell.strip() for row in self._sample for cell in row})
        usual = None if dialect.delimiter == ";" else "."
        self._decimal = DecimalMark(reading.decimal or shown or usual, chosen=bool(reading.decimal))
        names = grid.column_names(dialect.header, self._sample)
        self._positions = list(names)
        self.layout = Layout(
            names=tuple(names.values()),
            rows=len(rows.lines),
            lines=rows.lines,
            read_as=(
                f"{encoding.shown(self._decoding.encoding)} text",
                f"separated by {DELIMITERS.get(dialect.delimiter, quoted(dialect.delimiter))}",
                *({".": ["decimal point"], ",": ["decimal comma"], None: []}[self._decimal.mark]),
                *grid.surroundings(dialect.rows_above, rows.empty, len(rows.set_aside)),
            ),
            cautions=(
                *set_aside_cautions(name, rows.set_aside),
                *([_row_name_caution(name)] if dialect.has_row_names else []),
                *self._decoding.cautions(name),
            ),
            overrides=Reading.__struct_fields__,
        )

    def _passages(self, skipped_lines: int, progress: Progress) -> Iterator[str]:
        """The text, many whole lines at a time, each ending in \\n whatever it was saved with."""
        name, decoding = self._file.name, self._decoding
        with io.TextIOWrapper(self._file.watched(progress), decoding.encoding, decoding.errors) as text:
            for _ in range(skipped_lines):
                text.readline()
            while passage := text.read(PASSAGE):
                rest_of_line = text.readline(LONGEST_LINE)
                if len(rest_of_line) == LONGEST_LINE:
                    raise refusal("", f"{name} has a line of over 10 MB, so it is no table of text. Export it again.")
                passage += rest_of_line
                if "\0" in passage:
                    raise refusal("", f"{name} is damaged, or is not a table of text. Export it again.")
                yield passage if passage.endswith("\n") else passage + "\n"

    def _load(self, numeric: Mapping[int, bool], progress: Progress) -> dict[int, Any]:
        """Numbers or texts, by position. A column that was expected to hold numbers, and does not, is left out."""
        dialect, width = self._dialect, len(self._dialect.header)
        # Numbers for names, so that pandas neither guesses a width nor takes a column for its index.
        header = dialect.delimiter.join(f'"{position}"' for position in range(width)) + "\n"
        chunks = pd.read_csv(
            _Stream(chain([header], self._passages(dialect.header_end, progress))),
            sep=dialect.delimiter,
            skipinitialspace=dialect.skips_spaces,
            decimal=self._decimal.mark or ".",
            usecols=list(numeric),
            index_col=False,
            dtype={str(at): object for at in numeric if not numeric[at]},
            keep_default_na=False,
            na_values={str(at): NATIVE_MISSING for at in numeric if numeric[at]},
            skip_blank_lines=False,
            nrows=self._rows.records,
            chunksize=max(CELLS_AT_ONCE // width, 1),
            low_memory=False,
        )
        loaded = {at: np.empty(self._rows.records, float if numeric[at] else object) for at in numeric}
        sure = "if" if self._decimal.mark else "i"  # with no mark known, only whole numbers are
        done = 0
        with chunks:
            for chunk in chunks:
                for at in list(loaded):
                    values = chunk[str(at)].to_numpy()
                    if numeric[at] and values.dtype.kind not in sure:
                        del loaded[at]
                    else:
                        loaded[at][done : done + len(chunk)] = values
                done += len(chunk)
        if done != self._rows.records:
            raise pd.errors.ParserError("its quotation marks do not pair up")
        return {at: values[self._rows.kept] for at, values in loaded.items()}

    def _looks_numeric(self, position: int) -> bool:
        """Plain numbers, without the leading zeros that mark a code."""
        mark = self._decimal.mark or "."
        number = re.compile(rf"[-+]?(?:0|[1-9]\d{{0,14}})?(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?|NA|\.")
        cells = {row[position].strip() for row in self._sample if position < len(row)}
        return mark != self._dialect.delimiter and all(map(number.fullmatch, cells))

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError as error:
            raise encoding.undecodable(self._file.name, self._decoding.encoding) from error
        except (csv.Error, pd.errors.ParserError) as error:
            cause = str(error).partition(" starting at row")[0].strip()  # pandas does not count the file's lines
            raise refusal(
                "",
                f"{self._file.name} cannot be read as a table ({cause}). "
                "Look for a quotation mark that is never closed, or export the file again.",
            ) from error


class _Stream(io.BytesIO):
    """Pieces of text, as the file that pandas asks for."""

    def __init__(self, pieces: Iterator[str]) -> None:
        super().__init__()
        self._pieces = pieces

    def read(self, size: int | None = -1) -> bytes:
        return next(self._pieces, "").encode()

    read1 = read


def _dialect_of(name: str, first_lines: Sequence[str], reading: Reading) -> Dialect:
    """From the first SAMPLE_LINES of a file."""
    lines = [*(line.removeprefix("\ufeff") for line in first_lines[:1]), *first_lines[1:]]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I) if lines else None
    if declared:
        lines[0] = "\n"
    delimiter = reading.delimiter or (declared[1] if declared else _likeliest_delimiter(lines))
    if len(delimiter.encode()) != 1 or delimiter in '"\r\n\0':
        raise refusal("", f"{quoted(delimiter)} cannot separate the columns of {name}. Choose another.")
    skips_spaces = delimiter != " " or not _leaves_cells_empty(lines)
    records = _split_lines(lines, delimiter, skips_spaces)
    rows, ends = list[Row](), list[int]()
    for row in records:
        rows.append(row[:-1] if delimiter == " " and skips_spaces and row[-1:] == [""] else row)
        ends.append(records.line_num)
    short_header = _header_above_row_names(rows, [lines[start] for start in [0, *ends][:-1]], delimiter)
    has_row_names = short_header is not None and reading.header_row in (None, short_header + 1)
    if short_header is not None and has_row_names:
        above, header = short_header, ["", *rows[short_header]]
    else:
        above = grid.find_header(name, _without_titles(rows) if delimiter == " " else rows, reading.header_row)
        header = list(rows[above])
    check_shape(name, columns=len(header))
    # The last row sampled may stop inside a quoted cell.
    below = rows[above + 1 : -1 if len(lines) == SAMPLE_LINES else None]
    sample = below[: max(SAMPLE_CELLS // len(header), 20)]
    one_line_rows = (lines[start] for start, end in pairwise([0, *ends]) if end == start + 1)
    is_padded = any(line.count(delimiter) == line.count(f"{delimiter} ") == len(header) - 1 for line in one_line_rows)
    return Dialect(delimiter, skips_spaces, header, above, ends[above], sample, has_row_names, is_padded)


def _split_lines(lines: Iterable[str], delimiter: str, skips_spaces: bool = True) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=skips_spaces)


def _usual_width(rows: Iterable[Row]) -> tuple[int, int]:
    """The commonest count of fields above 1, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0] if widths else (0, 0)


def _likeliest_delimiter(lines: list[str]) -> str:
    lines = lines[: grid.ROWS_SEARCHED]
    agreeing_rows = {mark: _usual_width(_split_lines(lines, mark))[1] for mark in MARKS}
    best = max(MARKS, key=agreeing_rows.__getitem__)
    if _is_separated_by_spaces(lines):
        return " "
    return best if agreeing_rows[best] else ","


def _is_separated_by_spaces(lines: list[str]) -> bool:
    """Words hold spaces too. So it takes a row of names above rows with numbers, and no sign of another delimiter."""
    try:
        rows: list[Row] = [row for row in _split_lines((line.strip() for line in lines), " ") if row]
    except csv.Error:
        return False
    if _is_one_column_of_phrases(rows):
        return False
    unquoted = (re.sub(r'"[^"]*"', "", line).split(" ") for line in lines)
    marked = sum(any(map(_holds_a_mark, words)) for words in unquoted)
    with_numbers = [index for index, row in enumerate(rows) if len(row) > 1 and any(map(is_numeral, row))]
    width, _ = _usual_width(rows[index] for index in with_numbers)
    first = next((index for index in with_numbers if len(rows[index]) == width), 0)
    has_header = any(
        len(row) > 1 and len(row) >= width - 1 and not any(map(_holds_a_mark, row)) for row in rows[:first]
    )
    return has_header and len(with_numbers) > 2 * marked and len(with_numbers) >= len(rows) / 3


def _is_one_column_of_phrases(rows: list[Row]) -> bool:
    """Such as "70 kg" under "Body weight", or "Week 4" under "Visit name": a number, and the words that go with it."""
    body = [row for row in rows[1:] if len(row) > 1]
    wordings = {tuple("" if is_numeral(word) else word for word in row) for row in body}
    if not body or any(wording.count("") > 1 or not _are_plain_words(wording) for wording in wordings):
        return False
    heading = " ".join(rows[0])
    is_a_phrase = heading[:1].isupper() and heading[1:].islower()
    return len(wordings) == 1 or (is_a_phrase and not any(wording[0] for wording in wordings))


def _holds_a_mark(word: str) -> bool:
    """Other than a decimal comma."""
    return any(mark in word for mark in MARKS) and not (is_numeral(word.strip()) and word.strip()[-1].isdigit())


def _are_plain_words(words: Iterable[str]) -> bool:
    """As kg, % and kg/m2 are, but not the id S017."""
    return not any(re.fullmatch(r"[\w-]*\d[\w-]*", word) for word in words)


def _leaves_cells_empty(lines: list[str]) -> bool:
    """Whether two spaces stand around an empty cell, as pandas writes it, and are not there to line columns up."""
    rows = [row for row in _split_lines(lines, " ", skips_spaces=False) if row]
    return bool(rows) and all(rows[0][1:]) and all(len(row) == len(rows[0]) for row in rows)


def _without_titles(rows: list[Row]) -> list[Row]:
    """Split at its spaces, a title may look fuller than the header, or hold a number."""
    width, _ = _usual_width(rows)
    return [row if len(row) == width else row[:1] for row in rows]


def _header_above_row_names(rows: list[Row], lines: list[str], delimiter: str) -> int | None:
    """R's write.table begins each row with its name, and gives that column no field in the header.

    A delimiter outside quotation marks in every row would look the same, and must still be refused.
    """
    width, count = _usual_width(rows)
    first = next((index for index, row in enumerate(rows) if len(row) == width), 0)
    if first == 0 or count < 2 or width < 3:
        return None
    header, body = rows[first - 1], [row for row in rows if len(row) == width]
    names = [row[0].strip() for row in body]
    fits = (
        len(grid.filled(header)) == len(header) == width - 1
        and (first < 2 or delimiter == " " or len(rows[first - 2]) < 2)  # or else it is a header's second line
        and not any(map(grid.is_value, header))
        and any(map(grid.is_value, body[0]))
        and any(row[-1].strip() for row in body)
        and len(set(names)) == len(names)
    )
    if not fits:
        return None
    if delimiter not in ", " or lines[first].startswith('"'):
        return first - 1
    numbered = all(map(str.isdigit, names))
    return first - 1 if numbered and not (delimiter == "," and _may_be_split_numbers(body)) else None


def _row_name_caution(name: str) -> Caution:
    headline = f"The first field of each row of {name} was taken as the row's name, as R writes it."
    detail = "The header has one field fewer than the rows. Check that each column stands under its own name."
    return Caution("row-names", Severity.NOTE, "", headline, detail)


def _may_be_split_numbers(body: list[Row]) -> bool:
    """Whether two neighbouring columns of digits could be one with a decimal comma."""
    if any("." in cell and is_numeral(cell) for row in body for cell in row):
        return False
    digits = [all(cell.lstrip("-").isdigit() for cell in cells) for cells in zip(*body, strict=True)]
    return any(left and right for left, right in pairwise(digits[1:]))


class _Record(NamedTuple):
    """A row that holds something or, without `row`, the first of `tidy` rows that need no closer look."""

    number: int
    line: int
    row: Row = ()
    tidy: int = 0


class _Subjects:
    """Where the subjects' rows are. Neighbours share an entry, so that a file past the limit cannot fill memory."""

    def __init__(self, name: str) -> None:
        self._name, self.count = name, 0
        self._starts, self._records, self._lines = array("q"), array("q"), array("q")
        self._next = (-1, -1)

    def add(self, record: int, line: int, count: int = 1) -> None:
        if (record, line) != self._next:
            self._starts.append(self.count)
            self._records.append(record)
            self._lines.append(line)
        self._next = (record + count, line + count)
        self.count += count
        if self.count > MOST_ROWS + MOST_NOTES:  # a few may yet turn out to be summaries
            check_shape(self._name, self.count)

    def are_all_lines_from(self, line: int) -> bool:
        return not self.count or (len(self._lines) == 1 and self._lines[0] == line)

    def records_and_lines(self, left_out: list[int]) -> tuple[Ints, Ints]:
        starts, subjects = np.array(self._starts), np.delete(np.arange(self.count), left_out)
        entries = np.searchsorted(starts, subjects, side="right") - 1
        steps = subjects - starts[entries]
        return np.array(self._records)[entries] + steps, np.array(self._lines)[entries] + steps


def _find_rows(name: str, passages: Iterator[str], dialect: Dialect) -> TextRows:
    """From the text below the header, many whole lines at a time. Refuses a row with too few or too many fields."""
    notes = NoteFinder(dialect.sample, len(grid.filled(dialect.header)))
    subjects, set_aside, runs = _Subjects(name), list[Row](), SummaryRuns(notes)

    def judge(record: int, line: int, row: Row, tidy: int) -> None:
        if tidy:
            subjects.add(record, line, tidy)
        elif notes.is_summary(row):
            set_aside.append(row)
        else:
            if len(row) != len(dialect.header):
                _check_width(name, line, row, dialect.header)
            if runs.heeds(row[0].strip() or row[grid.filled(row)[0]]):
                runs.show(subjects.count, row)
            subjects.add(record, line)

    recent: deque[_Record] = deque()  # held back, since the last rows may be notes
    for record in _filled_records(name, passages, dialect, notes):
        recent.append(record)
        while len(recent) > (0 if record.tidy else MOST_NOTES):
            judge(*recent.popleft())
    tail = list(recent)
    first_note = len(tail) - notes.count_at_end([_as_note(record.row, dialect) for record in tail])
    for record in tail[:first_note]:
        judge(*record)
    summaries, last_notes = runs.found(), [record.row for record in tail[first_note:]]
    set_aside += summaries.values()
    rows, first_line = subjects.count - len(summaries), dialect.header_end + 1
    check_shape(name, rows)
    if not summaries and subjects.are_all_lines_from(first_line):  # which takes no memory to say
        return TextRows(rows, range(first_line, first_line + rows), slice(None), [*set_aside, *last_notes])
    kept, lines = subjects.records_and_lines(left_out=list(summaries))
    records = int(kept[-1]) + 1 if rows else 0
    return TextRows(records, lines, kept, [*set_aside, *last_notes], empty=max(records - rows - len(set_aside), 0))


def _filled_records(name: str, passages: Iterator[str], dialect: Dialect, notes: NoteFinder) -> Iterator[_Record]:
    """Tidy rows by the passage, and all others that hold something one by one.

    The last rows always get the closer look, since a table may end in notes.
    """
    is_tidy, width = _tidiness(dialect, notes), len(dialect.header)
    number, line = 0, dialect.header_end + 1
    held: deque[tuple[str, int]] = deque()  # passages, each with its count of lines
    while (passage := next(passages, "")) or held:
        held.append((passage, passage.count("\n")))
        if passage and is_tidy(passage):
            while sum(count for _, count in held) - held[0][1] >= MOST_NOTES:
                count = held.popleft()[1]
                yield _Record(number, line, tidy=count)
                number, line = number + count, line + count
            continue
        for row, spans in _split("".join(text for text, _ in held), passages, dialect):
            if spans > 1 and _swallows_rows(row, dialect):
                raise _fault(name, line, "opens a quotation mark that swallows the rows below it")
            if len(row) > width:
                check_shape(name, columns=len(row))
            if "".join(row).strip().strip("\x1a"):
                yield _Record(number, line, row)
            number, line = number + 1, line + spans
        held.clear()


def _tidiness(dialect: Dialect, notes: NoteFinder) -> Callable[[str], bool]:
    """A passage is tidy if each line has the header's count of delimiters, none inside quotation marks, and is
    neither empty nor like a summary. Seeing that takes a fraction of the time that the csv module needs to split it.
    """
    delimiter = dialect.delimiter
    blank = rf'[\s"\x1a{re.escape(delimiter)}]*\n'
    empty_or_summary = re.compile(rf"\n(?:{blank}|{notes.line_opening(delimiter)})")
    other_bytes = bytes(set(range(256)) - set(f'{delimiter}"\n'.encode()))
    marks_of_a_row = f"{delimiter * (len(dialect.header) - 1)}\n".encode()

    def is_tidy(passage: str) -> bool:
        marks = passage.encode().translate(None, other_bytes).replace(b'""', b"")
        is_regular = delimiter != " " and marks == marks_of_a_row * marks.count(b"\n")
        return is_regular and not empty_or_summary.search("\n" + passage)

    return is_tidy


def _split(text: str, later: Iterator[str], dialect: Dialect) -> Iterator[tuple[Row, int]]:
    """Each record of the text, with its count of lines. A quotation that is left open runs on into later passages."""
    lines_given = lines_read = 0

    def lines() -> Iterator[str]:
        nonlocal lines_given
        for passage in chain([text], later):
            lines_given += passage.count("\n")
            yield from io.StringIO(passage)

    reader = _split_lines(lines(), dialect.delimiter, dialect.skips_spaces)
    for row in reader:
        yield row, reader.line_num - lines_read
        if (lines_read := reader.line_num) == lines_given:
            return


def _swallows_rows(row: Row, dialect: Dialect) -> bool:
    """Whether a cell of several lines is really rows of the table, between two stray quotation marks.

    A comment may hold as many commas as a row does. But it puts a space after each, or else its later lines lack the
    width or the numbers of a row.
    """
    mark, width = dialect.delimiter, len(dialect.header)
    crowded = [cell for cell in row if "\n" in cell and cell.count(mark) >= max(width - 1, 1)]
    if not any(dialect.is_padded or re.search(rf"{re.escape(mark)}(?!\s)", cell) for cell in crowded):
        return False
    has_numbers = any(is_numeral(cell.strip()) for sampled in dialect.sample for cell in sampled)
    return any(
        len(fields) > grid.filled(dialect.header)[-1]
        and (not has_numbers or any(grid.is_value(cell) or not cell.strip() for cell in fields[:width]))
        for fields in (line.split(mark) for line in mark.join(row).split("\n")[1:])
    )


def _as_note(row: Row, dialect: Dialect) -> Row:
    """Where spaces separate the columns, a sentence must be put together again to be known as one."""
    is_sentence = dialect.delimiter == " " and len(row) != len(dialect.header) and not any(map(grid.is_value, row))
    return [" ".join(row)] if is_sentence and not any(map(str.isdigit, row[0])) else row


def _check_width(name: str, line: int, row: Row, header: Row) -> None:
    """Empty fields beyond the last name do no harm."""
    named = grid.filled(header)[-1] + 1
    if len(row) < named or "".join(row[len(header) :]).strip():
        cause = "is cut short" if len(row) < named else "may hold a delimiter outside quotation marks"
        raise _fault(name, line, f"has {counted(len(row), 'field')} where the header has {named}, so it {cause}")


def _fault(name: str, line: int, fault: str) -> InputError:
    return refusal("", f"Line {line} of {name} {fault}. Correct the line, or export the file again.")
