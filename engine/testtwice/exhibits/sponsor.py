"""The sponsor's method as the window and the report show it: its result, its prior and its risk."""

from dataclasses import dataclass, replace

import numpy as np

from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import Findings
from testtwice.core.arrays import Floats
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Axis, Band, Figure, Line, Mark, Points, Role, Rule, Statement, Table
from testtwice.exhibits.hypothesis import claim_of
from testtwice.exhibits.sensitivity.verdict import HARM, Headline, Narrator
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Plan
from testtwice.plan.sponsor_method import KEY, NAMES, SETTINGS, MethodType, PriorComponent, SponsorMethod, settings_of
from testtwice.results.analysis import MixtureResult, Pooling
from testtwice.scales.effect import EffectScale
from testtwice.sponsor.assessment import Posterior, Risk, SponsorFindings, takes_beta_priors
from testtwice.sponsor.priors import Beta, Mixture

TESTS = {
    "Not recorded": None,
    "The trial alone": "rct-only",
    "Borrowing": "borrowing",
    "The combined test": "combined",
}
METHODS: dict[str, MethodType] = {
    "Test-then-pool": "test-then-pool",
    "A power prior": "power-prior",
    "A robust mixture prior": "robust-mixture",
    "A prior as the protocol prints it": "stated-prior",
}


def analyses_on_offer(plan: Plan, evidence: Evidence | None) -> list[tuple[str, str | None]]:
    """A stated prior needs an estimate for each group, which a model that is fitted twice does not give."""
    by_group = evidence is None or evidence.estimates.comparisons is None
    chosen = plan.sponsor_method and plan.sponsor_method.type
    methods = [(title, kind) for title, kind in METHODS.items() if by_group or kind != "stated-prior" or kind == chosen]
    return [*_tests(plan).items(), *([] if plan.single_arm else methods), ("None of these", "none")]


def analyses_to_lock(plan: Plan) -> dict[str, str | None]:
    """A sponsor's own method must have been entered before it can be named."""
    own = {"The sponsor's own method": "sponsor-method"} if plan.sponsor_method else {}
    return _tests(plan) | own | {"None of these": "none"}


def _tests(plan: Plan) -> dict[str, str | None]:
    return {"Not recorded": None, "The test against the external controls": "borrowing"} if plan.single_arm else TESTS


def with_prespecified(plan: Plan, choice: str | None) -> Plan:
    """A method starts empty, since each of its numbers must come from the protocol."""
    kind = next((kind for kind in NAMES if kind == choice), None)
    if kind is None:
        return with_value(with_value(plan, KEY, None), "hypothesis.prespecified", choice)
    if plan.sponsor_method is None or plan.sponsor_method.type != kind:
        informative = (PriorComponent(weight=1.0),) if kind == "stated-prior" else ()
        plan = with_value(plan, KEY, SponsorMethod(kind, informative=informative))
    return with_value(plan, "hypothesis.prespecified", "sponsor-method")


def settings_in_use(plan: Plan) -> tuple[set[str], bool]:
    """The method's own, and any other that has a value and must be cleared; and whether its priors are betas."""
    method, for_rates = plan.sponsor_method, takes_beta_priors(plan)
    if method is None or method.type is None:
        return set(), for_rates
    with_values = {name for names in SETTINGS.values() for name in names if getattr(method, name) not in (None, ())}
    return {*settings_of(method.type, for_rates), *with_values}, for_rates


def probability(value: float, threshold: float) -> str:
    """Never rounded onto or across the threshold, nor to certainty."""
    if not 0.0005 <= value <= 0.9995:
        return "over 99.9%" if value > 0.5 else "under 0.1%"
    return f"{numbers.Amounts(1)(100 * value, beside=100 * threshold)}%"


def error_rate(rate: float) -> str:
    return numbers.share(rate, 0 if rate >= 0.0995 else 1) if rate >= 0.0005 else "under 0.1%"


class SponsorTeller:
    """Puts the sponsor's result into sentences, and adds them to the verdict."""

    def __init__(self, findings: Findings, sponsor: SponsorFindings) -> None:
        self.method = findings.plan.sponsor_method or SponsorMethod()
        self.name = NAMES[self.method.type or "stated-prior"]
        self.narrator, self._sponsor, self._findings = Narrator.of(findings), sponsor, findings
        self.threshold = 1 - self.narrator.alpha
        self._shows = f"{'shows' if sponsor.result.reject else 'does not show'} {claim_of(findings.plan)}"

    def result(self) -> str:
        return f"The sponsor's {self.name} {self._shows}: {self._grounds()}."

    def estimate(self) -> str:
        """Empty for a method that has no posterior."""
        result, amount = self._sponsor.result, self.narrator.amount
        if isinstance(result, Pooling):
            return ""
        interval = amount.interval(result.interval, self._findings.tests.scale.null_in_units)
        return (
            f"By the sponsor's method, the estimate is {amount(result.estimate)} ({self.narrator.level} credible "
            f"interval {interval})."
        )

    def risk(self) -> str:
        risk, scale = self._sponsor.risk, self.narrator.scale
        worse = scale.worse_by(float(risk.biases[risk.example]))
        sponsor, combined = (error_rate(float(rates[risk.example])) for rates in (risk.sponsor, risk.combined))
        errors = (
            f"the external controls fare {worse}, the sponsor's method claims a false effect {sponsor} of the time, "
            f"and the combined test {combined}."
        )
        if self._findings.bound:
            return f"If {errors}"
        # The reviewer did not choose this bias, so it must not pass for the worst.
        highest = error_rate(float(risk.sponsor.max()))
        elsewhere = "" if highest == sponsor else f" At another bias the sponsor's error reaches {highest}."
        return f"If, for example, {errors}{elsewhere}"

    def weight(self) -> str:
        """Empty for a method that is no mixture."""
        result, posterior = self._sponsor.result, self._sponsor.posterior
        if not isinstance(result, MixtureResult) or posterior is None:
            return ""
        if posterior.turning_weight is None:
            return f"The claim {'holds' if result.reject else 'fails'} at every weight from 0 to 1."
        turning = numbers.Amounts(2)(posterior.turning_weight, beside=self.method.weight)
        if result.tipping_weight == 0:
            return f"Borrowing counts against the claim: it holds at a weight of 0, and fails from {turning} upwards."
        return f"The claim holds from a weight of {turning} upwards, which is the tipping weight."

    def added_to(self, told: Headline) -> Headline:
        """Where the method was pre-specified it leads, and the verdict of the three tests follows it."""
        if self._findings.plan.hypothesis.prespecified != "sponsor-method":
            return self._beside(told)
        return replace(self._leading(told), ungoverned=self._beside(told))

    def _beside(self, told: Headline) -> Headline:
        details = Statement(f"{self.estimate()} {self.risk()}".strip(), detail=True)
        statements = *told.statements, Statement(self.result()), details
        return replace(told, statements=statements, ungoverned=told.ungoverned and self._beside(told.ungoverned))

    def _leading(self, told: Headline) -> Headline:
        governs = f"The sponsor's pre-specified {self.name} governs, and it {self._shows}: {self._grounds()}."
        risk = Statement(self.risk(), detail=True)
        others = Statement("The three tests are sensitivity analyses.")
        badge = told.governed_by(self.name, self._sponsor.result.reject, "")
        if told.state == HARM:
            return replace(told, statements=(Statement(governs, "verdict"), risk, others, *told.statements))
        # Only one sentence leads, but what is alarming stays so.
        three_tests = [each if each.tone == "alarm" else Statement(each.text) for each in told.headline]
        return replace(badge, sentence=governs, statements=(risk, others, *three_tests))

    def _grounds(self) -> str:
        result = self._sponsor.result
        if isinstance(result, Pooling):
            pooled = "were pooled" if result.pooled else "were not pooled, because they differ"
            return f"the two control groups {pooled} ({self.narrator.p(result.p_value)})"
        chance = probability(result.probability, self.threshold)
        return f"the posterior probability is {chance}, against a threshold of {numbers.percent(self.threshold)}"


DENSITY_POINTS = 300
DENSITY_REACH = 3.6  # SDs
WEIGHTS = tuple(step / 100 for step in range(101))


def prior_figure(findings: Findings, posterior: Posterior) -> Figure:
    mixture, scale, benefit = posterior.mixture, findings.scale, findings.tests.scale
    values = _values_worth_drawing(mixture)
    priors, posteriors = mixture.prior_shares(mixture.weight), mixture.posterior_shares(mixture.weight)
    densities: dict[Role, tuple[str, Floats]] = {
        "borrowing": ("Prior", priors @ [part.prior.density(values) for part in mixture.parts]),
        "rct_only": ("Trial controls alone", mixture.trial_controls.density(values)),
        "combined": ("Posterior", posteriors @ [part.posterior.density(values) for part in mixture.parts]),
    }
    if posterior.centre is None:
        label, amounts = scale.label("How much better the trial's controls fare than the external ones"), values
    else:
        label = scale.label(f"The controls' {findings.words.estimate.removesuffix(' (%)')}")
        amounts = posterior.centre + benefit.sign * values
    x = [scale.position(amount) for amount in amounts.tolist()]
    # A beta density can be infinite at 0 or 1, so the ends do not set the height.
    top = max(float(density[5:-5].max()) for _, density in densities.values())
    marks = tuple(
        Line(role, x, np.minimum(density / top, 1.05).tolist(), name) for role, (name, density) in densities.items()
    )
    caption = "Where the prior and the trial's own controls lie apart, they conflict, and borrowing moves the estimate."
    if any(not part.informative for part in mixture.parts):
        after = sum(share for share, part in zip(posteriors, mixture.parts, strict=True) if part.informative)
        caption += (
            f" The trial's controls change the weight on the informative part from {numbers.typed(mixture.weight)} "
            f"to {after:.2f}."
        )
    y = Axis("Relative density", 0, 1.08, ((0.0, "0"), (0.5, "0.5"), (1.0, "1")))
    return Figure(
        "The prior, the trial's controls and the posterior", caption, scale.axis(label, min(x), max(x)), y, marks
    )


def _values_worth_drawing(mixture: Mixture) -> Floats:
    """A vague part is far too wide to set the range."""
    shown = [mixture.trial_controls, *(part.prior for part in mixture.parts if part.informative)]
    widest = 3 * mixture.trial_controls.variance**0.5
    ends = [each.mean + side * DENSITY_REACH * min(each.variance**0.5, widest) for each in shown for side in (-1, 1)]
    if isinstance(mixture.trial_controls, Beta):
        ends = np.clip(ends, 1e-6, 1 - 1e-6).tolist()
    peaks = [each.mean + each.variance**0.5 * np.linspace(-3, 3, 25) for each in shown]  # which may be very narrow
    return np.union1d(np.linspace(min(ends), max(ends), DENSITY_POINTS), np.clip(peaks, min(ends), max(ends)))


def weight_figure(findings: Findings, posterior: Posterior, teller: SponsorTeller) -> Figure:
    mixture, null, threshold = posterior.mixture, findings.tests.scale.null, 100 * teller.threshold
    weights = sorted({*WEIGHTS, mixture.weight, posterior.turning_weight or 0.0})
    chances = dict(zip(weights, (100 * mixture.probabilities_above(null, weights)).tolist(), strict=True))
    marks: list[Mark] = [
        Rule("threshold", threshold, vertical=False, legend=f"Threshold {numbers.percent(teller.threshold)}"),
        Line("combined", weights, list(chances.values()), "Posterior probability"),
        Points("bound", [mixture.weight], [chances[mixture.weight]], "The sponsor's weight"),
    ]
    if (turning := posterior.turning_weight) is not None:
        holding = (0.0, turning) if chances[0.0] >= threshold else (turning, 1.0)
        marks.insert(0, Band("combined", *holding, legend="The claim holds"))
        marks.append(Points("combined", [turning], [threshold], f"Tipping weight {turning:.2f}"))
    low, high = min(threshold, *chances.values()), max(threshold, *chances.values())
    room = 0.15 * max(high - low, 1.0)
    title, x_label = "The claim, along the prior's weight", "Weight on the prior's informative part"
    rows = tuple((f"{weight:.1f}", probability(chances[weight] / 100, teller.threshold)) for weight in WEIGHTS[::10])
    return Figure(
        title,
        teller.weight(),
        linear_axis(x_label, -0.02, 1.02),
        linear_axis("Posterior probability, per cent", max(low - room, 0), min(high + room, 100 + room / 5)),
        tuple(marks),
        Table(title, (x_label, "Posterior probability"), rows, text_columns=0),
    )


def risk_figure(findings: Findings, risk: Risk, teller: SponsorTeller) -> Figure:
    scale, narrator = findings.scale, teller.narrator
    x = [scale.position(bias) for bias in risk.biases.tolist()]
    curves: dict[Role, tuple[str, Floats]] = {
        "rct_only": ("Trial alone", risk.rct_only),
        "combined": ("Combined test", risk.combined),
        "borrowing": ("Sponsor's method", risk.sponsor),
    }
    # The combined test's error climbs towards 100%, which would flatten all that matters.
    top = min(max(130 * float(risk.sponsor.max()), 400 * narrator.alpha), 103.0)
    marks: list[Mark] = [Rule("bound", scale.position(findings.bound), True, label=f"Bound {narrator.bound}")]
    marks += [Line(role, *_up_to(top, x, (100 * rates).tolist()), name) for role, (name, rates) in curves.items()]

    title, label = "The type I error, against the true bias", scale.label("True bias of the external controls")
    listed = sorted({*range(0, len(x), 4), risk.example})
    rows = tuple(
        (narrator.amount(float(risk.biases[at])), *(error_rate(float(rates[at])) for _, rates in curves.values()))
        for at in listed
    )
    return Figure(
        title,
        f"{teller.risk()} The combined test keeps its error near α or below up to the bound of {narrator.bound}, and "
        "beyond that it fails too.",
        scale.axis(label, 0, x[-1]),
        linear_axis("Type I error, per cent", 0, top),
        tuple(marks),
        Table(title, (label, *(name for name, _ in curves.values())), rows, text_columns=0),
    )


def _up_to(top: float, x: list[float], y: list[float]) -> tuple[list[float], list[float]]:
    """A curve that leaves the plot ends where it does."""
    beyond = next((at for at, height in enumerate(y) if height > top), None)
    if not beyond:
        return x, [min(height, top) for height in y]
    leaves = float(np.interp(top, y[beyond - 1 : beyond + 1], x[beyond - 1 : beyond + 1]))
    return [*x[:beyond], leaves], [*y[:beyond], top]


APPROXIMATION = (
    "A normal prior on this model's estimate is an approximation to a sponsor's full Bayesian model, so the sponsor's "
    "own figures may differ a little."
)
CONDITIONAL = (
    "This error is conditional on the stated prior, which stays fixed, while the combined test's averages over the "
    "external data."
)
THINNED = "This study has too many possible results to list, so the error rates are close approximations."


@dataclass(frozen=True)
class SponsorExhibits:
    """The method, its result and its risk, in sentences and figures."""

    specification: str
    result: str  # which the verdict gives too
    estimate: str
    caveats: str
    risk_figure: Figure
    prior_figure: Figure | None
    weight_figure: Figure | None

    @property
    def parts(self) -> tuple[str | Figure | None, ...]:
        """In the order of a report."""
        sentences = self.specification, f"{self.result} {self.estimate}".strip(), self.caveats
        return *sentences, self.risk_figure, self.prior_figure, self.weight_figure


def sponsor_exhibits(findings: Findings, sponsor: SponsorFindings) -> SponsorExhibits:
    teller, posterior, for_rates = SponsorTeller(findings, sponsor), sponsor.posterior, takes_beta_priors(findings.plan)
    caveats = {
        APPROXIMATION: posterior is not None and not for_rates,
        CONDITIONAL: teller.method.type == "stated-prior",
        THINNED: not sponsor.risk.exact,
    }
    mixed = isinstance(sponsor.result, MixtureResult)
    return SponsorExhibits(
        specification=_specification(teller.method, findings.scale, for_rates),
        result=teller.result(),
        estimate=teller.estimate(),
        caveats=" ".join(text for text, applies in caveats.items() if applies),
        risk_figure=risk_figure(findings, sponsor.risk, teller),
        prior_figure=prior_figure(findings, posterior) if posterior else None,
        weight_figure=weight_figure(findings, posterior, teller) if posterior and mixed else None,
    )


def _specification(method: SponsorMethod, scale: EffectScale, for_rates: bool) -> str:
    if method.type == "test-then-pool":
        return f"The control groups are pooled unless they differ at the two-sided level {_typed(method.level)}."
    if method.type == "power-prior":
        return f"Each external control counts as {_typed(method.power)} of a trial control."
    if method.type == "robust-mixture":
        informative = "the external controls"
        if method.bias_sd:
            informative += f", widened by a bias with SD {scale.named_spread(method.bias_sd)}"
        vague = "Beta(1, 1)" if for_rates else "a vague part worth one subject"
        if method.vague_sd:
            vague = f"a vague part with SD {scale.named_spread(method.vague_sd)}"
        return f"The prior puts a weight of {_typed(method.weight)} on {informative}, and the rest on {vague}."
    mixture = " + ".join(f"{_typed(each.weight)} × {_distribution(each, scale)}" for each in method.informative)
    treated = ""
    if method.treated and method.treated.a:
        treated = f" The treated have {_distribution(method.treated, scale)}."
    vague = _distribution(method.vague or PriorComponent(), scale)
    return f"The prior puts a weight of {_typed(method.weight)} on {mixture}, and the rest on {vague}.{treated}"


def _distribution(component: PriorComponent, scale: EffectScale) -> str:
    if component.a is not None:
        return f"Beta({_typed(component.a)}, {_typed(component.b)})"
    mean = _typed(scale.as_typed(component.mean or 0.0))
    return f"Normal(mean {mean}, SD {scale.named_spread(component.sd or 0.0)})"


def _typed(value: float | None) -> str:
    return numbers.typed(value or 0.0)
