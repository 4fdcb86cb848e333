"""Finding the table in a grid of text that a person laid out, as text files and workbooks are.

Titles and empty rows may stand above the header. Below it, some rows are no subjects: notes at the end, and summaries
such as a mean, an SD and a count, which are known by their labels.
"""

import re
from collections.abc import Sequence
from itertools import groupby

from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.errors import refusal
from testtwice.core.wording import counted, listing, quoted
from testtwice.data.numerals import MISSING_WORDS, is_numeral

Row = Sequence[str]

ROWS_SEARCHED = 200

MOST_NOTES = 100
MOST_GROUPS = 4  # a table may be summarised for each arm, but a label on more rows than this is a level of its column

PLAIN_WORDS = (
    r"(?:grand |sub-? ?)?totals?|sum(?:mary)?|(?:geometric |arithmetic )?means?|averages?|avg|median[ae]?|variance"
    r"|st(?:andar)?d?\.? ?(?:dev(?:iation)?|err(?:or)?)"
    r"|summe|gesamt|mittelwert|durchschnitt|standardabweichung|moyenne|médiane|somme|[ée]cart.type"
    r"|promedio|desviación|deviazione|desvio|totale|gemiddelde|totaal|średnia|среднее|итого|平均[值値]?|合[计計]"
)
# These may be data too: SD is stable disease, N is no, and Max is a name.
DOUBTFUL_WORDS = (
    r"n|n ?miss|n ?obs|count|number|anzahl|s\.?d|s\.?e|sem|std|var|%?cv%?|min(?:imum)?|max(?:imum)?|range|iqr|mode"
    r"|q[13]|p(?:25|50|75)|(?:25|50|75)%|(?:\d\d ?% ?)?ci|(?:lower|upper|1st|3rd) qu(?:artile)?|missing|overall|all"
    r"|m[eé]dia|effectif"
)
_WORD = rf"(?:{PLAIN_WORDS}|{DOUBTFUL_WORDS})\.?"
_LABEL = re.compile(rf"{_WORD}(?:[ ,/±+–-]+{_WORD})*\s*(?:\(.*\))?\s*[:=]?", re.I)
_PLAIN_WORD = re.compile(rf"(?<![^\W_])(?:{PLAIN_WORDS})(?![^\W_])", re.I)
_MAY_BE_A_LEVEL = re.compile(r"total|sum|average|summary", re.I)  # as Total is beside Partial
_DIGITS = re.compile(r"\d+")
_PERCENTAGE = re.compile(r"[\d.]+ ?(?:%|(?:st|nd|rd|th)\b)")
_LONG_NUMBER = re.compile(r"[^(=]*\d{3}")


def filled(row: Row) -> list[int]:
    # Some old programs end a file with Ctrl-Z.
    return [position for position, cell in enumerate(row) if cell.strip().strip("\x1a")]


def find_header(name: str, rows: Sequence[Row], chosen: int | None) -> int:
    """Unless the reviewer chose one: the fullest row above the first numbers, or else the first nearly full row."""
    counts = [len(filled(row)) for row in rows[:ROWS_SEARCHED]]
    if not any(counts):
        raise refusal("", f"{name} is empty. Choose another file or sheet.")
    if chosen is not None:
        if not 1 <= chosen <= len(counts) or not counts[chosen - 1]:
            raise refusal("", f"Row {chosen} of {name} holds no column names. Choose another header row.")
        return chosen - 1
    # A row index that R or pandas wrote has no name, so the first cell counts as filled.
    named = [count + (0 < count < max(counts) and not row[0].strip()) for row, count in zip(rows, counts, strict=False)]
    wide = [index for index, count in enumerate(named) if count > 0.7 * max(counts)]
    first_numbers = next((index for index in wide if any(map(is_value, rows[index]))), 0)
    return max((index for index in wide if index < first_numbers), key=named.__getitem__, default=wide[0])


def is_value(cell: str) -> bool:
    return is_numeral(cell.strip()) or cell.strip().casefold() in MISSING_WORDS


def column_names(header: Row, body: Sequence[Row]) -> dict[int, str]:
    """By position. A column with no name and no value is passed over."""
    used = set(filled(header))
    if len(used) < len(header):
        used.update(*(filled(row[: len(header)]) for row in body))
    return {position: " ".join(header[position].split()) or f"Column {position + 1}" for position in sorted(used)}


def surroundings(header: int, empty_rows: int, notes: int) -> list[str]:
    parts = ((header, "row", "above the header"), (empty_rows, "empty row", ""), (notes, "row", "of notes"))
    return [f"{counted(count, noun)} {where}".strip() + " passed over" for count, noun, where in parts if count]


class NoteFinder:
    """Judges a row against `body`, a sample of the rows below the header. `width` counts the header's names."""

    def __init__(self, body: Sequence[Row], width: int) -> None:
        self._body, self._width = body, width
        self._most_cells = 2 if width > 3 else 1 if width > 1 else 0  # that a note fills
        full = [(row, cells[0]) for row in body if len(cells := filled(row)) > self._most_cells]
        subjects = [(row, start) for row, start in full if not _reads_as_label(row[start].strip())]
        self._full_rows, self._subjects = [row for row, _ in full], [row for row, _ in subjects]
        first = min((start for _, start in subjects), default=0)
        # The ids may follow a column of row numbers.
        self._id_positions = [position for position in (first, first + 1) if self._holds_ids(position, first)]
        self.has_ids, self.ids_end = bool(self._id_positions), first + 2
        columns = range(max(map(len, self._subjects), default=0))
        self._text_positions = [at for at in columns if at in self._id_positions or self._holds_words(at)]
        ids = [text for at in self._id_positions for text in _cells_at(at, self._subjects)]
        self._id_patterns = {_DIGITS.sub("9", text) for text in ids if _DIGITS.search(text)}

    def is_summary(self, row: Row) -> bool:
        """A summary's label where an id belongs is no subject, wherever in the table it stands."""
        for position in self._id_positions:
            if position < len(row) and self._is_label_for_id(label := row[position].strip()):
                follows_words = any(map(str.isalpha, "".join(row[:position])))
                return len(row) > 1 and (not follows_words or _is_plain_label(label))
        return False

    def text_cells(self, row: Row) -> list[str]:
        """Besides any label, what a row has where subjects have an id or a word. A summary leaves those empty."""
        first = self._label_position(row)
        return [row[at].strip() if at < len(row) else "" for at in self._text_positions if at != first]

    def line_opening(self, delimiter: str) -> str:
        """A pattern that one line of any summary among the subjects matches, with its label in two words or less."""
        mark = re.escape(delimiter)
        words = f"{PLAIN_WORDS}|{DOUBTFUL_WORDS}" if self._id_positions else PLAIN_WORDS
        # These two settle most lines at once.
        no_id, no_number = rf"(?![^(=\n{mark}0-9]*+[0-9][-0-9][-0-9])", rf"(?!-|[0-9]++[.,{mark}])"
        label = rf"{no_id}{no_number}(?:[^\W\d]++ )?(?i:{words})(?![^\W_])"
        before_ids = [rf"(?:[^\n{mark}]*+{mark}){{{position}}}" for position in self._id_positions if position]
        return "|".join(rf'{before}[ "{mark}]*+{label}' for before in ["", *before_ids])

    def count_at_end(self, tail: Sequence[Row]) -> int:
        """How many of the table's last rows are notes or summaries.

        No list of labels is complete, so a row with an unknown one counts in the company of known ones.
        """
        run: list[Row] = []
        for row in reversed(tail):
            if not (self._is_known(row, tail) or self._has_a_strange_label(row, tail)):
                break
            run.insert(0, row)
        summaries = (at for at, row in enumerate(run) if filled(row) and self._is_labelled(row, tail))
        start = first_summary = next(summaries, len(run))
        while start and (
            self._is_known(run[start - 1], tail) or (first_summary < len(run) and self._is_bare(run[start - 1]))
        ):
            start -= 1
        return len(run) - start

    def _label_position(self, row: Row) -> int:
        """The first filled cell, or else the only words of a row that lacks some id or word that subjects have."""
        positions = filled(row)
        wordy = [at for at in positions if _is_wording(row[at].strip()) and not is_value(row[at])]
        others = set(self._text_positions).difference(wordy)
        return wordy[0] if len(wordy) == 1 and others and others.isdisjoint(positions) else positions[0]

    def _is_known(self, row: Row, tail: Sequence[Row]) -> bool:
        return not filled(row) or self._is_labelled(row, tail) or self._is_note(row)

    def _is_labelled(self, row: Row, tail: Sequence[Row]) -> bool:
        return self.is_summary(row) or self._ends_in_summary(row, tail)

    def _is_bare(self, row: Row) -> bool:
        """It lacks all the ids and words that subjects have, or is a second header."""
        cells = self.text_cells(row)
        return (bool(cells) and not any(cells)) or not any(is_numeral(cell.strip()) for cell in row)

    def _has_a_strange_label(self, row: Row, tail: Sequence[Row]) -> bool:
        """Wording in place of an id or a number, or that is no level of its column."""
        position = next((at for at in self._id_positions[-1:] if at in filled(row)), self._label_position(row))
        label = row[position].strip()
        if not _is_wording(label) or is_value(label):
            return False
        if position in self._id_positions:
            return True
        above = _cells_at(position, self._body)
        is_rare = max(above.count(label), _cells_at(position, tail).count(label)) == 1
        has_levels = position not in self._text_positions or len(set(above)) < len(above) / 2
        return is_rare and has_levels and (self._is_bare(row) or not self.text_cells(row))

    def _is_label_for_id(self, text: str) -> bool:
        """An id may be P25, and a subject's id may be missing."""
        if not _reads_as_label(text):
            return False
        return _DIGITS.sub("9", text) not in self._id_patterns and text.casefold() != "missing"

    def _holds_words(self, position: int) -> bool:
        cells = _cells_at(position, self._subjects)
        return sum(any(map(str.isalpha, cell)) and not is_value(cell) for cell in cells) > 0.8 * len(self._subjects)

    def _holds_ids(self, position: int, first: int) -> bool:
        """Nearly all differ and have a digit. Past the first column, plain numbers are measurements."""
        cells = _cells_at(position, self._subjects)
        ids = {
            cell
            for cell in cells
            if any(map(str.isdigit, cell)) and (not is_numeral(cell) or (position == first and cell.isdigit()))
        }
        return len(ids) > max(0.8 * len(self._subjects), 1)

    def _ends_in_summary(self, row: Row, tail: Sequence[Row]) -> bool:
        """In any other column a label must be rare, and a doubtful one must keep company with a plain one."""
        position = self._label_position(row)
        label = row[position].strip()
        is_plain = _is_plain_label(label) or (_names_a_statistic(label) and self._is_bare(row))
        if not is_plain and not _is_label(label):
            return False
        below, above = _cells_at(position, tail), _cells_at(position, self._body)
        uses = max(below.count(label), above.count(label))
        if is_plain:
            return uses <= MOST_GROUPS
        groups = max((below.count(cell) for cell in below if _is_plain_label(cell)), default=0)
        return uses <= groups <= MOST_GROUPS

    def _is_note(self, row: Row) -> bool:
        """Nearly empty, or a sentence; and unlike anything in its column."""
        positions = filled(row)
        text = row[positions[0]].strip()
        # A sentence with commas splits into cells, but leaves a space after each.
        prose = len(row) != self._width > 1 and " " in text and all(cell[:1] == " " for cell in row[1:])
        wordy = any(map(str.isalpha, text)) and not is_value(text)
        return wordy and (prose or len(positions) <= self._most_cells) and not self._is_usual(text, positions[0])

    def _is_usual(self, text: str, position: int) -> bool:
        """A level that a subject has, or shaped like an id above it, or like many of the words above it."""
        above = _cells_at(position, self._full_rows)
        shapes = list(map(_shape, above))
        return text in above or shapes.count(_shape(text)) > (0 if "9" in _shape(text) else len(shapes) / 5)


class SummaryRuns:
    """Finds summaries among the subjects where no id gives them away, as under each site of a table.

    A label that a subject's row has too is a level of its column, so nothing is settled until every row was seen.
    """

    def __init__(self, notes: NoteFinder) -> None:
        self._notes = notes
        self._rows: dict[str, dict[int, Row]] = {}  # by label, and then by number
        self._levels: set[str] = set()

    def heeds(self, first_cell: str) -> bool:
        """Whether a row whose first filled cell is this needs to be shown."""
        label = first_cell.strip()
        return label not in self._levels and _reads_as_label(label)

    def show(self, number: int, row: Row) -> None:
        """`number` rises by one from each row that holds something to the next."""
        label, cells = row[filled(row)[0]].strip(), self._notes.text_cells(row)
        alike = self._rows.setdefault(label, {})
        alike[number] = row
        # Where the table has only numbers besides, the label is all there is to go by.
        is_like_a_subject = any(cells) if cells else not _is_label(label)
        if is_like_a_subject or len(alike) > (MOST_NOTES if cells else MOST_GROUPS) or number - 1 in alike:
            self._levels.add(label)
            del self._rows[label]

    def found(self) -> dict[int, Row]:
        """The rows of each run that has a plain label, by number."""
        label_of = {number: label for label, rows in self._rows.items() for number in rows}
        found: dict[int, Row] = {}
        for _, neighbours in groupby(enumerate(sorted(label_of)), key=lambda pair: pair[1] - pair[0]):
            run = {number: label_of[number] for _, number in neighbours}
            plain = [label for label in run.values() if _names_a_statistic(label)]
            if plain and (len(run) > 1 or not _MAY_BE_A_LEVEL.fullmatch(plain[0])):
                found |= {number: self._rows[label][number] for number, label in run.items()}
        return found


def set_aside_cautions(name: str, rows: Sequence[Row]) -> tuple[Caution, ...]:
    """Quotes the rows. A note may name a subject, so the quotation is private."""
    if not rows:
        return ()
    texts = [quoted(" ".join(row[position].strip() for position in filled(row))) for row in rows]
    headline = f"{counted(len(rows), 'row')} of {name} did not count among the subjects."
    detail = Sentence("Set aside as notes or summaries: ", Private(listing(texts)), ".")
    return (Caution("rows-set-aside", Severity.NOTE, "", headline, detail),)


def _cells_at(position: int, rows: Sequence[Row]) -> list[str]:
    return [row[position].strip() for row in rows if position < len(row)]


def _shape(text: str) -> str:
    return _DIGITS.sub("9", re.sub(r"[^\W\d]+", "a", text.strip()))


def _is_label(text: str) -> bool:
    """Nothing but such words: "Mean", "N =", "Mean (SD)", "Min, max" or "Total (n = 30)"."""
    return bool(_LABEL.fullmatch(text))


def _is_plain_label(text: str) -> bool:
    """One that begins with a word that is hardly ever data."""
    return bool(_PLAIN_WORD.match(text)) and _is_label(text)


def _is_wording(text: str) -> bool:
    """Words, with no number but a percentage, so that "95% CI" is wording and S017 is not."""
    rest = _PERCENTAGE.sub("", text)
    return any(map(str.isalpha, rest)) and not any(map(str.isdigit, rest))


def _names_a_statistic(text: str) -> bool:
    """As "Mean age" and "Group mean" do, though SUM-001 does not."""
    return _is_plain_label(text) or (bool(_PLAIN_WORD.search(text)) and _is_wording(text))


def _reads_as_label(text: str) -> bool:
    # Most ids have a long number and no label does, which spares the slow search.
    return not _LONG_NUMBER.match(text) and (_is_label(text) or _names_a_statistic(text))
