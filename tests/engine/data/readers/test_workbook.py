"""What a sheet shows in Excel and does not hold, or holds and does not show."""

import io

import openpyxl
import pytest
import xlsxwriter
import xlwt

from support.files import cautions_on, viewed
from support.studies import contents, opened


def written(path, cells, number_format="General", hidden=()):
    """A column y beside ids. A cell is a value, or a formula and its stored value."""
    with xlsxwriter.Workbook(path) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format})
        sheet.write_row(0, 0, ["id", "change"])
        for row, cell in enumerate(cells, 1):
            sheet.write(row, 0, f"S{row}")
            if isinstance(cell, tuple):
                sheet.write_formula(row, 1, cell[0], style, cell[1])
            else:
                sheet.write(row, 1, cell, style)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
    return path


def test_formulas_stored_as_zero_are_refused(study, tmp_path):
    del study.plan["matching"]
    study.external = written(tmp_path / "book", [("=1+1", 0)] * 9).read_bytes()
    study.refused("external.0.outcome", "formula never calculated", "row 1 (line 2)", "Open the workbook in Excel")
    assert "9 formulas" in str(cautions_on(tmp_path / "book")["uncalculated-formulas"])


def test_formulas_stored_without_a_value_are_not_missing(study):
    del study.plan["matching"]
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["id", "change"], ["S1", 1], ["S2", "=1+1"], ["S3", 3]]:
        book.active.append(row)
    book.save(stream)
    study.external = stream.getvalue()
    study.refused("external.0.outcome", "formula never calculated", "row 2 (line 3)")


def test_calculated_formulas_keep_their_zeros(tmp_path):
    path = written(tmp_path / "book", [("=1-1", 0), ("=1+1", 2), ('="x"', "x")])
    assert contents(path)["change"] == [0, 2, "x"]
    assert not cautions_on(path)


def test_an_average_without_a_label_is_no_subject(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["y", 1, 2, 6])
        sheet.write_formula(4, 0, "=AVERAGE(A2:A4)", None, 3)
    assert contents(tmp_path / "book") == {"y": [1, 2, 6]}
    assert "“3”" in str(cautions_on(tmp_path / "book")["rows-set-aside"])


def test_hidden_rows_are_read_and_named(tmp_path):
    path = written(tmp_path / "book", [1, 2, 3, 4], hidden=[2, 3, 40])
    assert contents(path)["change"] == [1, 2, 3, 4]
    caution = cautions_on(path)["hidden-rows"]
    assert "2 hidden rows" in caution.headline
    assert "rows 3 and 4" in caution.detail


def test_an_old_workbook_shows_its_hidden_rows_and_errors_too(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, value in enumerate(["y", 1, 2]):
        sheet.write(row, 0, value)
    sheet.row(3).set_cell_error(0, "#DIV/0!")
    sheet.row(2).hidden = True
    book.save(str(tmp_path / "book"))
    assert contents(tmp_path / "book") == {"y": [1, 2, "#DIV/0!"]}
    assert "row 3" in cautions_on(tmp_path / "book")["hidden-rows"].detail


def saved(path, kind, rows, merged=(), number_format="General", from_1904=False):
    """`merged` are ranges, each as its first and last row and its first and last column. None is no cell."""
    cells = [(row, column, value) for row, line in enumerate(rows) for column, value in enumerate(line)]
    cells = [cell for cell in cells if cell[2] is not None]
    if kind == "xls":
        book = xlwt.Workbook()
        book.dates_1904, sheet = from_1904, book.add_sheet("Data")
        sheet.merged_ranges.extend(merged)
        for cell in cells:
            sheet.write(*cell, xlwt.easyxf(num_format_str=number_format))
        book.save(str(path))
        return path
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format})
        for top, bottom, left, right in merged:
            sheet.merge_range(top, left, bottom, right, "")
        for cell in cells:
            sheet.write(*cell, style)
    return path


either_format = pytest.mark.parametrize("kind", ["xlsx", "xls"])


@either_format
@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm:ss", "h:mm"])
def test_durations_do_not_wrap_at_a_day(tmp_path, kind, number_format, from_1904):
    rows = [["id", "change"], *([f"S{hours}", hours / 24] for hours in (0, 10, 24, 34, -3, -30))]
    path = saved(tmp_path / "book", kind, rows, (), number_format, from_1904)
    assert contents(path)["change"] == [0, 36_000, 86_400, 122_400, -10_800, -108_000]
    assert viewed(path)["change"] == ["00:00:00", "10:00:00", "24:00:00", "34:00:00", "-03:00:00", "-30:00:00"]


@either_format
def test_dates_of_a_1904_workbook_stay_dates(tmp_path, kind):
    rows = [["id", "seen"], ["S1", 1.5], ["S2", 43_000.5]]
    path = saved(tmp_path / "book", kind, rows, (), "yyyy-mm-dd h:mm", from_1904=True)
    assert viewed(path)["seen"] == ["1904-01-02T12:00:00", "2021-09-23T12:00:00"]


@either_format
def test_a_cell_merged_down_a_column_is_the_value_of_each_row(tmp_path, kind):
    rows = [
        ["Study 12"],
        ["arm", "id", "dose", "y"],
        ["T", "S1", 0, 1],
        [None, "S2", None, 2],
        ["left under the merged cell", "S3", None, 3],
        ["C", "S4", 5, 4],
        [None, "S5", 6, 5],
        [None, "Mean", None, 4.5],
    ]
    path = saved(tmp_path / "book", kind, rows, [(0, 0, 0, 3), (2, 4, 0, 0), (5, 40, 0, 0), (2, 3, 2, 2)])
    ids = ["S1", "S2", "S3", "S4", "S5"]
    assert contents(path) == {"arm": list("TTTCC"), "id": ids, "dose": [0, 0, None, 5, 6], "y": [1, 2, 3, 4, 5]}
    assert "3 rows given the value of a cell merged from above" in opened(path).layout.read_as


@either_format
def test_a_header_or_a_subject_two_rows_tall_counts_once(tmp_path, kind):
    rows = [["id", "y"], [], ["S1", 1], [], ["S2", 2], [], ["S3", 3]]
    merged = [(top, top + 1, column, column) for top in (0, 2, 4, 6) for column in (0, 1)]
    assert contents(saved(tmp_path / "book", kind, rows, merged)) == {"id": ["S1", "S2", "S3"], "y": [1, 2, 3]}


@either_format
def test_a_header_of_two_levels_takes_its_names_from_both(tmp_path, kind):
    rows = [["id", "Baseline"], [None, "age", "weight"], ["S1", 50, 70], ["S2", 60, 80]]
    path = saved(tmp_path / "book", kind, rows, [(0, 1, 0, 0), (0, 0, 1, 2)])
    assert contents(path) == {"id": ["S1", "S2"], "age": [50, 60], "weight": [70, 80]}
