"""A copy without patient data, a report and an export name nobody, wherever an id was put."""

import base64
import contextlib
import datetime
import re
import shutil

import msgspec
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from hypothesis import given
from hypothesis import strategies as st

import testtwice
from support.saved import alter, computed, editor_of, in_json, members, save, verified
from support.studies import ROOT, pdf_text
from support.word import word_text
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.cli import run_command
from testtwice.core.progress import unwatched
from testtwice.exhibits.controls import pairs_table
from testtwice.exhibits.study.comparison import compare
from testtwice.exhibits.study.review import history_table
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Filter, Plan, Trial
from testtwice.report.blocks import texts_in
from testtwice.report.document import context_of, report_pdf, word_report
from testtwice.study.analyses import Study
from testtwice.study.disclosure import Disclosure, searchable
from testtwice.study.editing import Editor
from testtwice.study.reading import open_with_data, read_study
from testtwice.study.rules import sealed, unsealed
from testtwice.study.storage import Storage
from testtwice.study.writing import write_study
from testtwice_desktop.jobs.export_tasks import disclosed

MARKER = re.compile(r"(?i)[te]0\d\d(?!\d)|19\d\d-\d\d-\d\d|Inuit|Oyelaran")


def text_keys(node, key=""):
    """Of every setting in the plan's sections that takes free text, from the schema, so that a new one is tried."""
    if isinstance(node, tuple):
        for index, item in enumerate(node):
            yield from text_keys(item, f"{key}{index}.")
    elif isinstance(node, msgspec.Struct):
        for field in msgspec.inspect.type_info(type(node)).fields:
            if any(isinstance(each, msgspec.inspect.StrType) for each in getattr(field.type, "types", [field.type])):
                yield key + field.name
            yield from text_keys(getattr(node, field.name), f"{key}{field.name}.")


def with_markers(plan):
    """In every text that can be changed without stopping the analysis."""
    workspace = Workspace()
    for key in list(text_keys(plan)):
        with contextlib.suppress(testtwice.InputError):
            plan = analyse(with_value(plan, key, f"{key} T005/T007"), workspace=workspace).plan
    return plan


def text_of(path):
    """The names and contents of all members, but for hashes and sealed rules, in which any letters can meet."""
    everything = " ".join(f"{name} {content.decode()}" for name, content in members(path).items())
    return re.sub(r"[0-9a-f]{16,}|[A-Za-z0-9+/]{28,}=*", "", everything)


@pytest.fixture
def planted(study, tmp_path):
    """A locked study with ids, dates of birth, a name and a level of one subject in all the places it has for text."""
    for table in (study.trial, study.external):
        table["birth"] = [f"19{50 + row % 3}-03-02" for row in range(len(table))]
        table["race"] = ["White", "White", "Asian", "Asian"] * (len(table) // 4)
        table["patient name"] = [f"Oyelaran {'abcdefgh'[row % 8]}{'abcdefgh'[row // 8]}" for row in range(len(table))]
    study.put("external", 7, "race", "Inuit")
    study.plan["matching"] = {"covariates": ["age", "birth", "race"], "categorical": ["birth"]}
    study.plan["trial"]["where"] = [{"column": "id", "in": list(study.trial.id[:38])}]
    study.plan["external"] |= {"name": "Without E011", "recode": {"race": {"Inuit": "Asian"}}}
    editor = editor_of(study.write())
    (folder := tmp_path / "from E012").mkdir()
    plan = with_value(
        editor.study.analysis.plan, "trial.file", str(shutil.copy(tmp_path / "trial.csv", folder / "no_t013.csv"))
    )
    editor.change_plan(with_markers(plan))
    editor.rename("Without T001")
    editor.set_notes("subjT003's age is odd. Oyelaran ab, born 1951-03-02, is the one Inuit.")
    editor.set_conclusion("It rests on e017.")
    computed(editor).lock("none")
    editor.unlock("T009 was a duplicate")
    editor.lock("none")
    editor.duplicate("Without T002")
    editor.change_plan(with_value(editor.study.analysis.plan, "external.0.recode", {}))
    editor.note_export("the report", tmp_path / "t005-t00.pdf", editor.study.analysis)
    return computed(editor)


def test_no_marker_is_left_and_the_copy_still_verifies(planted, tmp_path):
    save(planted, whole := tmp_path / "whole.ttstudy")
    assert {"Inuit", "1951-03-02"} <= set(MARKER.findall(members(whole)["analyses/2/results.json"].decode()))
    save(planted, bare := tmp_path / "bare.ttstudy", patient_data=False)
    text = text_of(bare)
    assert MARKER.findall(text) == []
    assert "t00." not in text
    for harmless in ("White", "age is odd", "title (withheld)/(withheld)", "Exported the report.", "was a duplicate"):
        assert harmless in text
    assert verified(bare, tmp_path).differences == ()
    (opened := tmp_path / "opened").mkdir()
    study, _ = open_with_data(bare, opened, [tmp_path], unwatched)
    assert [each.name for each in study.analyses] == ["Without (withheld) 1", "Without (withheld) 2"]
    assert study.analyses[0].plan.external[0].recode == {"race": {"Inuit": "Asian"}}


def test_no_marker_reaches_the_report_unless_ids_are_asked_for(planted):
    planted.rename("A name so long that page one must cut it: at T011, say")
    planted.change_plan(with_value(planted.study.analysis.plan, "report.leave_out", ()))
    findings = analyse(planted.study.analysis.plan)
    text = pdf_text(report_pdf(findings, planted.study))
    assert MARKER.findall(text) == re.findall(r"(?i)\bt0\d?…", text) == []
    assert MARKER.findall(word_text(word_report(context_of(findings, planted.study))[0])) == []
    for key in ("title", "external.0.name", "report.bound_reason", "hypothesis.endpoint", "report.estimand.summary"):
        assert f"{key} (withheld)/(withheld)" in text
    for harmless in ("White", "age is odd", "no_(withheld).csv", findings.results.inputs[0].sha256[:16]):
        assert harmless in text
    assert MARKER.findall(pdf_text(report_pdf(findings))) == []  # of a plan that is in no study
    planted.change_plan(with_value(findings.plan, "report.show_subjects", True))
    assert "title T005/T007" in pdf_text(report_pdf(analyse(planted.study.analysis.plan), planted.study))


def test_no_marker_reaches_an_exported_table_or_figure_but_the_pairs_keep_their_ids(planted):
    def exported(exhibit):
        return " ".join(texts_in(disclosed(Workspace(), planted.study, exhibit, "Of T001", unwatched)))

    comparison = compare(planted.study)
    for exhibit in (comparison.forest, comparison.results, comparison.settings, history_table(planted.study.history)):
        assert MARKER.findall(" ".join(texts_in(exhibit)))
        assert MARKER.findall(exported(exhibit)) == []
    assert "T003" in exported(pairs_table(planted.study.analysis.recorded.results.matching))


@pytest.mark.parametrize("written", ["%d%b%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%y", "%Y-%m-%dT08:30:00"])
def test_a_date_of_birth_is_withheld_however_the_file_and_the_reviewer_write_it(study, tmp_path, written):
    study.trial["BRTHDT"] = [datetime.date(1951 + row, 3, 2).strftime(written) for row in range(40)]
    editor = editor_of(study.write())
    editor.set_notes("Born 1951-03-02, 02MAR1952, 2/3/1953 or March 2, 1954. Seen 1951-03-03.")
    save(editor, bare := tmp_path / "bare.ttstudy", patient_data=False)
    assert "Born (withheld), (withheld), (withheld) or (withheld). Seen 1951-03-03." in text_of(bare)


def test_ids_that_are_numbers_or_words_leave_the_reports_own_numbers_and_words_alone(study):
    study.trial["id"], study.external["id"] = range(2001, 2041), range(1, 61)
    study.trial["surname"] = ["Pool", "Bias", "Higher", "Claim", *(f"Name{row}" for row in range(36))]
    study.plan["borrowing"] = {"bias_bound": 0.2005}
    study.plan |= {"title": "Without 2005", "report": {"leave_out": []}}
    findings, date = study.findings(), datetime.date(2031, 1, 1)
    text = pdf_text(report_pdf(findings, date=date))
    assert set(re.findall(r"(\S+) \(withheld\)", text)) == {"Without", '"Without'}
    assert "0.2005" in text
    assert "2031-01-01" in text


def test_a_sheet_that_is_named_after_a_subject_is_sealed_and_comes_back(study, tmp_path):
    study.trial.to_excel(tmp_path / "trial.xlsx", sheet_name="With T005", index=False)
    study.plan["trial"] |= {"file": "trial.xlsx", "sheet": "With T005"}
    save(editor_of(study.write()), bare := tmp_path / "bare.ttstudy", patient_data=False)
    assert MARKER.findall(text_of(bare)) == []
    assert verified(bare, tmp_path).differences == ()


def test_rules_are_sealed_with_aes_and_a_changed_token_stays_sealed():
    plan, key = Plan(trial=Trial(file="a.csv", where=(Filter("id", ("T001",)),))), bytes(range(64))
    closed = sealed(plan, ["trial.where.0"], lambda _: key)
    (token,) = closed.trial.where[0].one_of
    assert b"T001" in AESSIV(key).decrypt(base64.b64decode(token.removeprefix("aes-siv:")), None)
    assert unsealed(closed, lambda _: key) == plan
    assert unsealed(closed, lambda _: key[::-1]) == unsealed(closed, lambda _: None) == closed
    changed = with_value(closed, "trial.where.0.one_of", (token[:8] + token[12:],))
    assert unsealed(changed, lambda _: key) == changed


@pytest.mark.parametrize("patient_data", [False, True])
@pytest.mark.parametrize("option", ["--subjects", "--json", "--pdf"])
def test_no_output_replaces_a_file_that_the_study_reads_a_copy_of(study, tmp_path, capsys, patient_data, option):
    editor = editor_of(study.write())
    editor.lock("none")
    (other := tmp_path / "other.csv").write_bytes((tmp_path / "external.csv").read_bytes() + b"E999,50,F,1\n")
    editor.change_plan(with_value(editor.study.analysis.plan, "external.0.file", str(other)))
    save(computed(editor), saved := tmp_path / "copy.ttstudy", patient_data)
    for target in (tmp_path / "trial.csv", other):  # the second is another analysis's
        before = target.read_bytes()
        assert run_command([str(saved), "--data", str(tmp_path), option, str(target)]) == 2
        assert "is an input" in capsys.readouterr().err
        assert target.read_bytes() == before


def test_a_reopened_study_gives_the_same_copy_and_so_does_a_copy(planted, tmp_path):
    def results_of(name):
        return [content for member, content in members(tmp_path / name).items() if member.endswith("results.json")]

    save(planted, tmp_path / "whole")
    save(planted, tmp_path / "bare", patient_data=False)
    for name in ("whole", "bare"):
        (folder := tmp_path / f"{name} opened").mkdir()
        study, storage = read_study(tmp_path / name, folder, unwatched)
        assert (study.analysis.private_settings is not None) == (name == "whole")
        save(Editor(study), tmp_path / f"{name} again", patient_data=False, storage=storage)
        assert results_of(f"{name} again") == results_of("bare")
        assert verified(tmp_path / f"{name} again", tmp_path).differences == ()


def test_a_sentence_that_nothing_vouches_for_is_withheld_whole(study, tmp_path):
    save(editor_of(study.write()), saved := tmp_path / "whole.ttstudy")
    alter(saved, "results.json", in_json(lambda results: results.update(later=["Born on a leap day"])), cover_up=True)
    opened, storage = read_study(saved, tmp_path, unwatched)
    save(Editor(opened), bare := tmp_path / "bare.ttstudy", patient_data=False, storage=storage)
    assert msgspec.json.decode(members(bare)["analyses/1/results.json"])["later"] == ["(withheld)"]


def test_a_copy_of_a_study_of_format_1_keeps_its_harmless_labels(tmp_path):
    study, storage = read_study(ROOT / "tests/frozen/format_1.ttstudy", tmp_path, unwatched)
    save(Editor(study), bare := tmp_path / "bare.ttstudy", patient_data=False, storage=storage)
    balance = msgspec.json.decode(members(bare)["analyses/1/results.json"])["matching"]["balance"]
    assert balance[0]["covariate"] == "age"
    assert verified(bare, ROOT / "tests/frozen/review").differences == ()


def filled(kind, name=""):
    """A value of a type in the plan's schema with an id in every text, so that a new key is covered at once."""
    about = msgspec.inspect
    match kind:
        case about.StructType():
            return kind.cls(**{field.name: filled(field.type, field.name) for field in kind.fields})
        case about.UnionType():
            options = [each for each in kind.types if not isinstance(each, about.NoneType)]
            plain = about.BoolType | about.IntType | about.FloatType | about.LiteralType
            return filled(min(options, key=lambda each: isinstance(each, plain)), name)
        case about.VarTupleType():
            return (filled(kind.item_type, name),)
        case about.TupleType():
            return tuple(filled(each, name) for each in kind.item_types)
        case about.DictType():
            return {"a column" if name == "recode" else "of T005": filled(kind.value_type)}
        case about.LiteralType():
            return kind.values[0]
        case about.StrType():
            finds_the_data = name in (
                "column",
                "treated",
                "control",
                "type",
                "measure",
                "files",
            )
            return "a column" if finds_the_data else "of T005"
    return {about.BoolType: True, about.IntType: 1, about.FloatType: 1.0}[type(kind)]


def test_an_id_in_any_text_of_a_plan_stays_out(tmp_path):
    editor = Editor(Study.of(Plan()))
    editor.change_plan(filled(msgspec.inspect.type_info(Plan)))
    for name, disclosure in (("whole", None), ("bare", Disclosure(searchable(["T005"])))):
        write_study(editor.study, Storage(), tmp_path / name, disclosure, unwatched)
    assert text_of(tmp_path / "whole").count("T005") > 60
    assert re.findall(r".*T005.*", text_of(tmp_path / "bare")) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("T005/T007", "#/#"),
        ("t005_report.pdf, T0051", "#_report.pdf, T0051"),
        ("01 701 1015 and 01-701-1015's", "# and #'s"),
        ("1015, but not 21015 or 17", "#, but not 21015 or 17"),
        ("İ Ross crosses", "İ # crosses"),
    ],
)
def test_ids_are_found_however_they_are_written(text, expected):
    disclosure = Disclosure(searchable(["T005", "T007", "01-701-1015", "1015", "17", "Ross"]))
    assert disclosure.text(text) == expected.replace("#", "(withheld)")


@given(st.text(), st.sampled_from("/_-.(' "), st.text())
def test_an_id_between_punctuation_never_survives(before, mark, after):
    assert "AB-123" + mark not in Disclosure(searchable(["AB-123"])).text(f"{before}{mark}AB-123{mark}{after}")


def test_the_levels_of_a_category_are_not_withheld_though_ids_are(shared, tmp_path):
    plan = with_value(testtwice.load_plan(shared / "cases/import_dataset_json.toml"), "model.adjust", ("SITEGR1",))
    # The case's own filter lists a site of one subject, which is rightly withheld.
    plan = with_value(plan, "external.0.where.4.one_of", ("703", "705", "708", "709", "716", "718", "713", "715"))
    plan = with_value(plan, "matching", None)
    editor = computed(Editor(Study.of(with_value(plan, "model.categorical", ("SITEGR1",)))))
    assert any("SITEGR1" in warning for warning in editor.study.analysis.recorded.results.warnings)
    save(editor, bare := tmp_path / "bare.ttstudy", patient_data=False)
    assert (
        run_command([str(bare), "--data", str(shared / "data/cdisc_examples"), "--pdf", str(tmp_path / "r.pdf")]) == 0
    )
    for text in (members(bare)["analyses/1/results.json"].decode(), pdf_text(tmp_path / "r.pdf")):
        assert re.findall(r".{0,40}\(withheld\)", text) == []
        assert re.search(r"SITEGR1.{1,80}70\d", text)
        assert re.findall(r"01-7\d\d-\d{4}", text) == []
