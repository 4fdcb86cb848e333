"""The verdict in words. Its order is harm, the trial alone, a contradicted bound, then the tipping point."""

from collections.abc import Iterator
from dataclasses import replace

from testtwice.analysis.findings import Findings
from testtwice.core.cautions import Caution
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.shapes import KeyNumber, Statement, Tone
from testtwice.exhibits.controls import IN_THAT_POPULATION, least_balanced_first
from testtwice.exhibits.hypothesis import claim_of
from testtwice.exhibits.sensitivity.bias import all_cautions
from testtwice.exhibits.sensitivity.verdict import CONTRADICTED, EXPLAINED, HARM, WORSE, Headline, Narrator
from testtwice.outcomes.published import rebuilt_names
from testtwice.outcomes.registry import model_of
from testtwice.plan.drafting import could_weight_the_treated
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.results.analysis import Interval, MissingOutcomes, Results, SingleArmMissing, ThreeTests, Verdict
from testtwice.scales.ratio import RatioScale

ROBUST = "Significant on the randomised data alone, after the correction for testing twice."
UNANCHORED = "No randomised comparison anchors this result, and the data cannot check the bias bound."
DEPENDS, NOT_SHOWN = "Depends on unverified bias", "The claim is not shown"
NOTICEABLE_IMBALANCE = 0.05  # a standardised difference


def verdict(findings: Findings) -> Headline:
    """Without notes, which come from all the exhibits."""
    narrator, three = Narrator.of(findings), findings.linear.three_tests
    cautions = all_cautions(findings, narrator)
    if three is None:
        return _of_single_arm(findings, narrator, cautions).adding(*_about_published(findings.plan))
    teller = _Teller(findings, three, narrator)
    state, tone = teller.state()
    first, *rest = *teller.statements(), *_about_published(findings.plan)
    return teller.governed(Headline(state, tone, first.text, teller.key_numbers(), tuple(rest), cautions))


def _about_published(plan: Plan) -> Iterator[Statement]:
    if rebuilt_names(plan):
        yield Statement(input_of(plan).origin)
    if plan.targets:
        yield Statement(f"The treated are weighted to a published table. {IN_THAT_POPULATION}")
    elif could_weight_the_treated(plan):
        yield Statement(
            "The treated were not weighted to the published baseline table, so every difference between the two "
            "populations is part of the bias."
        )


class _Teller:
    """Of a randomised trial."""

    def __init__(self, findings: Findings, three: ThreeTests, narrator: Narrator) -> None:
        self._three = three
        self._plan, self._results, self._narrator = findings.plan, findings.linear, narrator
        self._claim, self._borrows = claim_of(findings.plan), findings.tests.borrows
        self._contrast, self._null = findings.words.contrast, findings.tests.scale.null_in_units
        worse = findings.tests.scale.flip_interval(three.rct_only.interval)[1] < 0
        # Non-inferiority that is shown is no harm. Superiority that the external controls alone bring hides none.
        shown = three.rct_only.reject or findings.linear.verdict == "depends-on-bias"
        self._worse = worse and shown and self._plan.hypothesis.kind == "non-inferiority"
        self._harm, self._findings = worse and not self._worse, findings
        self._contradicted = three.control_gap.interval[0] > findings.bound
        self._tipping = three.combined.tipping_point.value
        self._limit = narrator.limit(self._tipping or 0.0)
        shows = "shows" if three.rct_only.reject else "does not show"
        self._alone = f"The trial alone {shows} {self._claim}"

    def state(self) -> tuple[str, Tone]:
        if self._harm:
            return HARM, "bad"
        shown = f"The trial alone shows {self._plan.hypothesis.kind}"
        states: dict[Verdict, tuple[str, Tone]] = {
            "robust": (WORSE, "caution") if self._worse else (shown, "good"),
            "depends-on-bias": (CONTRADICTED, "bad") if self._contradicted else (DEPENDS, "caution"),
            "explained-by-imbalance": (EXPLAINED, "bad"),
            "rct-only": ("Lost to testing twice", "caution"),
            "not-significant": (NOT_SHOWN, "bad"),
        }
        return states[self._results.verdict]

    def statements(self) -> Iterator[Statement]:
        whole = _whole_interval(self._three.rct_only.interval, self._narrator)
        if self._worse and self._results.verdict == "robust":
            lead = "The treatment is non-inferior, though worse than the control"
            yield Statement(f"{lead}: the trial's {whole} lies on the worse side, and within the margin.", "verdict")
        if self._harm:
            yield Statement(
                f"{HARM}: the treated fared worse than its controls, and the {whole} lies on that side.", "alarm"
            )
        yield from self._outcome()
        if self._worse and self._results.verdict != "robust":
            yield Statement(f"The treated fared worse than the trial's controls: the {whole} lies on that side.")
        yield from self._borrowing_apart()
        yield from self._missing()

    def key_numbers(self) -> tuple[KeyNumber, ...]:
        narrator, alone, gap = self._narrator, self._three.rct_only, self._three.control_gap
        interval = narrator.amount.interval(alone.interval, self._null)
        p_value = numbers.p_value(alone.p_value, narrator.alpha)
        digits = f" In full, p is {p_value.in_full}." if isinstance(p_value, numbers.Abridged) else ""
        measure = model_of(self._plan.model).declaration.measure_title
        return (
            KeyNumber(
                f"Trial alone: {measure.lower() if isinstance(narrator.scale, RatioScale) else 'difference'}",
                narrator.amount(alone.estimate),
                f"{interval}; {narrator.p(alone.p_value)}",
                f"{self._contrast}, in the randomised comparison, with its {narrator.level} confidence interval. "
                f"It is significant if p is below α, {numbers.typed(narrator.alpha)}.{digits}",
            ),
            self._tipping_number(),
            KeyNumber(
                "Observed control gap",
                narrator.amount(gap.estimate, beside=narrator.bias_bound),
                f"{narrator.level} CI {narrator.amount.interval(gap.interval, narrator.bias_bound)}",
                "How much worse the external controls fared than the trial's own: an estimate of their bias."
                if gap.estimate >= 0
                else "An estimate of the bias. Here the external controls fared better than the trial's own.",
            ),
        )

    def governed(self, told: Headline) -> Headline:
        results, name = self._results, self._plan.hypothesis.prespecified
        if name == "rct-only":
            alone = self._three.rct_only
            finding = f"it is {_significant(alone.reject)} ({self._narrator.p(alone.p_value)})"
            return told.governed_by("the test of the trial alone", alone.reject, finding, reassuring=not self._worse)
        if name == "borrowing":
            test = results.borrowing
            finding = f"it is {self._at_the_bound(test.reject, test.p_value)}"
            return told.governed_by(
                "the borrowing test", test.reject, finding, reassuring=test.weight == 1 and not self._worse
            )
        if name == "combined":
            # All that has been said is of this test already.
            text = "The pre-specified combined test governs. The others are sensitivity analyses."
            return replace(told, statements=(*told.statements, Statement(text)), ungoverned=told)
        return told

    def _outcome(self) -> Iterator[Statement]:
        key, bound = self._results.verdict, self._narrator.bound
        contradiction = f"data contradict the bias bound of {bound}: the control gap's whole interval lies above it."
        if key == "robust" or not self._borrows:
            yield Statement(ROBUST if key == "robust" else f"{self._alone}.", "verdict")
            if self._contradicted:
                yield Statement(f"The {contradiction}", "alarm")
        elif key == "explained-by-imbalance":
            yield Statement(f"{self._alone}. {_imbalance_sentence(self._findings, 'The combined test')}", "verdict")
            if self._contradicted:
                yield Statement(f"The {contradiction}", "alarm")
            yield _imbalance_remedy(self._results, self._narrator)
        elif self._contradicted:
            alone = "The trial alone would have passed" if key == "rct-only" else self._alone
            yield Statement(f"{alone}, {'but' if self._three.rct_only.reject else 'and'} the {contradiction}", "alarm")
            yield Statement(f"The combined test is {self._combined_outcome()}.", "verdict")
        else:
            yield Statement(self._sentence(), "verdict")
            if key == "depends-on-bias" and self._narrator.bias_bound > 0:
                yield Statement(f"The combined test is {self._at_the_bound(True, self._three.combined.p_value)}.")

    def _sentence(self) -> str:
        key = self._results.verdict
        if key == "not-significant":
            return f"{self._alone}, and the combined test is {self._combined_outcome()}."
        if key == "rct-only":
            paying = "the combined test, which pays for testing twice,"
            return f"The trial alone would have passed, but {paying} is {self._combined_outcome()}."
        if self._three.rct_only.reject:
            return (
                f"{self._alone}, but after the correction for testing twice the claim holds only if the external "
                f"controls' bias is below {self._limit}."
            )
        return (
            f"{self._claim[0].upper()}{self._claim[1:]} is shown only with the external controls, and only if their "
            f"bias is below {self._limit}."
        )

    def _combined_outcome(self) -> str:
        if self._tipping is None:
            return "not significant, even with no bias"
        if self._three.combined.reject:
            return f"significant only if the bias is below {self._limit}"
        return f"not significant at the bias bound of {self._narrator.bound}: it needs a bias below {self._limit}"

    def _at_the_bound(self, reject: bool, p_value: float | None) -> str:
        """With no bias allowed for, a p-value that borrows is kept out of the headline."""
        if self._narrator.bias_bound == 0:
            return "significant if there is no bias at all" if reject else "not significant, even with no bias"
        outcome = f"{_significant(reject)} at the bias bound of {self._narrator.bound}"
        return outcome if p_value is None else f"{outcome} ({self._narrator.p(p_value)})"

    def _borrowing_apart(self) -> Iterator[Statement]:
        """The borrowing test can be significant where the combined test is not."""
        results = self._results
        passing = [test for test in results.by_weight or (results.borrowing,) if test.reject and test.weight < 1]
        if self._three.combined.reject or not passing:
            return
        name = "The borrowing test"
        if results.by_weight:
            name = f"With a weight of {listing((numbers.typed(test.weight) for test in passing), 'or')}, {name.lower()}"
        outcome = self._at_the_bound(True, passing[0].p_value if len(passing) == 1 else None)
        yield Statement(f"{name} is {outcome}, but it does not pay for testing twice, as the combined test does.")

    def _missing(self) -> Iterator[Statement]:
        """The trial's own limit comes before any that rests on the external controls."""
        missing, planned, narrator = self._results.missing_outcomes, self._plan.model.missing_shift, self._narrator
        if not isinstance(missing, MissingOutcomes) or planned is None:
            return
        those = "the treated subjects with no outcome"
        limits = {"The trial alone": missing.treated.rct_only.value}
        if self._borrows:
            given = f"At the bias bound of {narrator.bound}" if narrator.bias_bound else "If there is no bias at all"
            limits[f"{given}, the combined test"] = missing.treated.combined.value
        for test, shift in limits.items():
            if shift is not None:
                amount = narrator.in_units(shift, beside=planned.treated)
                yield Statement(f"{test} fails if {those} fare worse than those observed by more than {amount}.")
                those = "they"

    def _tipping_number(self) -> KeyNumber:
        point = self._three.combined.tipping_point
        if point.value is not None:
            return KeyNumber(
                "Tipping point",
                self._narrator.tipping(point.value),
                "of the combined test",
                "The most bias that the claim can bear: how much worse the external controls may truly fare.",
            )
        if point.kind == "never":
            explanation = "No bias in the external controls can overturn the result. Other biases are not assessed."
            return KeyNumber("Tipping point", "None", "the combined test holds at any bias", explanation)
        explanation = "A tipping point is the most bias that a claim can bear. This claim fails without any."
        fails = f"Fails at {self._narrator.amount.no_bias}"
        return KeyNumber("Tipping point", fails, "the combined test, with no bias", explanation)


def _whole_interval(interval: Interval, narrator: Narrator) -> str:
    return f"whole {narrator.level} confidence interval ({narrator.amount.interval(interval, 0)})"


def _significant(reject: bool) -> str:
    return "significant" if reject else "not significant"


def _imbalance_sentence(findings: Findings, test: str) -> str:
    """For the verdict `explained-by-imbalance`. `test` begins it: "The combined test"."""
    balance = findings.evidence.diagnostics.balance if findings.evidence.diagnostics else ()
    ranked = least_balanced_first(balance)
    uneven = [row for row in ranked if row.after is None or abs(row.after) > NOTICEABLE_IMBALANCE] or ranked[:1]
    names = listing(dict.fromkeys(row.column for row in uneven), most=4)
    return (
        f"{test} is significant, but no longer once the external controls are balanced with the treated on {names}, "
        "so the claim is not shown."
    )


def _imbalance_remedy(results: Results, narrator: Narrator) -> Statement:
    return Statement(
        f"The imbalance that is left flatters the treatment by {narrator.in_units(results.leftover_bias or 0.0)}. "
        "Adjust for those covariates, or weight the controls to balance them exactly."
    )


def _of_single_arm(findings: Findings, narrator: Narrator, cautions: tuple[Caution, ...]) -> Headline:
    """It always says that nothing randomised anchors the result."""
    results, test, claim = findings.linear, findings.linear.borrowing, claim_of(findings.plan)
    claim, statements = claim[0].upper() + claim[1:], list(_worse_than_external(findings, narrator))
    limit = narrator.limit(test.tipping_point.value or 0.0)
    state: tuple[str, Tone] = (NOT_SHOWN, "bad")
    if results.verdict == "explained-by-imbalance":
        state, sentence = (EXPLAINED, "bad"), _imbalance_sentence(findings, "The test")
        statements.append(_imbalance_remedy(results, narrator))
    elif test.reject:
        state = (DEPENDS, "caution")
        sentence = f"{claim} is shown against the external controls only if their bias is below {limit}."
    elif test.tipping_point.value is None:
        sentence = f"{claim} is not shown against the external controls, even with no bias."
    else:
        sentence = f"{claim} is not shown at the bias bound of {narrator.bound}: it needs a bias below {limit}."
    statements.append(Statement(UNANCHORED, "verdict"))
    if isinstance(missing := results.missing_outcomes, SingleArmMissing) and missing.tipping_point.value is not None:
        amount = narrator.in_units(missing.tipping_point.value)
        statements.append(
            Statement(
                f"At the bias bound of {narrator.bound}, the claim fails if the treated subjects with no outcome fare "
                f"worse than those observed by more than {amount}."
            )
        )
    return Headline(*state, sentence, _numbers_of_single_arm(findings, narrator), tuple(statements), cautions)


def _worse_than_external(findings: Findings, narrator: Narrator) -> Iterator[Statement]:
    interval = findings.linear.borrowing.interval
    worse, whole = findings.tests.scale.flip_interval(interval)[1] < 0, _whole_interval(interval, narrator)
    if worse and findings.linear.verdict == "depends-on-bias":
        lead = "The treatment is non-inferior, though worse than the external controls"
        yield Statement(f"{lead}: the {whole} lies on the worse side, within the margin.")
    elif worse:
        lead = "The treated fared worse than the external controls"
        yield Statement(f"{lead}, and the {whole} lies on the side of harm.", "alarm")


def _numbers_of_single_arm(findings: Findings, narrator: Narrator) -> tuple[KeyNumber, ...]:
    test, amount = findings.linear.borrowing, narrator.amount
    interval = amount.interval(test.interval, findings.tests.scale.null_in_units)
    # A widened interval is not the one in the sponsor's report, and must not be taken for it.
    widened = "widened " if narrator.bias_bound else ""
    estimate = KeyNumber(
        model_of(findings.plan.model).declaration.measure_title,
        amount(test.estimate),
        f"{widened}{narrator.level} CI {interval}",
        "The treated against the external controls. The confidence interval is widened by any bias bound.",
    )
    explanation = (
        "The most bias that the claim can bear. Bias is how much worse the external controls tend to fare than the "
        "treated would have without the treatment."
    )
    tipping = KeyNumber("Tipping point", f"Fails at {amount.no_bias}", "the test, even with no bias", explanation)
    if test.tipping_point.value is not None:
        limit = narrator.tipping(test.tipping_point.value)
        tipping = KeyNumber("Tipping point", limit, "more bias fails the test", explanation)
    # With no bias allowed for, the p-value is kept out of the headline.
    there = narrator.p(test.p_value) if narrator.bias_bound else "no bias is allowed for"
    bound = KeyNumber("Bias bound", narrator.bound, there, "The most bias that the analysis allows for.")
    return estimate, tipping, bound
