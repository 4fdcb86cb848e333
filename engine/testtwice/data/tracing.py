"""A published survival curve as points: traced in a picture by its colour, or read as digitised elsewhere."""

import csv
import io
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from scipy import ndimage

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, quoted
from testtwice.data.name_hints import AT_RISK_HEADING, SHARE_HEADING, TIME_HEADING
from testtwice.data.numerals import mark_shown, parse
from testtwice.display.numbers import significant

Point = tuple[float, float]
Points = tuple[Point, ...]

MOST_PIXELS, LARGEST_FILE, MOST_POINTS = 25_000_000, 50_000_000, 10_000
IMAGE_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
PAGE_PIXELS = 3300  # along a page's longer side: 300 to the inch on Letter paper
FINE_ENOUGH = 800  # pixels of height. A figure with twice as many is reduced, to spare time and memory
FAINTEST_INK = 30  # as a distance from the paper's colour, with red, green and blue from 0 to 255
SAME_COLOUR = 0.38  # as a share of the curve's own distance from the paper
OTHER_INK, BARE_PAPER, BARRED = -0.3, -4.0, -1e4  # what a pixel adds to a path. One of the curve's adds about 1


def content_of(path: Path, progress: Progress) -> bytes:
    progress(f"Reading {path.name}", None)
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise refusal("", f"{path.name} is over 50 MB, which is the limit. Save the figure alone, and open that.")
        return path.read_bytes()
    except OSError as error:
        raise refusal("", f"{path.name} cannot be read ({error.strerror}). Check its name and folder.") from error


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise _too_large(f"{name}, at {width:,} by {height:,},")


def _too_large(name: str) -> InputError:
    return refusal("", f"{name} has more than 25 million pixels, which is the limit. Crop it to the figure.")


def picture_of(content: bytes, name: str, page: int = 1) -> tuple[bytes, int]:
    """An image, or a page of a PDF, as a PNG on white; and how many pages there are. PDFium wants a single thread."""
    import pypdfium2  # late: the window's own process never needs it

    pages, png = 1, io.BytesIO()
    try:
        if b"%PDF-" in content[:1024]:
            with pypdfium2.PdfDocument(content) as document:
                pages, shown = len(document), document[page - 1]
                image = shown.render(scale=PAGE_PIXELS / max(shown.get_size())).to_pil().convert("RGB")
        else:
            with warnings.catch_warnings(action="ignore"):  # of its size, for which the limit here is lower
                opened = Image.open(io.BytesIO(content), formats=IMAGE_FORMATS)
            check_size(name, *opened.size)
            upright = ImageOps.exif_transpose(opened).convert("RGBA")
            image = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
    except Image.DecompressionBombError as error:
        raise _too_large(name) from error
    except (OSError, ValueError, SyntaxError, pypdfium2.PdfiumError) as error:
        remedy = "Open a PNG, JPEG, TIFF or PDF, or take a screenshot of the figure and paste it."
        raise refusal("", f"{name} is damaged, has a password, or is no picture. {remedy}") from error
    image.save(png, "PNG", compress_level=2)
    return png.getvalue(), pages


@dataclass(frozen=True)
class Axes:
    """The pixel at which the time and the share are 0, and the pixels that a unit of each spans."""

    origin: Point
    unit: Point

    @classmethod
    def through(cls, marks: Sequence[Point], values: Sequence[float]) -> "Axes":
        """Two marks on the time axis and two on the other, with what is printed at each, in shares or percentages."""
        (x0, _), (x1, _), (_, y0), (_, y1) = marks
        t0, t1, s0, s1 = values
        if not (min(values) >= 0 and math.isfinite(sum(values)) and max(s0, s1) <= 100):
            raise refusal("", "Times must be 0 or more, and survival from 0 to 1 or from 0 to 100. Check the four.")
        if abs(x1 - x0) < 10 or (x1 - x0) * (t1 - t0) <= 0:
            raise refusal("", "Of the time axis's two marks, the later must lie well to the right. Drag or retype it.")
        if abs(y1 - y0) < 10 or (y1 - y0) * (s1 - s0) >= 0:
            raise refusal("", "Of the survival axis's two marks, the greater must lie well above. Drag or retype it.")
        across, up = (x1 - x0) / (t1 - t0), (y1 - y0) / (s1 - s0)
        return cls((x0 - t0 * across, y0 - s0 * up), (across, up * (100 if max(s0, s1) > 1 else 1)))

    def pixel(self, point: Point) -> Point:
        return self.origin[0] + point[0] * self.unit[0], self.origin[1] + point[1] * self.unit[1]

    def point(self, pixel: Point) -> Point:
        """Kept within the axes, and rounded far more finely than a pixel."""
        time, share = (pixel[0] - self.origin[0]) / self.unit[0], (pixel[1] - self.origin[1]) / self.unit[1]
        return significant(max(0.0, time), 5), round(min(max(0.0, share), 1.0), 5)

    def taking_over(self, points: Points, old: "Axes") -> Points:
        """Points that were read under the old axes, as these read the same pixels. The start stays the start."""
        return tuple(
            each if self == old or each in ((0, 0), (0, 1)) else self.point(old.pixel(each)) for each in points
        )


def trace(png: bytes, axes: Axes, clicks: Sequence[Point]) -> Points:
    """The curve that passes through these pixels, as its start, the foot of each step, and its end.

    A survival curve starts at 1 and goes only right or down. Of all such paths through the clicks, this is the one that
    keeps best to ink of the clicked colour. It cannot climb a censoring mark and come back, and a grid line or another
    curve would take it off that colour. A cumulative incidence, which starts at 0 and rises, is tried in the same way,
    and is given if it fits clearly better.
    """
    image = Image.open(io.BytesIO(png), formats=["PNG"]).convert("RGB")
    if (times := int(min(-axes.unit[1], image.height) / FINE_ENOUGH)) > 1:
        origin, unit, *clicks = ((x / times, y / times) for x, y in (axes.origin, axes.unit, *clicks))
        image, axes = image.reduce(times), Axes(origin, unit)
    (zero, foot), (_, head) = axes.pixel((0, 0)), axes.pixel((0, 1))
    reach = max(4, round(min(foot - head, image.height) / 100))  # how far a click may miss
    left, top = max(int(zero) - reach, 0), max(int(head) - reach, 0)
    ink = np.asarray(image, dtype=np.float32)[top : max(int(foot) + reach, 0), left:]
    spots = [(int(y) - top, int(x) - left) for x, y in clicks]
    if not all(0 <= row < ink.shape[0] and 0 <= column < ink.shape[1] for row, column in spots):
        raise refusal("", "That click lies outside the axes. Click on the curve, or check the axes' marks.")
    ink = ndimage.gaussian_filter(np.median(ink[::7, ::7], axis=(0, 1)) - ink, (0.5, 0.5, 0))
    strength = np.linalg.norm(ink, axis=2)
    spots = [_snapped(strength, spot, reach) for spot in spots]
    floor = int(foot) - top - reach // 2  # the first row of the time axis
    gain, own, width = _gains(ink, strength, spots, floor)

    last, first_column = len(gain) - 1, max(int(zero) - left, 0)
    falling = _best_path(gain, spots, (max(int(head) - top, 0), first_column), reach)
    mirrored = [(last - row, column) for row, column in spots]
    rising = _best_path(gain[::-1], mirrored, (max(last - int(foot) + top, 0), first_column), reach)
    rising[:, 0] = last - rising[:, 0]
    until = max(column for _, column in spots)
    fits = [gain[tuple(path[path[:, 1] <= until + reach].T)].mean() for path in (falling, rising)]
    rises = fits[1] > fits[0] + 0.3
    if max(fits) < -0.5:
        raise refusal("", "No curve of that colour leads from time 0 to the click. Check the axes, and click again.")
    path = _trimmed(rising if rises else falling, own, gain, until, width, -1 if rises else 1)
    if not rises and path[-1, 0] >= floor - 2:  # it fell to nothing, where the axis hides it
        path = path[: np.argmax(path[:, 0] >= floor - 2) + 1]
        path[-1, 0] = last
    moves_on = np.diff(path[:, 1], append=-1) != 0  # the last pixel of each column
    rows, columns = path[moves_on].T
    kept = (np.diff(rows, prepend=path[0, 0]) != 0) | (columns == columns[-1])
    steps = (axes.point((left + x + 0.5, top + y + 0.5)) for y, x in np.c_[rows, columns][kept].tolist())
    return (0.0, 0.0 if rises else 1.0), *steps


def _snapped(strength: Floats, spot: tuple[int, int], reach: int) -> tuple[int, int]:
    """The pixel that a click meant: near it, and in the middle of a line."""
    top, left = max(spot[0] - reach, 0), max(spot[1] - reach, 0)
    near = strength[top : spot[0] + reach + 1, left : spot[1] + reach + 1]
    if near.max() < FAINTEST_INK:
        raise refusal("", "There is no line at that click. Click on the curve itself.")
    rows, columns = np.indices(near.shape)
    distance = np.hypot(rows + top - spot[0], columns + left - spot[1])
    row, column = divmod(int(np.argmax(near * np.exp(-((distance / reach) ** 2)))), near.shape[1])
    return top + row, left + column


def _gains(
    ink: NDArray[np.float32], strength: Floats, spots: Sequence[tuple[int, int]], floor: int
) -> tuple[Floats, Mask, int]:
    """What each pixel adds to a path, which pixels have the colour at one of the spots, and the width of its line."""
    # The blurred edge of a black line is grey. So each pixel is judged by the strongest ink beside it.
    core, strongest = ink, strength
    for axis in (0, 1):
        for shift in (1, -1):
            beside = np.roll(strongest, shift, axis)
            core = np.where((beside > strongest)[..., None], np.roll(core, shift, axis), core)
            strongest = np.maximum(beside, strongest)
    spot = spots[0]
    inked = strength > strongest[spot] / 2
    unlike = np.full(inked.shape, 1.0)
    differences = [np.linalg.norm(core[inked] - core[each], axis=1) / strongest[each] for each in spots]
    unlike[inked] = np.min(differences, axis=0) / SAME_COLOUR
    # An axis or a frame may have the curve's colour, and must not lead it on.
    unlike[floor:] = unlike[:, ndimage.binary_dilation(inked.mean(axis=0) > 0.9)] = 2
    own = unlike < 1
    edges = np.flatnonzero(np.diff(own.T, prepend=False, append=False))  # of each upright run of that colour
    width = max(int(np.median(np.diff(edges)[::2])), 2) if len(edges) else 2
    # The gap between two dashes costs little, and a leap to another line much.
    gain = np.maximum(1 - (ndimage.distance_transform_edt(~own) / (1.5 * width)) ** 2, BARE_PAPER)
    # Other ink may hide the curve, or be its own colour as compression left it.
    gain = np.where(inked, np.maximum(gain, np.clip(4 - 3 * unlike, OTHER_INK, 1)), gain)
    middle = ndimage.gaussian_filter(own * np.minimum(strength / strongest[spot], 1) * (1 - unlike**2), width / 3)
    return gain + 0.15 * middle, own, width


def _best_path(gain: Floats, spots: Sequence[tuple[int, int]], start: tuple[int, int], reach: int) -> Ints:
    """Its rows and columns, by dynamic programming. It ends wherever, past the last spot, it has gained most."""
    gain = gain.T.astype(float, order="C")
    for row, column in spots:  # a path that avoids both of these corners has passed the spot
        gain[column + reach :, : max(row - reach, 0)] = gain[: max(column - reach, 0), row + reach :] = BARRED
    rows = np.arange(gain.shape[1])
    total, entered = np.where(rows == start[0], 0.0, -np.inf), np.zeros(gain.shape, np.int32)
    until, best, end = max(column for _, column in spots), -np.inf, start
    lowest = max(max(row for row, _ in spots) - reach, 0)
    for column in range(start[1], len(gain)):
        down = np.cumsum(gain[column])
        entering = total - down + gain[column]
        highest = np.maximum.accumulate(entering)
        entered[column] = np.maximum.accumulate(np.where(entering == highest, rows, 0))
        total = highest + down
        if column >= until and total[lowest:].max() > best:
            best, end = total[lowest:].max(), (lowest + int(total[lowest:].argmax()), column)
    row, path = end[0], list[tuple[int, int]]()
    for column in range(end[1], start[1] - 1, -1):
        path += [(each, column) for each in range(row, entered[column, row] - 1, -1)]
        row = entered[column, row]
    return np.array(path[::-1] or [start])


def _trimmed(path: Ints, own: Mask, gain: Floats, until: int, width: int, down: int) -> Ints:
    """Without a leap from the curve's end to other ink, or a last step that is only a censoring mark or the frame."""
    leaps = np.flatnonzero((gain[tuple(path.T)] < BARE_PAPER + 1) & (path[:, 1] > until))
    path = path[: leaps[0]] if len(leaps) else path
    path = path[: max(np.flatnonzero(own[tuple(path.T)]), default=0) + 1]
    corner = int(np.argmax(path[:, 1] >= path[-1, 1] - 2 * width))
    row, column = path[corner]
    is_short = abs(path[-1, 0] - row) <= 4 * width
    if is_short or own[np.clip(row - down * 4 * width, 0, len(own) - 1), column : path[-1, 1] + 1].any():
        path[corner:, 0] = row
    return path


def text_in(content: bytes, name: str) -> str:
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    if "\0" in text:
        raise refusal("", f"{name} is no text file. Save it as CSV, or copy its two columns and paste them.")
    return text


def points_in(text: str, name: str) -> Points:
    """From a column of times and a column of shares or percentages."""
    return as_shares(_two_columns(text, name, SHARE_HEADING, "survival"))


def as_shares(points: Points) -> Points:
    in_per_cent = any(share > 1.5 for _, share in points)
    return tuple((time, round(share / 100, 12)) for time, share in points) if in_per_cent else points


def at_risk_in(text: str, name: str) -> Points:
    """From a column of times and a column of numbers at risk."""
    return _two_columns(text, name, AT_RISK_HEADING, "nrisk")


def _two_columns(text: str, name: str, second: str, heading: str) -> Points:
    """A table of more than two needs headings, of which one names the time and one matches `second`."""
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    if not 2 <= len(lines) <= MOST_POINTS:
        raise refusal("", f"Give 2 to {MOST_POINTS:,} lines, each with a time: {name} has {len(lines):,}.")
    if separator := next((each for each in "\t;" if each in lines[-1].strip()), None):
        rows = [line.split(separator) for line in lines]
    elif re.fullmatch(r"\s*\S*[^\s,](\s+[^\s,]\S*)+\s*", lines[-1]) and not re.search(r",\D|,.*,.*,", lines[-1]):
        rows = [line.split() for line in lines]
    else:
        rows = [next(csv.reader([line[:10_000]])) for line in lines]
    rows = [[cell.strip(' "%') for cell in row] for row in rows]
    mark = mark_shown(cell for row in rows for cell in row) or "."
    headings = rows.pop(0) if all(math.isnan(parse(cell, mark)) for cell in rows[0]) else []
    found = [
        [at for at, each in enumerate(headings) if re.fullmatch(pattern, each, re.I)]
        for pattern in (TIME_HEADING, second)
    ]
    named = all(len(each) == 1 for each in found) and found[0] != found[1]
    if not named and any(any(row[2:]) for row in rows):
        raise refusal("", f"There are over two columns in {name}. Keep two, or head them “time” and “{heading}”.")
    first, other = (found[0][0], found[1][0]) if named else (0, 1)
    pairs = []
    for line, row in zip(lines[bool(headings) :], rows, strict=True):
        pair = [parse(row[at], mark) if at < len(row) else math.nan for at in (first, other)]
        if not math.isfinite(sum(pair)):
            raise refusal("", f"In {name}, the line {quoted(line[:40])} does not hold two numbers. Mend or remove it.")
        pairs.append((pair[0], pair[1]))
    return tuple(pairs)


def at_risk_typed(times: str, counts: str) -> tuple[tuple[float, int], ...]:
    """Two rows as they are printed beneath a figure. A row's label, and the censored in brackets, are passed over."""
    when, numbers = _row(times, "times"), _row(re.sub(r"\([^)]*\)", " ", counts), "numbers at risk")
    if len(when) != len(numbers):
        told = f"{counted(len(when), 'time')} and {counted(len(numbers), 'number')} at risk"
        raise refusal("", f"You have given {told}. Give one number for each time, with spaces between them.")
    for number in numbers:
        if not re.fullmatch(r"\d{1,9}|\d{1,3}([,.]\d{3})", number, re.ASCII):
            raise refusal("", f"{quoted(number)} is no count of patients. Type the numbers at risk as whole numbers.")
    mark = mark_shown(when) or "."
    return tuple((parse(time, mark), int(re.sub(r"\D", "", n))) for time, n in zip(when, numbers, strict=True))


def _row(text: str, what: str) -> list[str]:
    text = re.sub(r"^\D*\s", "", text.strip()).replace("·", ".")
    words = re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", text.strip()) else ",", text.strip(" ,;"))
    for word in filter(None, words):
        if not re.fullmatch(r"\d+([.,]\d+)?", word, re.ASCII):
            raise refusal("", f"Among the {what}, {quoted(word)} is no number. Put a space between numbers.")
    return list(filter(None, words))
