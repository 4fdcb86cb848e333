"""The reports of the examples whose models have the most to say."""

import tomllib

import pypdfium2
import pytest

import testtwice
from testtwice.analysis.road import analyse
from testtwice.plan.files import decode, plan_text
from testtwice.report.content.sections import plan_in_full
from testtwice.report.document import context_of, report_pdf
from testtwice_resources import EXAMPLE_PLAN


def findings_of(name):
    return analyse(testtwice.load_plan(EXAMPLE_PLAN.with_name(f"{name}.toml")))


@pytest.mark.parametrize(("name", "idle"), [("repeated", ["reference"]), ("risk_ratio", ["margin", "bias_bound"])])
def test_the_printed_plan_leaves_out_defaults_that_the_model_never_reads_and_is_the_same_plan(name, idle):
    findings = findings_of(name)
    *_, listing = plan_in_full(context_of(findings))
    assert not [key for key in idle if f"\n{key} =" in listing.text]
    assert decode(tomllib.loads(listing.text)) == decode(tomllib.loads(plan_text(findings.plan, None)))


@pytest.mark.parametrize("name", ["hazard_ratio", "single_arm", "repeated", "registry"])
def test_the_figure_is_on_page_one_and_the_results_begin_on_page_two(name):
    with pypdfium2.PdfDocument(report_pdf(findings_of(name))) as document:
        first, second = (document[page].get_textpage().get_text_bounded() for page in (0, 1))
    assert "Figure 1. How much bias" in first
    assert "Contents" in second and "Table 2." in second
