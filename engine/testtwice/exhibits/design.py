"""A design's power, type I error and sample size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from testtwice.core.wording import counted
from testtwice.design.assumptions import HAZARDS, MEANS, RATES, kind_of
from testtwice.design.real_tests import simulation_of
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Band, Figure, KeyNumber, Line, Mark, Role, Rule, Statement, Table, Tone
from testtwice.exhibits.hypothesis import claim_of
from testtwice.exhibits.sensitivity.verdict import Headline
from testtwice.exhibits.simulations import FOUR_TESTS, UNCORRECTED, provenance, rate_of
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import Design, Plan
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
    """What the window and the report show of a design."""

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
        rates=_rates(plan, results),
        sample_size=_sample_size(plan, results),
        curves={figure.title: figure for figure in curves},
    )


def _number(plan: Plan, stored: float) -> str:
    """An effect or a bias as the reviewer would type it."""
    return numbers.typed(scale_of(plan).as_typed(stored))


def _amount(plan: Plan, stored: float) -> str:
    return _number(plan, stored) if kind_of(plan) is HAZARDS else scale_of(plan).named(_number(plan, stored))


def _linear(plan: Plan, stored: float) -> float:
    return scale_of(plan).from_stored(stored)


def _has_room_beyond(plan: Plan, results: DesignResults) -> bool:
    """A rate cannot fall below 0, so a low control rate may leave no room for a bias beyond the bound."""
    return _linear(plan, results.beyond_bound.bias) > scale_of(plan).bound(plan)


def _verdict(plan: Plan, results: DesignResults) -> Headline:
    """What the bound costs, and what it does not protect against. Assumptions alone never earn a good tone."""
    unbiased, at_bound, beyond = results.unbiased, results.at_bound, results.beyond_bound
    errors = {"Type I error at the bound": at_bound, "Beyond the bound": beyond}
    if not _has_room_beyond(plan, results):
        errors = {"Type I error, at the most": beyond}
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
                f"at a bias of {_number(plan, at.bias)}{' points' if kind_of(plan) is RATES else ''}",
                "The chance that the combined test claims an effect that is not there, if the external controls fare "
                f"this much worse. One-sided α is {numbers.percent(plan.hypothesis.alpha)}.",
            )
            for caption, at in errors.items()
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
    if scale_of(plan).bound(plan) == 0:
        return "No bias is allowed for", "caution"
    if results.unbiased.power < results.power.rct_only:
        return "At this bound, borrowing costs power", "caution"
    return "At this bound, borrowing adds power", "plain"


def _inflated(plan: Plan, results: DesignResults) -> bool:
    return results.type_1_error.combined > plan.hypothesis.alpha * (1 + 1e-6)


def _statements(plan: Plan, results: DesignResults) -> Iterator[Statement]:
    at_bound, beyond, assumed = results.at_bound, results.beyond_bound, results.assumed.true_bias
    worse = scale_of(plan).worse_by(_linear(plan, beyond.bias))
    yield Statement(f"The trial alone has {numbers.share(results.power.rct_only)}.")
    if _has_room_beyond(plan, results):
        yield Statement(
            f"The combined test's type I error is {numbers.share(at_bound.type_1_error, 2)} at the bias bound of "
            f"{_amount(plan, at_bound.bias)}, and {numbers.share(beyond.type_1_error, 2)} if the external controls "
            f"fare {worse}."
        )
    else:
        yield Statement(
            f"The combined test's type I error is {numbers.share(beyond.type_1_error, 2)} if the external controls "
            f"fare {worse}, which is the most that the control rate allows."
        )
    if _inflated(plan, results):
        yield Statement(
            f"The assumed bias of {_amount(plan, assumed)} is beyond the bound, so the type I error is above α = "
            f"{numbers.percent(plan.hypothesis.alpha)}.",
            "alarm",
        )
    elif _linear(plan, assumed):
        yield Statement(
            f"At the assumed bias of {_amount(plan, assumed)}, its power is {numbers.share(results.power.combined)}."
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
        amount = scale_of(plan).named(numbers.to_digits(scale_of(plan).as_typed(sensitivity)))
        notes.append(
            f"The design sensitivity is {amount}: however large the groups, borrowing has no power at a bias bound "
            "above that."
        )
    return tuple(notes)


def _assumptions(plan: Plan, results: DesignResults) -> Table:
    assumed, names = results.assumed, ("Treated", "Trial controls", "External controls")
    weight = plan.borrowing.weight
    how = "the oracle's" if weight == "oracle" else "proportional" if isinstance(weight, str) else "chosen"
    effect = f"True effect (treated minus control): {_amount(plan, assumed.true_effect)}."
    heading, cells = "SD", [f"{sd:.6g}" for sd in assumed.sd or ()]
    if assumed.rates:
        heading, cells = "True rate", list(map(numbers.share, assumed.rates))
    if assumed.events:
        heading, cells = "Events", [f"{events:,.1f}".removesuffix(".0") for events in assumed.events]
        effect = f"{_timing(plan.design or Design())}True hazard ratio: {_number(plan, assumed.true_effect)}."
    scale = scale_of(plan)
    return Table(
        title="Assumptions",
        header=("Group", "Subjects", heading),
        rows=tuple((name, f"{n:,}", cell) for name, n, cell in zip(names, assumed.n, cells, strict=True)),
        note=f"{effect} True bias: {_number(plan, assumed.true_bias)}. Bias bound: {scale.typed(scale.bound(plan))}. "
        f"Weight on trial controls: {results.power.weight:.3f} ({how}). One-sided α: "
        f"{numbers.typed(plan.hypothesis.alpha)}.",
    )


def _timing(design: Design) -> str:
    stated = [group.events is not None for group in (design.treated, design.control, design.external)]
    if all(stated):
        return ""
    median, accrual, follow_up = (
        numbers.typed(time or 0.0) for time in (design.median_survival, design.accrual, design.follow_up)
    )
    return (
        f"{'Events that were not stated' if any(stated) else 'The events'} are those expected with a median survival "
        f"of {median} in the trial's controls, an accrual of {accrual} and a further follow-up of {follow_up}. "
    )


REAL_TESTS = {
    RATES: "The real test is the one by Wilson's limits.",
    HAZARDS: "The real test fits Cox's model twice, to exponential times.",
}


def _rates(plan: Plan, results: DesignResults) -> Table:
    """The real test's columns keep their place while it is being worked out."""
    power, error = results.simulated_power, results.simulated_type_1_error
    about = REAL_TESTS.get(kind_of(plan) or MEANS, "")
    columns = [("Power", results.power, power, 1), ("Type I error", results.type_1_error, error, 2)]
    beside = ["Real test" if about else "Simulated"] if simulation_of(plan) else []

    def cells(test: str) -> Iterator[str]:
        for _, formula, run, decimals in columns:
            yield numbers.share(getattr(formula, test), decimals)
            if beside:
                yield rate_of(run, test, decimals) if run else "…"

    drawn = next((run for run in (power, error) if run and run.replicates), None)
    how = provenance(drawn) if drawn else "It is exact: every likely count of events is enumerated." if power else ""
    return Table(
        title=f"Power and type I error, at a true bias of {_number(plan, results.assumed.true_bias)} and weight "
        f"{results.power.weight:.3f}",
        header=("Test", "Power", *beside, "Type I error", *beside),
        rows=tuple((name, *cells(test)) for test, name in FOUR_TESTS.items()),
        note=" ".join(filter(None, (UNCORRECTED, about if beside else "", how))),
    )


def _sample_size(plan: Plan, results: DesignResults) -> Table:
    found, bias, rows = results.sample_size, _linear(plan, results.assumed.true_bias), []
    timed, by_formula = results.assumed.events is not None, "" if kind_of(plan) is MEANS else ", by formula"
    for test, name in list(FOUR_TESTS.items())[:3]:
        sizes = getattr(found, test)
        cells = "–", "–", "–", "not reached"
        if sizes:
            cells = f"{sizes.treated:,}", f"{sizes.control:,}", f"{sizes.external:,}", numbers.share(sizes.power)
        events = [f"{sizes.events:,}" if sizes else "–"] if timed else []
        rows.append((name, *cells[:3], *events, cells[3]))
    saved, design = found.controls_saved, plan.design or plan.power
    note = "The groups keep their ratio."
    if design and design.external_fixed:
        note = "The trial's arms keep their ratio, and the external group its size."
    if saved is not None:
        saving = f"{'saves' if saved >= 0 else 'costs'} {counted(abs(saved), 'trial control')}"
        note = f"Compared with the trial alone, the combined test {saving}. {note}"
    return Table(
        title=f"The smallest trial with {numbers.percent(found.target_power)} power{by_formula}",
        header=("Test", "Treated", "Trial controls", "External", *(["Trial's events"] if timed else []), "Power"),
        rows=tuple(rows),
        note=note + (FLATTERED if bias > 0 else ""),
    )


def _figure(plan: Plan, results: DesignResults, curve: PowerCurve, measure: str) -> Figure:
    assumed, scale, rates = results.assumed, scale_of(plan), getattr(curve, measure)
    of_sizes, name = curve.against == "treated", AGAINST[curve.against]

    def position(stored: float) -> float:
        return stored if of_sizes else scale.position(scale.from_stored(stored))

    positions = tuple(map(position, curve.values))
    low, high = min(positions), max(positions)
    bound, bias = scale.position(scale.bound(plan)), position(assumed.true_bias)
    planned = {
        "bias_bound": bound,
        "true_bias": bias,
        "true_effect": position(assumed.true_effect),
        "treated": assumed.n[0],
    }[curve.against]
    risk = {"bias_bound": (low, bias), "true_bias": (bound, high)}.get(curve.against)
    marks: list[Mark] = [Band("borrowing", *risk, BEYOND)] if risk and risk[0] < risk[1] else []
    marks += [
        Line(role, positions, [100 * rate for rate in getattr(rates, test)], FOUR_TESTS[test])
        for test, role in ROLES.items()
    ]
    marks.append(Rule("threshold", planned, vertical=True, legend="As assumed"))
    top = 103.0
    if measure == "type_1_error":
        marks.append(Rule("threshold", 100 * plan.hypothesis.alpha, vertical=False, legend="α"))
        top = 108 * max(*rates.uncorrected, plan.hypothesis.alpha)
    typed = [value if of_sizes else scale.as_typed(value) for value in curve.values]
    ends = (
        f"{numbers.share(rates.combined[end])} at {numbers.typed(numbers.significant(typed[end]))}" for end in (0, -1)
    )
    shading = ""
    if isinstance(marks[0], Band):
        shading = " The shaded range, where the true bias exceeds the bound, is the regulator's risk."
    return Figure(
        title=f"{MEASURES[measure]} against the {name}",
        caption=f"For the combined test it runs from {' to '.join(ends)}." + shading,
        x=linear_axis(f"The {name}", low, high) if of_sizes else scale.axis(scale.label(f"The {name}"), low, high),
        y=linear_axis(f"{MEASURES[measure]}, per cent", 0, top),
        marks=tuple(marks),
    )


def power_by_effect(exhibits: DesignExhibits) -> Figure:
    """That curve without the mark of an assumed effect, for a reviewer who has not assumed one."""
    figure = exhibits.curves[f"{MEASURES['power']} against the {AGAINST['true_effect']}"]
    return replace(figure, marks=tuple(mark for mark in figure.marks if not isinstance(mark, Rule)))
