"""A design's power, type I error and sample size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from testtwice.core.wording import counted
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Band, Figure, KeyNumber, Line, Mark, Role, Rule, Statement, Table, Tone
from testtwice.exhibits.hypothesis import claim_of, in_units, units_label
from testtwice.exhibits.sensitivity.verdict import Headline
from testtwice.exhibits.simulations import FOUR_TESTS, UNCORRECTED, provenance, with_error
from testtwice.plan.schema import Plan
from testtwice.results.design import Against, DesignResults, PowerCurve

AGAINST: dict[Against, str] = {
    "bias_bound": "bias bound",
    "true_bias": "true bias",
    "true_effect": "true effect",
    "treated": "number treated",
}
MEASURES = {"power": "Power", "type_1_error": "Type I error"}
ROLES: dict[str, Role] = {
    "uncorrected": "context",
    "rct_only": "rct_only",
    "borrowing": "borrowing",
    "combined": "combined",
}
BEYOND = "Bias over the bound"
FLATTERED = " These sizes count on the assumed bias, which favours the treatment. With less bias, borrowing needs more."


@dataclass(frozen=True)
class DesignExhibits:
    """What the Power step and the report show of a design."""

    verdict: Headline
    notes: tuple[str, ...]
    assumptions: Table
    rates: Table
    sample_size: Table
    curves: dict[str, Figure]  # by title

    @property
    def headline(self) -> tuple[Statement, ...]:
        return self.verdict.headline


def design_exhibits(plan: Plan, results: DesignResults) -> DesignExhibits:
    curves = (
        _figure(plan, results, curve, measure)
        for measure in MEASURES
        for curve in results.curves
        if (measure, curve.against) != ("type_1_error", "true_effect")  # under the null the effect is fixed
    )
    return DesignExhibits(
        verdict=_verdict(plan, results),
        notes=_notes(plan, results),
        assumptions=_assumptions(plan, results),
        rates=_rates(results),
        sample_size=_sample_size(plan, results),
        curves={figure.title: figure for figure in curves},
    )


def _verdict(plan: Plan, results: DesignResults) -> Headline:
    """What the bound costs, and what it does not protect against. Assumptions alone never earn a good tone."""
    unbiased, at_bound, beyond = results.unbiased, results.at_bound, results.beyond_bound
    key_numbers = (
        KeyNumber(
            "Power, with no bias",
            numbers.share(unbiased.power),
            f"{numbers.share(results.power.rct_only)} for the trial alone",
            "The chance that the combined test is significant, if the true effect is as assumed and the external "
            "controls are unbiased. The larger the bound, the lower it is.",
        ),
        *(
            KeyNumber(
                caption,
                numbers.share(at.type_1_error, 2),
                f"at a bias of {numbers.typed(at.bias)}",
                "The chance that the combined test claims an effect that is not there, if the external controls fare "
                f"this much worse. One-sided α is {numbers.percent(plan.hypothesis.alpha)}.",
            )
            for caption, at in (("Type I error at the bound", at_bound), ("Beyond the bound", beyond))
        ),
    )
    sentence = (
        f"If the external controls are unbiased, the combined test has {numbers.share(unbiased.power)} power to show "
        f"{claim_of(plan)}."
    )
    return Headline(*_state(plan, results), sentence, key_numbers, tuple(_statements(plan, results)), cautions=())


def _state(plan: Plan, results: DesignResults) -> tuple[str, Tone]:
    if _inflated(plan, results):
        return "The type I error is above α", "bad"
    if results.power.weight == 1:
        return "Nothing is borrowed", "plain"
    if results.at_bound.bias == 0:
        return "No bias is allowed for", "caution"
    if results.unbiased.power < results.power.rct_only:
        return "At this bound, borrowing costs power", "caution"
    return "At this bound, borrowing adds power", "plain"


def _inflated(plan: Plan, results: DesignResults) -> bool:
    return results.type_1_error.combined > plan.hypothesis.alpha * (1 + 1e-6)


def _statements(plan: Plan, results: DesignResults) -> Iterator[Statement]:
    at_bound, beyond, assumed = results.at_bound, results.beyond_bound, results.assumed.true_bias

    def amount(bias: float) -> str:
        return in_units(plan, numbers.typed(bias))

    yield Statement(f"The trial alone has {numbers.share(results.power.rct_only)}.")
    yield Statement(
        f"The combined test's type I error is {numbers.share(at_bound.type_1_error, 2)} at the bias bound of "
        f"{amount(at_bound.bias)}, and {numbers.share(beyond.type_1_error, 2)} if the external controls fare "
        f"{amount(beyond.bias)} worse."
    )
    if _inflated(plan, results):
        yield Statement(
            f"The assumed bias of {amount(assumed)} is beyond the bound, so the type I error is above α = "
            f"{numbers.percent(plan.hypothesis.alpha)}.",
            "alarm",
        )
    elif assumed:
        yield Statement(
            f"At the assumed bias of {amount(assumed)}, its power is {numbers.share(results.power.combined)}."
        )


def _notes(plan: Plan, results: DesignResults) -> tuple[str, ...]:
    oracle, sensitivity = results.oracle_weight, results.design_sensitivity
    notes = [
        "There is no oracle weight, since the claim is not true or the true bias exceeds the bound."
        if oracle is None
        else f"The oracle weight, the most powerful if these assumptions are true, is {oracle:.3f}. "
        "It is for planning, never for analysis."
    ]
    if sensitivity is not None:
        amount = in_units(plan, numbers.fixed(sensitivity, numbers.decimals_for(abs(sensitivity))))
        notes.append(
            f"The design sensitivity is {amount}: however large the groups, borrowing has no power at a bias bound "
            "above that."
        )
    return tuple(notes)


def _assumptions(plan: Plan, results: DesignResults) -> Table:
    assumed, names = results.assumed, ("Treated", "Trial controls", "External controls")
    weight = plan.borrowing.weight
    how = "the oracle's" if weight == "oracle" else "proportional" if isinstance(weight, str) else "chosen"
    return Table(
        title="Assumptions",
        header=("Group", "Subjects", "SD"),
        rows=tuple((name, f"{n:,}", f"{sd:.6g}") for name, n, sd in zip(names, assumed.n, assumed.sd, strict=True)),
        note=f"True effect (treated minus control): {in_units(plan, numbers.typed(assumed.true_effect))}. True bias: "
        f"{numbers.typed(assumed.true_bias)}. Bias bound: {numbers.typed(plan.borrowing.bias_bound)}. Weight on trial "
        f"controls: {results.power.weight:.3f} ({how}). One-sided α: {numbers.typed(plan.hypothesis.alpha)}.",
    )


def _rates(results: DesignResults) -> Table:
    power, error = results.simulated_power, results.simulated_type_1_error
    rows = []
    for test, name in FOUR_TESTS.items():
        cells = [
            name,
            numbers.share(getattr(results.power, test)),
            numbers.share(getattr(results.type_1_error, test), 2),
        ]
        if power and error:
            cells[2:2] = [with_error(getattr(power, test), 1)]
            cells.append(with_error(getattr(error, test)))
        rows.append(tuple(cells))
    return Table(
        title=f"Power and type I error, at a true bias of {numbers.typed(results.assumed.true_bias)} and weight "
        f"{results.power.weight:.3f}",
        header=("Test", "Power", "Simulated", "Type I error", "Simulated")
        if power
        else ("Test", "Power", "Type I error"),
        rows=tuple(rows),
        note=f"{UNCORRECTED} {provenance(power) if power else ''}".strip(),
    )


def _sample_size(plan: Plan, results: DesignResults) -> Table:
    found, bias, rows = results.sample_size, results.assumed.true_bias, []
    for test, name in list(FOUR_TESTS.items())[:3]:
        sizes = getattr(found, test)
        cells = (
            (f"{sizes.treated:,}", f"{sizes.control:,}", f"{sizes.external:,}", numbers.share(sizes.power))
            if sizes
            else ("–", "–", "–", "not reached")
        )
        rows.append((name, *cells))
    saved, design = found.controls_saved, plan.design or plan.power
    saving = (
        ""
        if saved is None
        else f"Compared with the trial alone, the combined test {'saves' if saved >= 0 else 'costs'} "
        f"{counted(abs(saved), 'trial control')}. "
    )
    ratio = (
        "The trial's arms keep their ratio, and the external group its size."
        if design and design.external_fixed
        else "The groups keep their ratio."
    )
    return Table(
        title=f"The smallest trial with {numbers.percent(found.target_power)} power",
        header=("Test", "Treated", "Trial controls", "External", "Power"),
        rows=tuple(rows),
        note=saving + ratio + (FLATTERED if bias > 0 else ""),
    )


def _figure(plan: Plan, results: DesignResults, curve: PowerCurve, measure: str) -> Figure:
    assumed, bound, rates = results.assumed, plan.borrowing.bias_bound, getattr(curve, measure)
    low, high, name = min(curve.values), max(curve.values), AGAINST[curve.against]
    planned = {
        "bias_bound": bound,
        "true_bias": assumed.true_bias,
        "true_effect": assumed.true_effect,
        "treated": assumed.n[0],
    }[curve.against]
    risk = {"bias_bound": (low, assumed.true_bias), "true_bias": (bound, high)}.get(curve.against)
    marks: list[Mark] = [Band("borrowing", *risk, BEYOND)] if risk and risk[0] < risk[1] else []
    marks += [
        Line(role, curve.values, [100 * rate for rate in getattr(rates, test)], FOUR_TESTS[test])
        for test, role in ROLES.items()
    ]
    marks.append(Rule("threshold", planned, vertical=True, legend="As assumed"))
    top = 103.0
    if measure == "type_1_error":
        marks.append(Rule("threshold", 100 * plan.hypothesis.alpha, vertical=False, legend="α"))
        top = 108 * max(*rates.uncorrected, plan.hypothesis.alpha)
    ends = (
        f"{numbers.share(rates.combined[end])} at {numbers.typed(float(f'{curve.values[end]:.3g}'))}" for end in (0, -1)
    )
    label = f"The {name}" if curve.against == "treated" else units_label(plan, f"The {name}")
    shading = ""
    if isinstance(marks[0], Band):
        shading = " The shaded range, where the true bias exceeds the bound, is the regulator's risk."
    return Figure(
        title=f"{MEASURES[measure]} against the {name}",
        caption=f"For the combined test it runs from {' to '.join(ends)}." + shading,
        x=linear_axis(label, low, high),
        y=linear_axis(f"{MEASURES[measure]}, per cent", 0, top),
        marks=tuple(marks),
    )


def power_by_effect(exhibits: DesignExhibits) -> Figure:
    """That curve without the mark of an assumed effect, for a reviewer who has not assumed one."""
    figure = exhibits.curves[f"{MEASURES['power']} against the {AGAINST['true_effect']}"]
    return replace(figure, marks=tuple(mark for mark in figure.marks if not isinstance(mark, Rule)))
