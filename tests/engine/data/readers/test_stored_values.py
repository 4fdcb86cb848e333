"""Numbers and text as SAS, SPSS, Stata and Dataset-JSON store them."""

import json
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.files import cautions_on, first_page
from support.studies import contents, numbers_of
from testtwice.data.readers import cells

WRITERS = {
    "text": lambda table, path: table.to_csv(path, index=False),
    "transport": lambda table, path: pyreadstat.write_xport(table, path, file_format_version=5),
    "stata": pyreadstat.write_dta,
}


def transport(table, path):
    """Its bytes, and where its first variable's description begins (SAS technical paper TS-140)."""
    WRITERS["transport"](pd.DataFrame(table), path)
    content = bytearray(path.read_bytes())
    return content, content.index(b"HEADER RECORD*******NAMESTR") + 80


def test_offsets_that_list_numbers_first_are_ignored(tmp_path):
    table = {"ID": ["S0000001", "S0000002"], "BASE": [8.2, 8.5], "CHG": [-0.7, 0.1]}
    content, first = transport(table, tmp_path / "x")
    for index, offset in enumerate((16, 0, 8)):
        struct.pack_into(">i", content, first + 140 * index + 84, offset)
    (tmp_path / "x").write_bytes(content)
    assert contents(tmp_path / "x") == table


@pytest.mark.parametrize(
    ("table", "doubted"),
    [
        ({"ID": ["S0000001", "S0000002"], "CHG": [1.0, 0.0]}, False),
        ({"ID": [1.0, 2.0], "CHG": [1.0, 0.0]}, True),
        ({"CHG": [1.5, 2.5]}, True),
    ],
)
def test_padding_of_zero_bytes_is_no_subject(tmp_path, table, doubted):
    content, _ = transport(table, tmp_path / "x")
    (tmp_path / "x").write_bytes(content.rstrip(b" ").ljust(len(content), b"\0"))
    assert contents(tmp_path / "x") == table
    assert ("zero-rows" in cautions_on(tmp_path / "x")) == doubted


@pytest.mark.parametrize("values", [[1.0, 0.0, 0.0], [1.0, 0.0] * 4 + [0.0, 0.0]])
def test_real_zeros_at_the_end_are_subjects(tmp_path, values):
    transport({"Y": values}, tmp_path / "x")
    assert contents(tmp_path / "x") == {"Y": values}


def test_a_short_number_in_a_transport_file_is_its_shortest_decimal(tmp_path):
    values = [7.1, -0.3, 123.45, 0.0, 1000.0]
    content, first = transport({"Y": values}, tmp_path / "x")
    struct.pack_into(">h", content, first + 4, 4)
    rows = b"".join(content[at : at + 4] for at in range(len(content) - 80, len(content) - 40, 8))
    (tmp_path / "x").write_bytes(content[:-80] + rows.ljust(80))
    assert contents(tmp_path / "x") == {"Y": values}


@given(st.lists(st.integers(-99_999, 99_999), min_size=1), st.integers(0, 6))
def test_five_digits_survive_four_bytes(digits, decimals):
    values = np.array([float(f"{each}e-{decimals}") for each in digits] + [np.nan])
    np.testing.assert_array_equal(cells.from_single(values.astype(np.float32).astype(float)), values)
    truncated = (values.view(np.uint64) >> 32 << 32).view(float)
    np.testing.assert_array_equal(cells.from_short_double(truncated, 4), values)


def test_single_precision_meets_an_inclusive_threshold(study, tmp_path):
    study.external["change"] = [0.7, 0.3, 0.8] * 20  # 0.7 is 0.699999988 in single precision
    study.plan["external"]["where"] = [{"column": "change", "min": 0.7}]
    del study.plan["matching"]
    study.external.astype({"change": "float32"}).to_stata(tmp_path / "x", write_index=False)
    study.external = (tmp_path / "x").read_bytes()
    assert study.run().groups.external.n == 40


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cell_cut_in_mid_character_spoils_no_other(tmp_path, kind):
    path = tmp_path / "x"
    WRITERS[kind](pd.DataFrame({"SITE": ["Zürich", "Genève", "BesançX"], "TOWN": ["Åre"] * 3}), path)
    path.write_bytes(path.read_bytes().replace("çX".encode(), "ç".encode() + b"\xc3"))
    assert contents(path) == {"SITE": ["Zürich", "Genève", "Besanç\ufffd"], "TOWN": ["Åre"] * 3}
    assert list(cautions_on(path)) == ["cut-character"]


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(
    ("word", "saved_as", "read"),
    [("Łódź", "cp1250", "Łódź"), ("µmol/L", "cp1252", "µmol/L"), ("Café", "cp1252", "Café")],
)
def test_a_guessed_encoding_shows_a_value_and_the_remedy(tmp_path, kind, word, saved_as, read):
    path, stand_in = tmp_path / "x", "q" * len(word)
    WRITERS[kind](pd.DataFrame({"SITE": [stand_in, "Bern"], "Y": [1.0, 2.0]}), path)
    path.write_bytes(path.read_bytes().replace(stand_in.encode(), word.encode(saved_as)))
    assert contents(path)["SITE"][0] == read
    caution = cautions_on(path)["guessed-encoding"]
    assert f"“{read}”" in str(caution)
    assert "How the file was read" in str(caution)
    assert read not in str(caution.without_subjects())
    assert contents(path, encoding=saved_as)["SITE"][0] == word
    assert not cautions_on(path, encoding=saved_as)


def test_a_columns_caution_reaches_the_results_only_if_it_is_used(study, tmp_path):
    content, _ = transport(study.external.assign(site="Zxrich"), tmp_path / "x")
    study.external = bytes(content).replace(b"Zxrich", "Zürich".encode("cp1252"))
    assert not any("encoding" in warning for warning in study.run().warnings)
    study.plan["external"]["where"] = [{"column": "site", "in": ["Zürich"]}]
    assert any("encoding of site" in warning for warning in study.run().warnings)


def test_dataset_json_fixes_its_marks_and_may_leave_out_seconds(tmp_path):
    columns = [{"name": "y", "dataType": "decimal"}, {"name": "at", "dataType": "time"}]
    (tmp_path / "x").write_text(
        json.dumps({"records": 2, "columns": columns, "rows": [["1,234", "01:30"], ["7", None]]})
    )
    assert contents(tmp_path / "x") == {"y": [1234, 7], "at": [5400, None]}


def test_a_text_code_can_be_chosen_and_found_by_its_label(study, tmp_path):
    expected = numbers_of(study.run())
    labels = {"arm": {"A": "Drug", "b": "Placebo"}}
    pyreadstat.write_sav(study.trial.assign(arm=["A", "b"] * 20), tmp_path / "x", variable_value_labels=labels)
    study.trial = (tmp_path / "x").read_bytes()
    assert numbers_of(study.run()) == expected
    assert first_page(tmp_path / "x", search="placebo").cells[-1] == ["b = Placebo"] * 20
