"""Runs the R lines of docs/r.md on each example's exported data, and compares what they give with the product."""

import math
import re
import shutil
import subprocess

import pandas as pd
import pytest

import testtwice
from support.studies import ROOT
from testtwice.cli import run_command
from testtwice.plan.drafting import Way, with_way
from testtwice.plan.files import plan_text
from testtwice.plan.keys import with_files, with_value
from testtwice_resources import EXAMPLES

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")

AGREEMENT = 1e-3  # as the page states
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/r.md").read_text("utf-8"), re.M | re.S))
BLOCKS = {title: re.findall(r"```r\n(.*?)```", text, re.S) for title, text in SECTIONS.items()}
TESTED = ("estimate", "se", "r", "p_values", "tipping_point")
# By the page's section: its example, and the values that its lines give.
MODELS = {
    "Difference in means": ("A change from baseline", TESTED),
    "Adjusted means": ("A change from baseline", ("estimate", "se")),
    "Difference in rates": ("A binary response", ("estimate", "interval")),
    "Difference in restricted means": ("A time to event", TESTED),
    "Hazard ratio": ("A hazard ratio", TESTED),
    "Late entry": ("Lines of therapy and late entry", TESTED),
    "Odds ratio": ("An odds ratio", TESTED),
    "Risk ratio": ("A risk ratio", TESTED),
    "Rate ratio": ("A rate ratio", TESTED),
    "Repeated measures": ("Repeated measures", ("estimate", "se", "degrees_of_freedom")),
    "A single arm": ("A single arm, with weighting", ("estimate", "se")),
}
RATIOS = ("Hazard ratio", "Late entry", "Odds ratio", "Risk ratio", "Rate ratio")


def lines_for(model, plan, wanted):
    lines = [*BLOCKS["Read the data"], *BLOCKS[model]]
    if model in ("Risk ratio", "Rate ratio"):
        lines.append(BLOCKS["Odds ratio"][-1])
    if "p_values" in wanted:
        printed, tests = BLOCKS["The three tests"][0].split("\n", 1)
        lines += [printed if model == "Difference in means" else superiority_in_r(model, plan), tests]
    return "\n".join(lines)


def superiority_in_r(model, plan):
    larger_is_better = (plan.hypothesis.better == "higher") != (model in ("Hazard ratio", "Late entry"))
    bound = math.log(plan.borrowing.bias_ratio) if model in RATIOS else plan.borrowing.bias_bound
    return f"benefit <- {1 if larger_is_better else -1}; null <- 0; bound <- {bound}; alpha <- 0.025"


def run_in_r(lines, wanted, folder):
    packages = ", ".join({f'"{name}"' for name in re.findall(r"(?<=library\()\w+|\w+(?=::)", lines)})
    guard = f"if (!all(nzchar(sapply(c({packages}), function(name) system.file(package = name))))) quit(status = 77)"
    printing = [f'cat(sprintf("%.15g", {name}), "\\n")' for name in wanted]
    (folder / "lines.R").write_text("\n".join([guard, lines, *printing]), "utf-8")
    done = subprocess.run(["Rscript", "lines.R"], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip(f"R lacks one of {packages}")
    assert done.returncode == 0, done.stderr
    rows = done.stdout.splitlines()
    return {name: [float(value) for value in row.split()] for name, row in zip(wanted, rows, strict=True)}


def export(plan, folder):
    (folder / "plan.toml").write_text(plan_text(plan, folder), "utf-8")
    assert run_command([str(folder / "plan.toml"), "--subjects", str(folder / "analysed.csv")]) == 0


def in_the_product(model, plan):
    """The same values. The comparison with the external controls alone is the borrowing test at a weight of 0."""
    linear = math.log if model in RATIOS else float
    results = testtwice.run(plan)
    if plan.single_arm:
        return {"estimate": [results.borrowing.estimate], "se": [results.borrowing.std_error]}
    apart = testtwice.run(with_value(plan, "borrowing.weight", (0.0,)))
    trial, external, tipping_point = results.rct_only, apart.borrowing, results.combined.tipping_point.value
    return {
        "estimate": [linear(trial.estimate), linear(external.estimate)],
        "se": [trial.std_error] if model == "Adjusted means" else [trial.std_error, external.std_error],
        "r": [apart.combined.correlation],
        "interval": list(trial.interval),
        "degrees_of_freedom": [results.comparisons and results.comparisons.trial.degrees_of_freedom],
        "p_values": [trial.p_value, results.borrowing.p_value, results.combined.p_value],
        "tipping_point": tipping_point and [linear(tipping_point)],
    }


@pytest.mark.parametrize("way", [Way.MATCH, Way.PROPENSITY], ids=["matched", "weighted"])
@pytest.mark.parametrize("model", MODELS)
def test_the_pages_lines_give_the_products_results(model, way, tmp_path):
    example, wanted = MODELS[model]
    assert f"**{example}**" in " ".join(SECTIONS[model].split()) or "the same example" in SECTIONS[model]
    plan = with_way(testtwice.load_plan(EXAMPLES[example]), way)
    plan = with_value(plan, f"{plan.comparability.section}.benchmarks", False)
    if model == "Adjusted means":
        plan = with_value(plan, "model.adjust", ("baseline_hba1c",))
    if model == "Difference in restricted means" and way is Way.PROPENSITY:
        wanted = ("estimate",)  # the page says why
    export(plan, tmp_path)

    expected = in_the_product(model, plan)
    wanted = [name for name in wanted if expected[name] is not None]  # not every claim has a tipping point
    for name, values in run_in_r(lines_for(model, plan, wanted), wanted, tmp_path).items():
        assert values == pytest.approx(expected[name], rel=AGREEMENT), name


@pytest.mark.parametrize("model", ["Odds ratio", "Risk ratio"])
def test_numeric_codes_and_a_level_called_na_are_categories_in_r_too(model, tmp_path):
    plan = testtwice.load_plan(EXAMPLES[MODELS[model][0]])
    table = pd.read_csv(plan.trial.file)
    table["stage"] = [(1, 7, 2, 4)[row % 4] for row in range(len(table))]
    table["age"] = ["NA" if age > 60 else "EU" for age in table["age"]]
    table.to_csv(tmp_path / "coded.csv", index=False)
    plan = with_files(with_way(plan, Way.PROPENSITY), lambda _: str(tmp_path / "coded.csv"))
    plan = with_value(with_value(plan, "model.categorical", ("stage",)), "weighting.covariates", ("age",))
    export(plan, tmp_path)
    lines = lines_for(model, plan, ()).replace("codes <- character()", 'codes <- c("stage")')
    expected = in_the_product(model, plan)
    for name, values in run_in_r(lines, ("estimate", "se"), tmp_path).items():
        assert values == pytest.approx(expected[name], rel=AGREEMENT), name


def test_subjects_who_share_an_id_stay_apart_over_the_visits(tmp_path):
    """Only the reshaping is run, so that mmrm need not be installed."""
    table = pd.DataFrame({"ID": ["1", "001", "1"], "GROUP": ["treated", "treated", "external"]})
    table = table.assign(**{f"VISIT{visit}": [visit, 10 * visit, 100 * visit] for visit in range(1, 6)})
    table.to_csv(tmp_path / "analysed.csv", index=False)
    reshaping = re.search(r"^long <- .*?^}", BLOCKS["Repeated measures"][0], re.M | re.S)[0]
    sums = "rows <- long(external); by_subject <- rowsum(rows$Y, rows$ID); by_visit <- rowsum(rows$Y, rows$visit)"
    found = run_in_r("\n".join([*BLOCKS["Read the data"], reshaping, sums]), ("by_subject", "by_visit"), tmp_path)
    assert found == {"by_subject": [15, 150, 1500], "by_visit": [111, 222, 333, 444, 555]}


def test_every_block_of_the_page_is_run():
    assert {title for title, blocks in BLOCKS.items() if blocks} == {*MODELS, "Read the data", "The three tests"}
