"""The Challenges step, and the evidence of bias that it feeds."""

import math

import msgspec
import pytest
from PySide6.QtCore import Qt

from support.studies import expected_of, pdf_text, summary_findings
from testtwice.analysis import variants
from testtwice.analysis.variants import Variant
from testtwice.plan.files import read_plan, write_plan
from testtwice.plan.schema import Challenges


@pytest.fixture
def melanoma(reviewer, shared, tmp_path):
    """At its verdict, with no challenge of the reviewer's own."""
    plan = msgspec.structs.replace(read_plan(shared / "cases" / "challenge_hazard.toml"), challenges=Challenges())
    write_plan(plan, tmp_path / "melanoma.toml")
    reviewer.drop(tmp_path / "melanoma.toml")
    reviewer.step("Sensitivity")
    return reviewer


def rows_of(reviewer):
    return reviewer.find("challenges").figure.rows


def click_row(reviewer, view, at):
    index = view.model().index(at, 0)
    view.scrollTo(index)
    reviewer.qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(index).center())
    reviewer.settle()


def test_two_subgroups_are_five_clicks_from_the_verdict(melanoma, tmp_path):
    reviewer, before = melanoma, melanoma.clicks
    reviewer.step("Challenges")
    reviewer.tick_values("challenges.subgroups", "sex", "node_bin")
    assert reviewer.clicks - before <= 5

    view = reviewer.find("challenges:rows")
    assert view.viewport().rect().contains(view.visualRect(view.model().index(len(rows_of(reviewer)) - 1, 0)).center())

    rows, expected = rows_of(reviewer), expected_of("challenge_hazard")["subgroups"]
    for column in expected:
        at = next(at for at, row in enumerate(rows) if row.label.startswith(f"{column['column']}: "))
        assert float(rows[at].label.split("p = ")[1][:-1]) == pytest.approx(column["p_value"], abs=1e-3)
        for row, level in zip(rows[at + 1 :], column["levels"], strict=False):
            assert math.exp(row.trial_alone[0]) == pytest.approx(level["rct_only"]["estimate"])
            assert [math.exp(limit) for limit in row.estimate[1:]] == pytest.approx(
                level["combined"]["interval"], rel=1e-4
            )
            assert row.cells[-1] == ""  # a subgroup has no verdict
    reviewer.export(tmp_path / "report.pdf")
    assert "sex: no sign of interaction" in pdf_text(tmp_path / "report.pdf")


def test_a_row_opens_as_an_analysis_with_that_row_s_numbers(melanoma):
    reviewer = melanoma
    reviewer.step("Challenges")
    at = next(at for at, row in enumerate(rows_of(reviewer)) if row.label == "With the leftover imbalance removed")
    row = reviewer.results.variants[rows_of(reviewer)[at].key]
    click_row(reviewer, reviewer.find("challenges:rows"), at)
    reviewer.click("open challenge")
    assert len(reviewer.study.whole.analyses) == 2
    assert reviewer.study.plan.weighting.rebalance
    assert reviewer.results.combined == row.results.combined


def test_a_measurement_is_refused_by_name_and_the_verdict_stands(melanoma):
    reviewer, headline = melanoma, melanoma.headline
    reviewer.step("Challenges")
    reviewer.tick_values("challenges.subgroups", "age")
    assert "age has" in reviewer.problem("challenges.subgroups")
    assert reviewer.headline == headline


def test_a_named_confounder_joins_the_evidence_and_one_click_takes_it_as_the_bound(melanoma):
    reviewer = melanoma
    reviewer.step("Challenges")
    reviewer.tab("challenge views", "Unmeasured confounding")
    reviewer.press("+ Add a confounder")
    for field, text in (("name", "Ulceration"), ("trial", "30"), ("external", "45"), ("effect", "1.8")):
        reviewer.type(f"challenges.confounders.0.{field}", text)
    assert reviewer.results.confounders[0].bias == pytest.approx((1 + 0.8 * 0.45) / (1 + 0.8 * 0.3))

    reviewer.step("Sensitivity")
    assert "Ulceration (assumed)" in [row.name for row in reviewer.find("p-values").figure.beneath.rows]
    offered = reviewer.find("possible bounds")
    click_row(reviewer, offered, next(at for at in range(offered.count()) if "Ulceration" in offered.item(at).text()))
    plan = reviewer.study.plan
    assert plan.borrowing.bias_ratio == 1.1  # 1.0968, rounded up
    assert "Ulceration" in plan.report.bound_reason and "not pre-specified" in plan.report.bound_reason
    reviewer.menu("Undo")
    assert (reviewer.study.plan.borrowing.bias_ratio, reviewer.study.plan.report.bound_reason) == (None, None)


def test_a_new_kind_of_challenge_needs_only_a_proposer(reviewer, monkeypatch, tmp_path):
    """Typed numbers are analysed in the window's own process, where the list can be added to."""

    def halved(plan, evidence):
        yield Variant("Toy", "Half as many outside", (("summary.external.n", plan.summary.external.n // 2),))
        yield Variant("Toy", "Nobody outside", (("summary.external.n", 0),))

    monkeypatch.setattr(variants, "PROPOSERS", [*variants.PROPOSERS, halved])
    write_plan(summary_findings(0.3).plan, tmp_path / "typed.toml")
    reviewer.drop(tmp_path / "typed.toml")
    reviewer.step("Challenges")
    *_, half, nobody = rows_of(reviewer)
    assert (half.label, nobody.label) == ("Half as many outside", "Nobody outside")
    assert half.cells and nobody.note
    assert reviewer.results.variants[0].results.groups.external.n == reviewer.results.groups.external.n // 2
    reviewer.export(tmp_path / "report.pdf")
    assert all(label in pdf_text(tmp_path / "report.pdf") for label in (half.label, nobody.label))


def test_cancelled_challenges_leave_the_verdict_and_can_be_resumed(melanoma, qtbot):
    reviewer, study, headline = melanoma, melanoma.study, melanoma.headline
    reviewer.step("Challenges")
    study.edit("challenges.landmarks", tuple(day / 365 for day in range(1, 191)))
    qtbot.waitUntil(lambda: any(row.label.startswith("Landmark") for row in rows_of(reviewer)), timeout=60_000)
    reviewer.window.jobs.cancel()
    reviewer.settle()
    done = [bool(row.cells) for row in rows_of(reviewer) if row.label.startswith("Landmark")]
    assert any(done) and not all(done)
    assert (reviewer.headline, study.outdated, study.findings) == (headline, False, None)
    reviewer.click("resume challenges")
    assert all(row.cells for row in rows_of(reviewer) if row.label.startswith("Landmark"))
