import csv
import gzip
import io
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.files import cautions_on
from support.studies import contents, numbers_of, opened
from testtwice import InputError
from testtwice.core.progress import CancelledError
from testtwice.data.readers.reader import Request

TABLE = {
    "id": ["001", "002", "010", "1", "0005", "6"],
    "site": ["Zürich", "Orléans; Sé", 'the "old" one', "None", "a, b", "Zürich\nNord"],
    "dose": [0.5, 1234.5, None, -2.25, 1234567.0, 0.001],
    "visits": [1.0, 2.0, 3.0, None, 12.0, 0.0],
}
dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "missing": st.sampled_from(["", "NA", ".", " "]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
    | dict.fromkeys(
        ["sep", "title", "notes", "gaps", "empty_column", "padded", "shouting", "gzip", "square", "bare_end"],
        st.booleans(),
    )
)


def written(dialect):
    def cell(value):
        if isinstance(value, float):
            return f"{value:,.10g}".translate(str.maketrans({".": dialect["marks"][0], ",": dialect["marks"][1]}))
        return dialect["missing"] if value is None else value

    rows = [[name.upper() if dialect["shouting"] else name for name in TABLE], *zip(*TABLE.values(), strict=True)]
    rows = [[f" {cell(value)} " if dialect["padded"] else cell(value) for value in row] for row in rows]
    if dialect["empty_column"]:
        rows = [["", *row[:2], "", *row[2:], ""] for row in rows]
    width = len(rows[0])
    if dialect["gaps"]:
        rows[3:3] = [[]]
    rows = [["Study 12, final data"], []] * dialect["title"] + rows + [[], ["Source: the registry"]] * dialect["notes"]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=dialect["delimiter"], quoting=dialect["quoting"])
    writer.writerows([row + [""] * (width - len(row)) * dialect["square"] for row in rows])
    text = f"sep={dialect['delimiter']}{dialect['line_end']}" * dialect["sep"] + stream.getvalue().replace(
        "\r\n", dialect["line_end"]
    )
    content = (text.rstrip("\r\n") if dialect["bare_end"] else text).encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@settings(max_examples=400)
@given(dialects, st.sampled_from([7, 64, 1 << 20]))
def test_one_table_in_many_dialects_reads_back_the_same(tmp_path, monkeypatch, dialect, block):
    monkeypatch.setattr("testtwice.data.readers.delimited.PASSAGE", block)
    (tmp_path / "table").write_bytes(written(dialect))
    read = contents(tmp_path / "table", as_text=("id", "ID"))
    assert {name.lower(): cells for name, cells in read.items()} == TABLE


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Line 3 .* 2 fields"),
        ("a,b,c\nS1,2,3\nS2,5,6\nS3", "Line 4 .* cut short"),
        ("a,b,c\n" + "1,2,3\n" * 300 + "4,5,0,6\n", "Line 302 .* 4 fields"),
        ('a,b\n1,"x\n2,y\n3,z"\n4,w\n', "quotation mark"),
        ('a,b\n1,x\n2,"y', "quotation mark"),
        ('a, b\n1, "x\n2, y\n3, z"\n4, w\n', "Line 2 .* swallows"),
        ('a,b,c\nS1,"Smith, J,1\nS2,"Jones",2\nS3,x,3\n', "Line 2 .* swallows"),
        ('a,b,c\n"S1,x,1\nS2",y,\nS3,z,3\n', "Line 2 .* swallows"),
        ('a,b\nS1,"yes\nS2,no"\nS3,no\n', "Line 2 .* swallows"),
        ("a,b\n1,2\n3,4\0\n", "damaged"),
    ],
    ids=range(10),
)
def test_a_broken_row_is_refused_and_never_padded_or_cut(tmp_path, content, words):
    (tmp_path / "table").write_text(content)
    with pytest.raises(InputError, match=words):
        contents(tmp_path / "table")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("h,w\n5'11\",70\n6'0\",80\n", {"h": ["5'11\"", "6'0\""], "w": [70, 80]}),
        ('n,x\n"two\nlines",1\nok,2\n', {"n": ["two\nlines", "ok"], "x": [1, 2]}),
        (",x\n0,5\n1,6\n", {"Column 1": [0, 1], "x": [5, 6]}),
        ("y\n1.5\n2\n", {"y": [1.5, 2]}),
        ("id,a,b,c\nS1,x,1,2\nS2,y z,,\n", {"id": ["S1", "S2"], "a": ["x", "y z"], "b": [1, None], "c": [2, None]}),
        ("id,y\nS1,1\nS2,2\nTotal,3\n", {"id": ["S1", "S2"], "y": [1, 2]}),
        ("r,y\nNA,NA\nEU,1\n", {"r": ["NA", "EU"], "y": [None, 1]}),
        ("t,y\nTrue,−1\nFalse,1e-3\n", {"t": ["True", "False"], "y": [-1, 0.001]}),
    ],
)
def test_awkward_but_clear_files(tmp_path, content, expected):
    (tmp_path / "table").write_text(content, encoding="utf-8")
    assert contents(tmp_path / "table") == expected


@pytest.mark.parametrize("position", range(3))
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "comment",
    ["Missed 2, 3, 4\nrebooked by phone, mail, post", "Missed visits\n2, 3, 4", "seen; late; ill\n\nwell; home; 3"],
)
def test_a_quoted_comment_may_have_several_lines_and_many_delimiters(tmp_path, comment, delimiter, position):
    rows = [["id", "y"], ["S1", 1.5], ["S2", 2.5], ["S3", 3.5]]
    for row, note in zip(rows, ["note", "none", comment, "none"], strict=True):
        row.insert(position, note)
    with (tmp_path / "table").open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    expected = {"id": ["S1", "S2", "S3"], "y": [1.5, 2.5, 3.5], "note": ["none", comment, "none"]}
    assert contents(tmp_path / "table") == expected


def test_a_comment_without_spaces_is_no_row_if_it_lacks_the_numbers(tmp_path):
    (tmp_path / "table").write_text('id,y,note\nS1,1,"rang\nphone,mail,post"\nS2,2,\n')
    assert contents(tmp_path / "table")["note"] == ["rang\nphone,mail,post", None]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_come_late_in_a_long_file(tmp_path, encoding):
    (tmp_path / "table").write_bytes(("site,n\n" + "Bern,1\n" * 500_000 + "Zürich,2\n").encode(encoding))
    assert contents(tmp_path / "table")["site"][-1] == "Zürich"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp932"])
def test_a_file_too_long_to_be_examined_whole_is_read_whole(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr("testtwice.data.readers.encoding.CHUNK", 32)
    (tmp_path / "table").write_bytes(("site,number\n" + "東京都の病院です,1234567890123\n" * 99).encode(encoding))
    assert contents(tmp_path / "table")["site"] == ["東京都の病院です"] * 99


def test_text_far_down_a_column_of_numbers_is_found(tmp_path):
    (tmp_path / "table").write_text("a,b\n" + "1.5,2\n" * 1_100_000 + "<0.5,3\n")
    assert contents(tmp_path / "table")["a"][-2:] == [1.5, "<0.5"]


@pytest.mark.parametrize("encoding", ["cp932", "gb18030"])
def test_asian_encodings_are_recognised(tmp_path, encoding):
    words = {"cp932": ["東京都の病院です", "大阪府のクリニック"], "gb18030": ["北京大学第一医院", "上海市的诊所没有"]}[
        encoding
    ] * 5
    (tmp_path / "table").write_bytes("\n".join(["site,n", *(f"{word},1" for word in words)]).encode(encoding))
    assert contents(tmp_path / "table")["site"] == words


def test_the_caution_on_a_guess_shows_each_doubtful_letter(tmp_path):
    (tmp_path / "table").write_bytes("a,b\nZürich,1\nMünchen,2\nBern,3\nSão Paulo,4\n".encode("cp1252"))
    last = contents(tmp_path / "table")["a"][-1]
    assert f"includes “Zürich” and “{last}”." in str(cautions_on(tmp_path / "table")["guessed-encoding"])
    assert contents(tmp_path / "table", encoding="windows-1252")["a"][-1] == "São Paulo"


def test_a_wrong_encoding_is_named(tmp_path):
    (tmp_path / "table").write_bytes("a,b\nZürich,1\n".encode("cp1252"))
    for name, words in (("utf-8", "not valid UTF-8"), ("klingon", "not a text encoding")):
        with pytest.raises(InputError, match=words):
            opened(tmp_path / "table", encoding=name)


@pytest.mark.parametrize(("delimiter", "mark"), [(",", ","), (";", ","), (";", ".")])
def test_an_ambiguous_number_waits_for_the_reviewers_choice(study, delimiter, mark):
    del study.plan["matching"]
    study.external["change"] = [f"1{mark}234", f"2{mark}500", "7"] * 20
    study.external = study.external.to_csv(index=False, sep=delimiter).encode()
    study.refused("external.0.outcome", f"“1{mark}234”", "ambiguous")
    for decimal in ".,":
        study.plan["external"]["reading"] = {"decimal": decimal}
        assert study.run().groups.external.mean == pytest.approx((3.734 * (1 if decimal == mark else 1000) + 7) / 3)


def test_ambiguous_numbers_never_pass_for_categories(study):
    study.trial["age"], study.external["age"] = ["1,234", "2,345"] * 20, ["1,234", "2,345"] * 30
    study.refused("matching.covariates", "ambiguous")


def test_na_among_text_is_asked_about_where_it_matters(study):
    study.put("external", 1, "sex", "NA")
    assert any("“NA” is a level of its own" in warning for warning in study.run().warnings)
    study.put("trial", 1, "sex", "")
    study.refused("matching.covariates", "ambiguous", "row 1")
    for ruling, levels in (("text", ["F", "M", "NA", "(missing)"]), ("missing", ["M", "(missing)"])):
        study.plan["external"]["reading"] = {"na": ruling}
        rows = [row.covariate for row in study.run().matching.balance if row.covariate.startswith("sex")]
        assert rows == [f"sex: {level}" for level in levels]


def test_levels_that_differ_in_case_or_spacing_are_one_with_a_warning(study):
    study.trial["arm"] = study.trial["arm"].replace({"Drug": "High dose"})
    study.plan["trial"]["treated"] = "High dose"
    expected = numbers_of(study.run())
    study.put("trial", 1, "arm", "HIGH  dose")
    study.external["sex"] = study.external["sex"].str.lower()
    results = study.run()
    assert numbers_of(results) == expected
    assert sum("differ only in case or spacing" in warning for warning in results.warnings) == 2


def test_long_text_is_never_cut(tmp_path):
    names = [f"S{number}" for number in range(400)] + ["é" * length for length in range(1, 60)]
    (tmp_path / "table").write_text("id,b\n" + "".join(f"{name},1\n" for name in names), encoding="utf-8")
    assert contents(tmp_path / "table", as_text=["id"])["id"] == contents(tmp_path / "table")["id"] == names


@pytest.mark.parametrize("block", [64, 1 << 20])
@pytest.mark.parametrize(
    "levels",
    [
        ["001", "1", "01"],
        ["7", "8", "9"],
        ["True", "False", "TRUE"],
        ["1.0", "1.50", "x"],
        ["same start, one", "same start, two", ""],
    ],
)
def test_ids_that_repeat_down_a_long_file_keep_their_spelling(tmp_path, monkeypatch, levels, block):
    monkeypatch.setattr("testtwice.data.readers.delimited.PASSAGE", block)
    ids = [level for level in levels for _ in range(40)]
    (tmp_path / "table").write_text("id;visit\n" + "".join(f"{name};1\n" for name in ids))
    assert contents(tmp_path / "table", as_text=["id"])["id"] == [name or None for name in ids]


@pytest.mark.parametrize("fault", [None, "", "Mean,1", "S9999,1,2", '"S,1"'])
def test_a_long_tidy_stretch_hides_nothing_and_keeps_its_line_numbers(tmp_path, monkeypatch, fault):
    monkeypatch.setattr("testtwice.data.readers.delimited.PASSAGE", 500)
    lines = ["id,y", *(f'"S{number:04}",{number}' for number in range(1500)), "SD,2"]
    if fault is not None:
        lines.insert(900, fault)
    (tmp_path / "table").write_text("\n".join(lines))
    if fault in ("S9999,1,2", '"S,1"'):
        with pytest.raises(InputError, match="Line 901 "):
            opened(tmp_path / "table")
    else:
        assert contents(tmp_path / "table")["y"] == list(range(1500))
        assert [lines[line - 1][:2] for line in opened(tmp_path / "table").layout.lines] == ['"S'] * 1500


def test_loading_columns_can_be_cancelled(tmp_path):
    def cancel(doing, fraction):
        raise CancelledError

    (tmp_path / "table").write_text("a,b\n1,2\n")
    with pytest.raises(CancelledError):
        opened(tmp_path / "table").columns([Request(0)], "trial.file", cancel)


UNTIDY = {"empty": "", "summary": "Mean,1,", "comma": 'T{0},{0},"a, b"', "break": 'T{0},{0},"a\nb\nc"'}


@settings(max_examples=25)
@given(
    untidy=st.dictionaries(st.integers(300, 999), st.sampled_from(list(UNTIDY)), max_size=6),
    block=st.sampled_from([1, 50, 700]),
)
def test_tidy_and_untidy_stretches_may_alternate(tmp_path_factory, untidy, block):
    text, expected = "id,y,note\n", []
    for number in range(1000):
        if untidy.get(number) not in ("empty", "summary"):
            expected.append((text.count("\n") + 1, number))
        text += UNTIDY.get(untidy.get(number), "S{0},{0},x").format(number) + "\n"
    path = tmp_path_factory.mktemp("stretches") / "table"
    path.write_text(text)
    with mock.patch("testtwice.data.readers.delimited.PASSAGE", block):
        assert list(zip(opened(path).layout.lines, contents(path)["y"], strict=True)) == expected
