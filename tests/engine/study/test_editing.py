import contextlib
from dataclasses import replace

import msgspec
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import testtwice
from support.saved import computed, editor_of, save
from support.studies import summary_findings
from testtwice.core.progress import unwatched
from testtwice.exhibits.study.comparison import compare
from testtwice.exhibits.study.review import review_of
from testtwice.plan.files import parse_plan, plan_bytes
from testtwice.plan.keys import with_files, with_value
from testtwice.plan.schema import External, Filter, Plan, Simulation, Weighting
from testtwice.plan.sponsor_method import PriorComponent, SponsorMethod
from testtwice.study.analyses import Study, lock_fault
from testtwice.study.disclosure import Disclosure
from testtwice.study.editing import Editor
from testtwice.study.reading import read_study
from testtwice.study.recorded import Recorded


@pytest.fixture
def editor(study):
    return editor_of(study.write())


def edit(editor, key, value, gesture=None):
    editor.change_plan(with_value(editor.study.analysis.plan, key, value), gesture)


def texts(editor):
    return [entry.text for entry in editor.study.history]


def test_a_gesture_is_one_entry_and_one_step(editor):
    for gesture, bounds in (("drag", (0.1, 0.2, 0.3)), ("another", (0.4, 0.5)), ("there and back", (0.6, 0.5))):
        for bound in bounds:
            edit(editor, "borrowing.bias_bound", bound, gesture)
    assert texts(editor) == ["Bias bound: was 0, now 0.3.", "Bias bound: was 0.3, now 0.5."]
    editor.undo()
    assert editor.study.analysis.plan.borrowing.bias_bound == 0.3
    editor.redo()
    assert editor.study.analysis.plan.borrowing.bias_bound == 0.5
    assert texts(editor)[2:] == [f"{word}: Bias bound: was 0.3, now 0.5." for word in ("Undone", "Redone")]


def test_the_history_tells_only_the_filters_that_changed(editor):
    adults, women, men = Filter("age", min=18), Filter("sex", ("F",)), Filter("sex", ("M",))
    for rules in ((adults,), (adults, women), (adults, men), (men,)):
        edit(editor, "trial.where", rules)
    assert [text.removeprefix("Trial, filters: ") for text in texts(editor)] == [
        "was not set, now age ≥ 18.",
        "added sex = F.",
        "was sex = F, now sex = M.",
        "removed age ≥ 18.",
    ]


def test_the_history_leaves_out_the_defaults_of_a_match_that_is_given_up(editor):
    edit(editor, "matching", None)
    assert texts(editor) == ["Matching: no longer used. Matching, covariates: was age, sex, now not set."]


def test_the_history_leaves_out_the_defaults_of_a_part_that_is_added(editor):
    sources = editor.study.analysis.plan.external
    edit(editor, "external", (*sources, External(file="registry.csv")))
    edit(editor, "calibration", Simulation())
    edit(editor, "calibration.seed", 2)
    edit(editor, "weighting", Weighting(("age",)))
    assert texts(editor) == [
        "External controls 2, file: was not set, now registry.csv.",
        "Calibration: added.",
        "Calibration, seed: was 1, now 2.",
        "Weighting: now used. Weighting, covariates: was not set, now age. "
        "Weighting, method: was not set, now propensity.",
    ]


@pytest.mark.parametrize(("sites", "printed"), [((701, 703), True), ((701, 702), False)])
def test_the_reports_history_names_sites_unless_one_is_a_single_subjects(study, sites, printed):
    study.trial["SITEID"] = [702, *[701] * 19, *[703] * 20]
    editor = editor_of(study.write())
    edit(editor, "trial.where", (Filter("SITEID", sites),))

    def names_the_sites():
        return "701" in review_of(editor.study, Disclosure()).history.rows[-1][-1]

    assert not names_the_sites()  # until the data have been asked
    computed(editor)
    assert names_the_sites() == printed


def test_the_reports_history_still_withholds_an_id_that_a_harmless_rule_replaced(study):
    study.trial["SITEID"] = [701, 701, 703, 703] * 10
    editor = editor_of(study.write())
    for rule in (Filter("id", not_in=("T005",)), Filter("id", min=17), Filter("SITEID", (701, 703))):
        edit(editor, "trial.where", (rule,))
    computed(editor)
    printed = " ".join(row[-1] for row in review_of(editor.study, Disclosure()).history.rows)
    assert "T005" not in printed and "17" not in printed


def test_a_lock_holds_the_analysis_but_not_the_reports_wording(editor):
    editor.lock("rct-only")
    primary = editor.study.analysis
    assert not editor.can_undo
    edit(editor, "report.author", "A reviewer")
    assert (len(editor.study.analyses), editor.study.analysis.recorded) == (1, primary.recorded)
    for bound in (0.1, 0.2):
        edit(editor, "borrowing.bias_bound", bound, "drag")
    kept, made = editor.study.analyses
    assert (kept.plan.borrowing.bias_bound, kept.plan.hypothesis.prespecified) == (0, "rct-only")
    assert (made.plan.borrowing.bias_bound, editor.study.standing(made)) == (0.2, "exploratory")
    with pytest.raises(testtwice.InputError, match="reason"):
        editor.unlock("  ")
    editor.unlock("Wrong margin")
    assert (editor.study.primary, editor.can_undo, texts(editor)[-1]) == (None, False, "Unlocked. Reason: Wrong margin")


def test_a_lock_holds_the_data_too(study, editor):
    editor.lock(None)
    locked = editor.study.analysis.recorded
    study.put("trial", 1, "change", 99)
    study.write()
    assert computed(editor).study.analysis.recorded is locked
    editor.duplicate("New data")
    assert computed(editor).study.analysis.recorded.brief != locked.brief
    assert "trial.csv had changed" in texts(editor)[-1]


ACTS = {
    "edit": lambda editor, n: edit(editor, "borrowing.bias_bound", n / 10, n % 2 or None),
    "undo": lambda editor, _: editor.undo(),
    "redo": lambda editor, _: editor.redo(),
    "duplicate": lambda editor, _: editor.duplicate(editor.free_name("Copy")),
    "select": lambda editor, n: editor.select(n % len(editor.study.analyses)),
    "delete": lambda editor, _: editor.delete(),
}


@given(st.lists(st.tuples(st.sampled_from(sorted(ACTS)), st.integers(0, 5)), max_size=25))
def test_nothing_but_unlocking_changes_the_primary_or_shortens_the_history(acts):
    editor = Editor(Study.of(summary_findings(0.3).plan))
    edit(editor, "hypothesis.alpha", 0.05)
    computed(editor)
    editor.lock("none")
    primary, history = editor.study.analysis, editor.study.history
    for act, number in acts:
        with contextlib.suppress(testtwice.InputError):
            ACTS[act](editor, number)
        assert editor.study.analyses[editor.study.primary] == primary
        assert editor.study.history[: len(history)] == history


def test_the_comparison_gives_each_analysis_and_only_the_settings_that_differ(editor):
    editor.duplicate("Unmatched")
    edit(editor, "matching", None)
    edit(editor, "title", "No setting")
    shown = compare(computed(editor).study)
    assert {row[0]: row[1:] for row in shown.settings.rows}["Matching, covariates"] == ("age, sex", "not set")
    assert all(row[0].startswith("Matching") for row in shown.settings.rows)
    assert [row[2] for row in shown.results.rows] == ["20 / 20 / 20", "20 / 20 / 60"]
    drawn = [row.estimate[1:] for row in shown.forest.rows]
    assert drawn == [testtwice.run(each.plan).combined.interval for each in editor.study.analyses]


def values_of(kind):
    """Any value of a type in the plan's schema, so that a new key is covered as soon as it exists."""
    about = msgspec.inspect
    match kind:
        case about.StructType():
            return st.builds(kind.cls, **{field.name: values_of(field.type) for field in kind.fields})
        case about.UnionType():
            return st.one_of(*map(values_of, kind.types))
        case about.VarTupleType():
            return st.lists(values_of(kind.item_type), max_size=2).map(tuple)
        case about.TupleType():
            return st.tuples(*map(values_of, kind.item_types))
        case about.DictType():
            return st.dictionaries(values_of(kind.key_type), values_of(kind.value_type), min_size=1, max_size=2)
        case about.LiteralType():
            return st.sampled_from(kind.values)
    return {
        about.NoneType: st.none(),
        about.BoolType: st.booleans(),
        about.IntType: st.integers(-(2**63) + 1, 2**63 - 1),
        about.FloatType: st.floats(allow_nan=False),
        about.StrType: st.text(min_size=1, max_size=6),
    }[type(kind)]


@settings(phases=[Phase.generate])  # shrinking so large a value would take many minutes
@given(values_of(msgspec.inspect.type_info(Plan)))
def test_any_plan_comes_back_from_its_text_and_from_a_study(tmp_path_factory, plan):
    folder = tmp_path_factory.mktemp("round trip")
    plan = with_files(with_value(plan, "format", 1), lambda _: str(folder / "data.csv"))
    if plan.summary and plan.summary.external == ():  # no summary at all comes back as one that is blank
        plan = with_value(plan, "summary.external", testtwice.GroupSummary())
    assert parse_plan(plan_bytes(plan), "plan") == plan
    (folder / "data.csv").write_text("a,b")
    save(Editor(Study.of(plan)), folder / "any.ttstudy")
    opened, _ = read_study(folder / "any.ttstudy", folder, unwatched)
    assert with_files(opened.analysis.plan, lambda _: str(folder / "data.csv")) == plan


def test_a_change_to_a_long_list_names_only_what_differs(editor):
    edit(editor, "matching.covariates", tuple("abcdefgh"))
    edit(editor, "matching.covariates", tuple("abcdefg"))
    assert texts(editor)[-1] == "Matching, covariates: was the 7 in common, and h, now the 7 in common."


def test_the_title_block_and_the_conclusion_belong_to_the_study(editor):
    editor.lock("none")
    edit(editor, "borrowing.bias_bound", 0.3)
    edit(editor, "title", "A review")
    edit(editor, "report.paper", "a4")
    edit(editor, "report.bound_reason", "From the registry")
    editor.set_conclusion("The claim is fragile.")
    study = editor.study
    assert (study.current, study.leading, study.title_block.title) == (1, 0, "A review")
    assert [(each.plan.title, each.plan.report.paper) for each in study.analyses] == [("A review", "a4")] * 2
    assert [each.plan.report.bound_reason for each in study.analyses] == [None, "From the registry"]
    assert study.analyses[0].recorded is not None
    editor.undo()
    assert (study.conclusion, editor.study.conclusion) == ("The claim is fragile.", "")


@pytest.mark.parametrize("key", ["hypothesis.endpoint", "hypothesis.units"])
def test_naming_the_endpoint_or_its_units_keeps_the_lock_and_the_results(editor, key):
    editor.lock("none")
    recorded = editor.study.analysis.recorded
    edit(editor, key, "mmHg")
    (only,) = editor.study.analyses
    assert (only.locked, only.recorded) == (True, recorded)


def test_stored_results_of_a_single_arm_are_compared_and_locked(editor):
    document = msgspec.json.decode(editor.study.analysis.recorded.json)
    document |= {"rct_only": None, "combined": None, "control_gap": None}
    document["groups"]["control"] = None
    recorded = Recorded.stored(msgspec.json.encode(document), {}, None)
    editor.study = editor.study.replacing(0, replace(editor.study.analysis, recorded=recorded))
    editor.lock(None)
    shown = compare(editor.study)
    assert "20 / 20" in shown.results.rows[0]
    assert [(len(row.estimate), row.trial_alone) for row in shown.forest.rows] == [(3, None)]
    assert lock_fault(editor.study) is None


def test_a_prior_that_is_still_blank_comes_back():
    plan = Plan(sponsor_method=SponsorMethod(vague=PriorComponent(), treated=PriorComponent()))
    assert parse_plan(plan_bytes(plan), "plan") == plan
