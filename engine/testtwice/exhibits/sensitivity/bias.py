"""What the data say about the size of the bias, and the cautions that follow from setting that against the tests.

A randomised trial's control gap estimates the bias. All the rest is a yardstick: how far a known difference moves the
estimate, to compare with the tipping point.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from testtwice.analysis.conclusion import FLATTERS
from testtwice.analysis.findings import Findings
from testtwice.analysis.variants import SOURCES
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.core.wording import listing
from testtwice.display.numbers import significant
from testtwice.display.shapes import Table
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, estimate
from testtwice.results.analysis import Benchmark, Interval, Results, ThreeTests

CLOSE_TO_TIPPING = 0.8  # a gap of this share of the tipping point
MOST_BENEATH = 7  # rows beneath the main figure. The table of evidence has them all
YARDSTICK = "Benchmarks are noisy: a yardstick for the bias, not a bound on it."
AFTER_THE_DATA = "A bound that is chosen after seeing the data is not pre-specified."


@dataclass(frozen=True)
class BiasEstimate:
    """One piece of evidence, on the linear scale."""

    kind: Literal["gap", "leftover", "confounder", "part", "benchmark"]
    name: str  # of its row in a figure
    estimate: float
    interval: Interval | None = None
    cause: str = ""  # for a yardstick, what moves the estimate, as a sentence begins


@dataclass(frozen=True)
class PossibleBound:
    """A piece of evidence, rounded up, as the bound that a plan would hold."""

    name: str
    printed: str
    stored: float
    reason: str


def evidence_of_bias(findings: Findings) -> list[BiasEstimate]:
    """The control gap, the leftover bias, and then the others from the largest."""
    results, found = findings.linear, []
    if gap := results.control_gap:
        found.append(BiasEstimate("gap", "Observed control gap", gap.estimate, gap.interval))
    if results.leftover_bias is not None:
        found.append(BiasEstimate("leftover", "Leftover imbalance", results.leftover_bias))
    without = "Gap without" if gap else "Without"
    others = [
        BiasEstimate(
            "benchmark", f"{without} {_omission(each)}", each.bias, each.interval, f"Leaving out {_omission(each)}"
        )
        for each in _largest_benchmarks(results)
    ]
    others += [BiasEstimate("confounder", f"{each.name} (assumed)", each.bias) for each in results.confounders or ()]
    if (apart := sources_apart(findings)) is not None:
        others.append(BiasEstimate("part", "Between the sources", apart, cause="Taking one source or another"))
    return found + sorted((*others, *_parts_of_the_pool(findings)), key=lambda each: -each.estimate)


def in_the_figure(evidence: Sequence[BiasEstimate]) -> list[BiasEstimate]:
    """The largest of each kind has a row before the second of any does. No kind has over three."""
    places = [sum(earlier.kind == each.kind for earlier in evidence[:at]) for at, each in enumerate(evidence)]
    chosen = sorted((at for at, place in enumerate(places) if place < 3), key=places.__getitem__)[:MOST_BENEATH]
    return [evidence[at] for at in sorted(chosen)]


def _parts_of_the_pool(findings: Findings) -> Iterator[BiasEstimate]:
    """Each one's control gap; or for a single arm, how far the estimate against it exceeds the whole pool's."""
    for each in findings.variants:
        variant = each.variant
        if each.tests and variant.kind == "split":
            name = f"{variant.group} {variant.label}"
            if not each.tests.single_arm:
                gap = each.tests.control_gap()
                yield BiasEstimate("part", f"Gap for {name}", gap.estimate, gap.interval)
            else:
                rise = each.tests.listed[0].estimate - findings.tests.listed[0].estimate
                yield BiasEstimate("part", f"Only {name}", rise, cause=f"Taking only the controls with {name}")


def possible_bound(evidence: BiasEstimate, narrator: Narrator) -> PossibleBound | None:
    """None for evidence that the external controls fare no worse."""
    scale, steps = narrator.scale, 10**narrator.amount.decimals
    if not FLATTERS < evidence.estimate < math.inf:
        return None
    bound = scale.from_shown(math.ceil(scale.shown(evidence.estimate) * steps - 1e-9) / steps)
    printed = scale.typed(bound)
    reason = f"It is taken from the evidence of bias, “{evidence.name}”, rounded up to {scale.named(printed)}."
    return PossibleBound(evidence.name, printed, significant(scale.stored(bound), 12), f"{reason} {AFTER_THE_DATA}")


def evidence_table(findings: Findings, narrator: Narrator) -> Table | None:
    """In the order of `evidence_of_bias`."""
    if not (evidence := evidence_of_bias(findings)):
        return None
    tipping, amount = findings.linear.deciding.tipping_point.value, narrator.amount
    header = ["Evidence", narrator.scale.label("Bias")]
    note = "Each says how much worse the external controls may fare."
    columns = [[each.name for each in evidence], [amount(each.estimate, tipping) for each in evidence]]
    if any(each.interval for each in evidence):
        header.append(f"{narrator.level} interval")
        columns.append([amount.interval(each.interval) if each.interval else "" for each in evidence])
    if tipping is not None:
        header.append(f"Reaches the tipping point, {narrator.tipping(tipping)}")
        columns.append(["Yes" if each.estimate > tipping else "No" for each in evidence])
    if findings.linear.benchmarks:
        note += f" A row “without” a covariate is a benchmark: the controls are chosen again without it. {YARDSTICK}"
        note += " They are from the optimal match, not the sponsor's." if findings.linear.own_match else ""
    return Table("The evidence of bias", tuple(header), tuple(zip(*columns, strict=True)), note)


def what_reaches_the_tipping_point(findings: Findings) -> str:
    """Empty where there is no tipping point, or no evidence."""
    evidence, tipping = evidence_of_bias(findings), findings.linear.deciding.tipping_point.value
    if tipping is None or not evidence:
        return ""
    if reaching := [f"“{each.name}”" for each in evidence if each.estimate > tipping]:
        verb = "reaches" if len(reaching) == 1 else "reach"
        return f"Of the evidence of bias, {listing(reaching, most=4)} {verb} the tipping point."
    return "No estimate among the evidence of bias reaches the tipping point."


def sources_apart(findings: Findings) -> float | None:
    """How far the estimates against each external source alone differ."""
    fits = [each.tests.fit for each in findings.variants if each.variant.group == SOURCES and each.tests]
    estimates = [estimate(fit, EXTERNAL_CONTRAST) for fit in fits]
    return max(estimates) - min(estimates) if len(estimates) > 1 else None


def all_cautions(findings: Findings, narrator: Narrator) -> tuple[Caution, ...]:
    """With the analysis's own, which alone are among the results' warnings. Evidence of bias comes first."""
    three, key = findings.linear.three_tests, findings.scale.bound_key
    robust, borrows = findings.linear.verdict == "robust", findings.tests.borrows
    # Where no bias could change the verdict, a doubt about the bound is only a note.
    matters = borrows and not robust if three else findings.linear.borrowing.reject
    severity = Severity.SERIOUS if matters else Severity.NOTE
    if three:
        cautions = [*_large_gap(three, narrator, severity), *_disagreement(three, narrator), *findings.cautions]
    else:
        cautions = [*_beyond_tipping_point(findings, narrator), *findings.cautions]
    if findings.bound == 0 and borrows:
        assuming = "the borrowing and combined p-values" if three else "the p-value and its interval"
        headline = f"The bias bound is {narrator.bound}, so {assuming} assume no bias at all."
        cautions.append(Caution("no-bias-assumed", severity, key, headline))
    if robust:
        headline = "Only bias in the external controls is assessed here. Other biases are not."
        cautions.append(Caution("other-biases", Severity.NOTE, "borrowing", headline))
    return gravest_first(cautions)


def notes_on_bias(findings: Findings, narrator: Narrator) -> Iterator[str]:
    results = findings.linear
    tips = "finite" in (results.borrowing.tipping_point.kind, results.deciding.tipping_point.kind)
    yield benchmark_sentence(findings, narrator)
    if results.three_tests is None:
        if tips:
            yield "Worse external controls raise the tipping point one for one, so a large one alone is no comfort."
        return
    if tips:
        yield (
            "Worse external controls raise the tipping point and the control gap alike, one for one, so a large "
            "tipping point alone is no comfort."
        )
    if tips or results.benchmarks:
        yield "Choosing the bound from the control gap, after seeing it, forfeits the guarantee on the type I error."
    if findings.plan.hypothesis.prespecified == "none":
        yield "The sponsor pre-specified none of these three tests, so each is a sensitivity analysis."


def benchmark_sentence(findings: Findings, narrator: Narrator) -> str:
    ranked, tipping = _largest_benchmarks(findings.linear), findings.linear.deciding.tipping_point.value
    if not ranked:
        return ""
    worst, amount, several = ranked[0], narrator.amount, len(ranked) > 1
    without = f"Choosing the external controls without {_omission(worst)}"
    if worst.interval is not None:
        sentences = [
            f"{without} gives a control gap of {amount(worst.bias)} ({narrator.level} confidence interval "
            f"{amount.interval(worst.interval)}){', the largest of any benchmark' if several else ''}."
        ]
        if tipping is not None:
            sentences.append(f"The combined test's tipping point is {narrator.tipping(tipping)}.")
    elif worst.bias <= 0:
        sentences = ["Leaving a covariate out never moves the estimate in the treatment's favour."]
    else:
        moved, most = narrator.in_units(worst.bias), ", the most of any benchmark" if several else ""
        sentences = [f"{without} moves the estimate in the treatment's favour by {moved}{most}."]
    sentences.append(YARDSTICK)
    if {name for each in ranked for name in each.omitted} & set(findings.plan.model.adjust):
        sentences.append(
            "A covariate that is adjusted for stays in the model, so its benchmark understates its importance."
        )
    return " ".join(sentences)


def _omission(benchmark: Benchmark) -> str:
    return listing(benchmark.omitted, most=4)


def _largest_benchmarks(results: Results) -> list[Benchmark]:
    return sorted((each for each in results.benchmarks or () if each.omitted), key=lambda each: -each.bias)


def _beyond_tipping_point(findings: Findings, narrator: Narrator) -> Iterator[Caution]:
    tipping = findings.linear.borrowing.tipping_point.value
    largest = next((each for each in evidence_of_bias(findings) if each.cause), None)
    if tipping is not None and largest and largest.estimate > tipping:
        moved = narrator.in_units(largest.estimate, tipping)
        yield Caution(
            "bias-beyond-tipping-point",
            Severity.SERIOUS,
            narrator.scale.bound_key,
            f"{largest.cause} moves the estimate by {moved}, which is more than the tipping point of "
            f"{narrator.tipping(tipping)}.",
            "An unmeasured difference of like importance would overturn the claim.",
        )


def _large_gap(three: ThreeTests, narrator: Narrator, severity: Severity) -> Iterator[Caution]:
    gap, bound = three.control_gap.estimate, narrator.bias_bound
    tipping = three.combined.tipping_point.value
    allowing = "" if bound else ", which allows for no bias"
    relations = [f"more than the bias bound of {narrator.bound}{allowing}"] if gap > bound else []
    printed = narrator.amount(gap, beside=bound)
    if tipping is not None and gap > CLOSE_TO_TIPPING * tipping:
        limit = narrator.tipping(tipping)
        if narrator.amount(gap) == narrator.amount(tipping):
            relation = "about the same as"
        else:
            relation = "more than" if gap > tipping else "close to"
        relations.append(f"{relation} the combined test's tipping point of {limit}")
    if relations:
        headline = (
            f"The external controls already fare worse than the trial's by {narrator.scale.named(printed)}: "
            f"{', and '.join(relations)}."
        )
        yield Caution("large-gap", severity, narrator.scale.bound_key, headline)


def _disagreement(three: ThreeTests, narrator: Narrator) -> Iterator[Caution]:
    interval, estimate = three.combined.interval, three.rct_only.estimate
    if interval is not None and interval[0] <= estimate <= interval[1]:
        return
    way = "worse, which flatters" if three.control_gap.estimate > 0 else "better, which counts against"
    headline = f"The two control groups disagree: the external controls fare {way} the treatment."
    if interval is None:
        detail = "That is why the combined interval is empty."
    else:
        detail = (
            "That is why the combined interval leaves out the trial's own estimate. Its narrowness is not precision."
        )
    yield Caution("controls-disagree", Severity.SERIOUS, narrator.scale.bound_key, headline, detail)
