"""A study's analyses side by side, from the results that it keeps."""

from dataclasses import dataclass, replace

from msgspec import structs

from testtwice.core.errors import collecting
from testtwice.core.wording import listing, quoted
from testtwice.display import numbers
from testtwice.display.shapes import Figure, Forest, ForestRow, Table
from testtwice.exhibits.challenges import estimates_row, forest_of
from testtwice.exhibits.sensitivity.tests import TEST_NAMES, WIDENED
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import Plan
from testtwice.results.analysis import TippingPoint, Verdict
from testtwice.scales.effect import converted
from testtwice.scales.ratio import RatioScale
from testtwice.study.analyses import Analysis, Study, without_report
from testtwice.study.recorded import Brief, BriefTest
from testtwice.study.settings import settings_of, side_by_side

SIGNIFICANT: dict[Verdict, str] = {
    "robust": "on the trial alone",
    "depends-on-bias": "with external controls",
    "explained-by-imbalance": "explained by imbalance",
    "rct-only": "lost to testing twice",
    "not-significant": "no",
}
NO_SUCH_TEST = "–"  # a single arm has no test on the trial alone
EARLIER_DATA = "earlier data"
HEADER = (
    "Analysis",
    "Combined test significant",
    "Subjects",
    "Trial's estimate",
    "Trial alone p",
    "Bias bound",
    "Combined p",
    "Combined tipping point",
)
SINGLE_ARM_HEADER = ("Analysis", "Significant", "Subjects", "Estimate", "Bias bound", "One-sided p", "Tipping point")

Briefs = list[tuple[str, Analysis, Brief]]


@dataclass(frozen=True)
class AnalysesCompared:
    """The results of a study's analyses, and the settings that tell them apart."""

    forest: Figure | None  # None while no analysis has results
    results: Table
    settings: Table  # those that differ


def compare(study: Study, whole: Study | None = None) -> AnalysesCompared:
    """Where `study` has values withheld, `whole` is the same with them, so that a hidden difference keeps its row."""
    names = [_name(study, each) for each in study.analyses]
    briefs = [
        (name, each, linear_brief(each.brief, each.plan))
        for name, each in zip(names, study.analyses, strict=True)
        # The plan of a study that was altered may no longer fit its results.
        if each.brief and has_hypothesis(each.plan)
    ]
    lacking = [quoted(each.name) for each in study.analyses if all(each is not shown for _, shown, _ in briefs)]
    return AnalysesCompared(
        _forest(briefs) if briefs else None, _results(briefs, lacking), _settings(study, whole or study, names)
    )


def claim_holds(analysis: Analysis) -> bool | None:
    """By the test that governs it. None where it has no test results."""
    return analysis.brief.shows_claim(analysis.plan.hypothesis.prespecified) if analysis.brief else None


def has_hypothesis(plan: Plan) -> bool:
    with collecting([]):
        scale_of(plan).benefit(plan.hypothesis)
        return True
    return False


def linear_brief(brief: Brief, plan: Plan) -> Brief:
    """A study keeps results as they are stored, and exhibits work on the linear scale."""
    linear = scale_of(plan).from_stored

    def test(stored: BriefTest) -> BriefTest:
        return structs.replace(
            converted(stored, linear),  # its tipping point
            estimate=None if stored.estimate is None else linear(stored.estimate),
            interval=stored.interval and tuple(map(linear, stored.interval)),
        )

    return structs.replace(brief, **{role: test(each) for role in TEST_NAMES if (each := getattr(brief, role))})


def _name(study: Study, analysis: Analysis) -> str:
    labels: list[str] = [] if study.primary is None else [study.standing(analysis)]
    labels += [EARLIER_DATA] if study.is_on_earlier_data(analysis) else []
    return f"{analysis.name} ({', '.join(labels)})" if labels else analysis.name


def _all_single_arms(briefs: Briefs) -> bool:
    return bool(briefs) and all(brief.rct_only is None for *_, brief in briefs)


def _results(briefs: Briefs, lacking: list[str]) -> Table:
    """Where no analysis has a trial control, there is only the one test."""
    single_arms, rows = _all_single_arms(briefs), []
    for name, analysis, brief in briefs:
        scale, alpha = scale_of(analysis.plan), analysis.plan.hypothesis.alpha
        alone, deciding, bound = brief.rct_only, brief.deciding, scale.bound(analysis.plan)
        amount, significant = scale.amounts(brief.leading.std_error or 1.0), SIGNIFICANT[brief.verdict]
        estimate = amount(brief.leading.estimate or 0.0)
        if single_arms:
            sizes = f"{brief.groups.treated.n:,} / {brief.groups.external.n:,}"
            cells = ["yes" if brief.shows_claim(None) else significant, sizes, estimate]
        elif alone:
            cells = [significant, str(brief.groups), estimate, numbers.p_value(alone.p_value, alpha)]
        else:
            cells = [significant, str(brief.groups), NO_SUCH_TEST, NO_SUCH_TEST]
        tipping = amount.tipping(deciding.tipping_point or TippingPoint("not-significant"), bound)
        rows.append((name, *cells, scale.typed(bound), numbers.p_value(deciding.p_value, alpha), tipping))
    note = (
        f"Subjects are {'treated / external' if single_arms else 'treated / trial controls / external'}. "
        f"P-values are one-sided, and not corrected for trying several analyses.{_mixed_scales(briefs)}"
    )
    note += f" There are no test results to show for {listing(lacking)}." if lacking else ""
    header = SINGLE_ARM_HEADER if single_arms else HEADER
    return Table("The analyses side by side", header, tuple(rows), note, text_columns=2)


def _forest(every: Briefs) -> Forest:
    """Ratios and differences cannot share an axis, so only those of the first analysis's kind are drawn."""
    first = scale_of(every[0][1].plan)
    briefs = [each for each in every if scale_of(each[1].plan).contrast == first.contrast]
    plans, rows = [analysis.plan for _, analysis, _ in briefs], []
    for name, analysis, brief in every:
        scale = scale_of(analysis.plan)
        if scale.contrast != first.contrast:
            rows.append(ForestRow(name, note="Ratios and differences cannot share an axis, so this is not drawn."))
            continue
        amount = scale.amounts(brief.leading.std_error or 1.0)
        claim = "Shown" if brief.shows_claim(analysis.plan.hypothesis.prespecified) else "Not shown"
        if claim == "Shown" and brief.verdict == "depends-on-bias":
            claim = "Depends on bias"
        rows.append(replace(estimates_row(name, brief, scale, amount, (claim,)), strong=analysis.locked))
    benefits = {scale_of(plan).benefit(plan.hypothesis) for plan in plans}
    measure = first.measure.capitalize() if isinstance(first, RatioScale) else first.label(first.contrast)
    return forest_of(
        "Each analysis's intervals",
        f"Each analysis has its own bias bound and α. {WIDENED}{_mixed_scales(briefs)}",
        measure if len(set(map(scale_of, plans))) == 1 else first.contrast,
        first,
        benefits.pop() if len(benefits) == 1 else None,
        ("Estimate and CI" if _all_single_arms(briefs) else "Combined, with CI", "The claim"),
        rows,
    )


def _mixed_scales(briefs: Briefs) -> str:
    plans = [analysis.plan for _, analysis, _ in briefs]
    scales = {(scale_of(plan), plan.trial and plan.trial.outcome, plan.model.horizon) for plan in plans}
    return " The outcomes are not all on one scale, so their sizes cannot be compared." if len(scales) > 1 else ""


def _settings(study: Study, whole: Study, names: list[str]) -> Table:
    true = [settings_of(without_report(each.plan)) for each in whole.analyses]
    shown = true if study is whole else [settings_of(each.plan) for each in study.analyses]
    rows = []
    for key, setting in {key: setting for each in true for key, setting in each.items()}.items():
        # A file is its content, wherever it lies.
        values = [
            (own.text, analysis.hashes.get(own.path, own.path)) if (own := each.get(key)) else None
            for each, analysis in zip(true, whole.analyses, strict=True)
        ]
        if len(set(values)) > 1:
            cells = side_by_side([each.get(key) for each in shown])
            if setting.path and len(set(cells)) < len(set(values)):
                cells = [
                    f"{cell} ({_ending(value[1])})" if value else cell
                    for cell, value in zip(cells, values, strict=True)
                ]
            rows.append((setting.label, *cells))
    note = "" if rows else "The analyses have the same settings."
    return Table("The settings that differ", ("Setting", *names), tuple(rows), note, text_columns=len(names) + 1)


def _ending(hash_or_path: str) -> str:
    """Tells two files of one name apart. A file that was not yet read has only its path, which may name a subject."""
    return hash_or_path[-8:] if hash_or_path.isalnum() else "not yet read"
