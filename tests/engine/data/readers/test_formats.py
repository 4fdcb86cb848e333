"""One small table in every format, whole and damaged."""

import contextlib
import gzip
import io
import json
import random
import struct

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from support.studies import contents, numbers_of, opened
from testtwice import InputError

LABEL = "A label that is much longer than the forty characters of version 5"


def dataset_json(table, by_line=False):
    kinds = {name: "float" if table[name].dtype.kind in "if" else "string" for name in table}
    about = {"records": len(table), "columns": [{"name": name, "dataType": kind} for name, kind in kinds.items()]}
    rows = table.to_numpy().tolist()
    return "\n".join(map(json.dumps, [about, *rows] if by_line else [about | {"rows": rows}])).encode()


def workbook(sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for position, cell in enumerate(row):
                    if str(cell).startswith("#"):
                        sheet.write_formula(number, position, "=1/0", None, cell)
                    else:
                        sheet.write(number, position, cell)
    return stream.getvalue()


def through(writer, **options):
    def write(table, folder):
        writer(table, folder / "scratch", **options)
        return (folder / "scratch").read_bytes()

    return write


WRITERS = {
    "xpt5": through(pyreadstat.write_xport, file_format_version=5),
    "xpt8": through(pyreadstat.write_xport, file_format_version=8, column_labels={"age": LABEL}),
    "stata": through(pyreadstat.write_dta),
    "spss": through(pyreadstat.write_sav),
    "zsav": through(pyreadstat.write_sav, compress=True),
    "json": lambda table, _: dataset_json(table),
    "ndjson": lambda table, _: dataset_json(table, by_line=True),
    "xlsx": lambda table, _: workbook(
        {"Empty": [], "Data": [["Study 1"], [], list(table), *table.to_numpy().tolist()]}
    ),
    "gzip": lambda table, _: gzip.compress(table.to_csv(index=False).encode(), mtime=0),
    "xpt gzip": lambda table, folder: gzip.compress(WRITERS["xpt5"](table, folder), mtime=0),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_the_format_is_told_from_the_content_and_changes_no_result(study, kind):
    study.trial["sex"] = study.trial["sex"].replace({"F": "Féminin"})
    study.external["sex"] = study.external["sex"].replace({"F": "Féminin"})
    study.external["id"] = range(1, 61)  # stored as numbers, written without a decimal point
    expected = numbers_of(study.run())
    study.external = WRITERS[kind](study.external, study.folder)  # under the name external.csv
    assert numbers_of(study.run()) == expected


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("lost", [1, 80, 160, 0.7])
def test_a_file_cut_short_is_refused(study, kind, lost):
    content = WRITERS[kind](study.external, study.folder)
    study.external = content[: -lost if lost >= 1 else int(len(content) * lost)]
    study.refused("external.0.file", "external.csv", "cut short")


def test_a_sas_data_set_cut_short_is_refused(shared, tmp_path):
    (tmp_path / "cut").write_bytes(
        (shared / "data/formats/parso/data_page_with_deleted.sas7bdat").read_bytes()[:20_000]
    )
    with pytest.raises(InputError, match="cut short"):
        contents(tmp_path / "cut")


@given(st.lists(st.floats(-1e70, 1e70).filter(lambda value: value == 0 or abs(value) > 1e-70), min_size=1, max_size=30))
def test_transport_numbers_come_back_exactly(tmp_path, values):
    pyreadstat.write_xport(pd.DataFrame({"x": [0.0, *values]}), tmp_path / "x", file_format_version=5)
    assert contents(tmp_path / "x")["x"] == [0.0, *values]


def test_transport_special_missing_values_legacy_text_and_long_labels(tmp_path):
    table = pd.DataFrame({"age": [1.0, 2.0, 3.0], "a_name_longer_than_8": ["Zxrich", "Bern", ""]})
    content = WRITERS["xpt8"](table, tmp_path).replace(b"Zxrich", "Zürich".encode("cp1252"))
    for old, mark in ((0x4110, b"A"), (0x4120, b"_")):
        content = content.replace(struct.pack(">H6x", old), mark + bytes(7))
    (tmp_path / "x").write_bytes(content)
    assert contents(tmp_path / "x") == {"age": [None, None, 3.0], "a_name_longer_than_8": ["Zürich", "Bern", None]}
    assert contents(tmp_path / "x", encoding="cp1251")["a_name_longer_than_8"][0] == "Zьrich"
    assert opened(tmp_path / "x").layout.labels[0] == LABEL


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"**COMPRESSED** **COMPRESSED** " * 9, "CPORT file.*PROC COPY"),
        (b"%PDF-1.4", "PDF"),
        (b"<html><table>", "web page"),
        (b'{"clinicalData": {}}', "Dataset-JSON 1.0"),
        (b'[{"a": 1}]', "JSON"),
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (bytes(range(256)), "does not read"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    (tmp_path / "data.xpt").write_bytes(content)
    with pytest.raises(InputError, match=words):
        opened(tmp_path / "data.xpt")


def test_an_error_cell_in_a_workbook_is_not_a_missing_value(study):
    study.put("external", 4, "change", "#DIV/0!")
    study.external = WRITERS["xlsx"](study.external, study.folder)
    study.refused("external.0.outcome", "“#DIV/0!” in row 4 (line 7)")


def test_a_code_can_be_chosen_by_its_value_label(study):
    expected = numbers_of(study.run())
    study.trial["arm"] = [1, 2] * 20
    study.trial = through(pyreadstat.write_dta, variable_value_labels={"arm": {1: "Drug", 2: "Placebo"}})(
        study.trial, study.folder
    )
    assert numbers_of(study.run()) == expected
    study.plan["trial"]["treated"] = 3
    study.refused("trial.treated", "“1 = Drug” or “2 = Placebo”")


def test_digits_stored_as_text_are_categories(study):
    for name in ("trial", "external"):
        table = getattr(study, name)
        setattr(study, name, dataset_json(table.assign(site=["701", "702", "703", "704", "705"] * (len(table) // 5))))
    study.plan["matching"]["covariates"] = ["site"]
    assert study.run().matching.balance[0].covariate == "site: 701"


@pytest.mark.parametrize("kind", ["csv", "xpt5", "xpt8", "json", "ndjson", "gzip"])
def test_fuzzed_files_give_a_table_or_a_clear_error(study, kind):
    table = study.external[:12]
    whole = table.to_csv(index=False).encode() if kind == "csv" else WRITERS[kind](table, study.folder)
    generator, refused = random.Random(kind), 0
    for _ in range(250):
        content = bytearray(whole)
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(content))
            piece = generator.choice(
                [b'"', b"\n", b"\r", b",", b";", b"\0", b"\xff", b"9", b"-", b"[", b"{", b" ", generator.randbytes(1)]
            )
            content[at : at + generator.choice([1, 1, 1, 0, 9])] = piece
        (study.folder / "fuzzed").write_bytes(content)
        refused += 1
        with contextlib.suppress(InputError):
            assert len({len(cells) for cells in contents(study.folder / "fuzzed").values()}) == 1
            refused -= 1
    assert refused > 10
