"""Every sentence of the verdict is read back, and what it claims is checked against the results.

A sentence that no pattern here reads whole fails the test, so a new one cannot escape being checked.
"""

import math
import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from support.sponsors import METHODS
from support.studies import simulated_subjects
from testtwice import GroupSummary, load_plan
from testtwice.analysis.road import analyse
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.plan.drafting import with_single_arm
from testtwice.plan.schema import (
    Borrowing,
    Hypothesis,
    ModelSettings,
    Plan,
    Reported,
    ReportedEstimate,
    ReportedSizes,
    Summary,
)

NUMBER = r"−?\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?"
UNITS = r"(?: percentage points?)?"
WEIGHTS = ("proportional", "proportional", (0.0,), (0.6,), (1.0,), (0.2, 0.5), (1.0, 0.3))
FACTOR = r"(?:a factor of )?"
RATIOS = {"hazard-ratio": "time-to-event", "odds-ratio": "binary", "risk-ratio": "binary", "rate-ratio": "count"}
RATE = r"(?:under 0\.1|[\d.]+)%"
RATIO_MARGIN = rf" with the \w+ ratio (?:above|below) {NUMBER}"
PARTS = {
    "AMOUNT": rf"{FACTOR}(?P<amount>{NUMBER}){UNITS}",
    "INTERVAL": rf"(?P<level>\d+)% confidence interval \((?P<low>{NUMBER}) to (?P<high>{NUMBER})\)",
    "METHOD": r"(?P<method>test-then-pool|power prior|robust mixture prior|stated prior)",
    "CLAIM": rf"(?P<claim>[Ss]uperiority(?: by more than {NUMBER}{UNITS}|{RATIO_MARGIN})?|[Nn]on-inferiority)",
    "BOUND": rf"(?P<bound>{NUMBER})",
    "TIPPING": rf"{FACTOR}(?P<tipping>{NUMBER}){UNITS}",
    "PVALUE": rf"\(one-sided p (?P<p>[=<>] {NUMBER})\)",
}


def number(printed):
    return float(printed.replace("−", "-").replace(",", ""))


def agrees(printed, value):
    """To the digits that are printed."""
    if printed[0] in "<>":
        return value < number(printed[2:]) if printed[0] == "<" else value > number(printed[2:])
    printed = printed.removeprefix("= ")
    digits, _, exponent = printed.partition("e")
    return abs(number(printed) - value) <= 0.50001 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def is_share(printed, share):
    return agrees(printed.removesuffix("%").replace("under", "<").replace("over", ">"), 100 * share)


class Truth:
    """The results as they are stored, in the units that people read. A ratio is a ratio, whose `nothing` is 1."""

    def __init__(self, plan, findings):
        self.plan, self.results = plan, (results := findings.results)
        self.ratio = plan.model.measure in RATIOS
        self.unit = 100 if plan.model.type == "binary" and not self.ratio else 1
        self.nothing, self.linear = (1, math.log) if self.ratio else (0, float)
        self.prespecified = plan.hypothesis.prespecified
        self.bound = plan.borrowing.bias_ratio if self.ratio else plan.borrowing.bias_bound
        self.no_bias = self.bound == self.nothing
        self.alone, self.combined, self.gap = results.rct_only, results.combined, results.control_gap
        self.deciding, self.leading = (results.borrowing,) * 2 if plan.single_arm else (self.combined, self.alone)
        self.tipping = self.deciding.tipping_point.value
        self.fails_without_bias = self.deciding.tipping_point.kind == "not-significant"
        self.explained = results.verdict == "explained-by-imbalance"
        self.sponsor, self.risk = results.sponsor_method, findings.sponsor and findings.sponsor.risk
        low, high = self.leading.interval
        higher_is_better = (plan.hypothesis.better == "higher") != (plan.model.measure == "hazard-ratio")
        self.worse = high < self.nothing if higher_is_better else low > self.nothing
        shown = (self.deciding.reject and not self.explained) or bool(self.alone and self.alone.reject)
        self.harm = self.worse and not (shown and plan.hypothesis.kind == "non-inferiority")
        if plan.single_arm:
            return
        self.borrowing = [test for test in results.by_weight or [results.borrowing] if test.weight < 1]
        self.passing = [test for test in self.borrowing if test.reject]
        self.contradicted = self.gap.interval[0] > self.bound
        interval = self.combined.interval
        self.disagree = interval is None or not interval[0] <= self.alone.estimate <= interval[1]

    @property
    def governing(self):
        return getattr(self.results, self.prespecified.replace("-", "_"))

    @property
    def reaching(self):
        evidence = {
            "Observed control gap": self.gap and self.gap.estimate,
            "Leftover imbalance": self.results.leftover_bias,
        }
        return {name for name, bias in evidence.items() if bias is not None and bias > self.tipping}

    @property
    def changing(self):
        return [
            each.label
            for each in self.results.variants
            if each.results and each.results.verdict != self.results.verdict
        ]

    def within_margin(self):
        hypothesis = self.plan.hypothesis
        margin = abs(self.linear(hypothesis.margin_ratio if self.ratio else hypothesis.margin))
        return (
            hypothesis.kind == "non-inferiority"
            and max(abs(self.linear(end)) for end in self.leading.interval) <= margin
        )

    def risk_agrees(self, match):
        at, risk = self.risk.example, self.risk
        bias = math.exp(risk.biases[at]) if self.ratio else risk.biases[at]
        return (
            self.shows(match["amount"], bias)
            and bool(match["example"]) == self.no_bias
            and (
                self.no_bias
                or (self.shows(match["amount"], self.bound) and is_share(match["own"], self.sponsor.type_1_error))
            )
            and is_share(match["own"], risk.sponsor[at])
            and is_share(match["combined"], risk.combined[at])
        )

    def shows(self, printed, amount):
        return amount is not None and agrees(printed, self.unit * amount)

    def outcome_agrees(self, words, test):
        """Of one test at the planned bound."""
        if found := re.fullmatch(pattern("(?P<not>not )?significant at the bias bound of BOUND(?: PVALUE)?"), words):
            p_agrees = found["p"] is None or agrees(found["p"], test.p_value)
            return (
                not self.no_bias
                and self.shows(found["bound"], self.bound)
                and p_agrees
                and test.reject != bool(found["not"])
            )
        expected = "significant if there is no bias at all" if test.reject else "not significant, even with no bias"
        return self.no_bias and words == expected


def pattern(text):
    return re.sub("|".join(PARTS), lambda part: PARTS[part[0]], text)


# Each piece of a sentence, with what must be true for it to be said. Any bound, tipping point, interval
# or name of the claim is checked besides.
CLAIMS = {
    "The trial points to harm: the treated fared worse than its controls, and the whole INTERVAL lies on that side": (
        lambda t, m: t.harm
    ),
    "The treatment is non-inferior, though worse than the control: the trial's whole INTERVAL lies on the worse side, "
    "and within the margin": lambda t, m: t.worse and t.alone.reject and t.within_margin(),
    "The treated fared worse than the trial's controls: the whole INTERVAL lies on that side": lambda t, m: (
        t.worse and not t.harm
    ),
    "Significant on the randomised data alone, after the correction for testing twice": lambda t, m: (
        t.results.verdict == "robust"
    ),
    "The trial alone shows CLAIM": lambda t, m: t.alone.reject,
    "The trial alone does not show CLAIM": lambda t, m: not t.alone.reject,
    "The trial alone would have passed": lambda t, m: t.alone.reject and not t.combined.reject,
    "[Tt]he data contradict the bias bound of BOUND: the control gap's whole interval lies above it": lambda t, m: (
        t.contradicted
    ),
    "CLAIM is shown only with the external controls, and only if their bias is below TIPPING": lambda t, m: (
        t.combined.reject and not t.alone.reject
    ),
    "after the correction for testing twice the claim holds only if the external controls' bias is below TIPPING": (
        lambda t, m: t.results.verdict == "depends-on-bias"
    ),
    "The combined test is significant only if the bias is below TIPPING": lambda t, m: t.combined.reject,
    "The combined test is (?P<outcome>significant at .*\\))": lambda t, m: t.outcome_agrees(m["outcome"], t.combined),
    "[Tt]he combined test(?:, which pays for testing twice,)? is not significant, even with no bias": lambda t, m: (
        t.fails_without_bias
    ),
    "[Tt]he combined test(?:, which pays for testing twice,)? is not significant at the bias bound of BOUND: it needs "
    "a bias below TIPPING": lambda t, m: not t.combined.reject and number(m["tipping"]) < number(m["bound"]),
    "(?:The|With a weight of (?P<weights>.*), the) borrowing test is (?P<outcome>.*), but it does not pay for testing "
    "twice, as the combined test does": lambda t, m: (
        not t.combined.reject
        and t.outcome_agrees(m["outcome"], t.passing[0])
        and (
            m["weights"] is None or list(map(number, re.findall(NUMBER, m["weights"]))) == [b.weight for b in t.passing]
        )
    ),
    "The pre-specified combined test governs": lambda t, m: t.prespecified == "combined",
    "The sponsor pre-specified the borrowing test, so that governs: it is (?P<outcome>.*)(?=\\. The others)": (
        lambda t, m: t.prespecified == "borrowing" and t.outcome_agrees(m["outcome"], t.results.borrowing)
    ),
    "The sponsor pre-specified the test of the trial alone, so that governs: it is (?P<not>not )?significant PVALUE": (
        lambda t, m: (
            t.prespecified == "rct-only" and t.alone.reject != bool(m["not"]) and agrees(m["p"], t.alone.p_value)
        )
    ),
    "The others are sensitivity analyses": lambda t, m: t.prespecified in ("rct-only", "borrowing", "combined"),
    "The external controls already fare worse than the trial's by AMOUNT:": lambda t, m: (
        t.gap.estimate > t.nothing and t.shows(m["amount"], t.gap.estimate)
    ),
    "more than the bias bound of BOUND, which allows for no bias": lambda t, m: t.gap.estimate > t.bound == t.nothing,
    "more than the bias bound of BOUND": lambda t, m: t.gap.estimate > t.bound > t.nothing,
    "more than the combined test's tipping point of TIPPING": lambda t, m: t.gap.estimate > t.tipping,
    "close to the combined test's tipping point of TIPPING": lambda t, m: (
        0.75 < t.linear(t.gap.estimate) / t.linear(t.tipping) < 1
    ),
    "about the same as the combined test's tipping point of TIPPING": lambda t, m: (
        abs(t.gap.estimate - t.tipping) < (0.01 if t.ratio else t.alone.std_error / 20)
    ),
    "The two control groups disagree: the external controls fare worse, which flatters the treatment": lambda t, m: (
        t.disagree and t.gap.estimate > t.nothing
    ),
    "The two control groups disagree: the external controls fare better, which counts against the treatment": (
        lambda t, m: t.disagree and t.gap.estimate < t.nothing
    ),
    "That is why the combined interval is empty": lambda t, m: t.combined.interval is None,
    "That is why the combined interval leaves out the trial's own estimate. Its narrowness is not precision": (
        lambda t, m: t.combined.interval is not None
    ),
    "The bias bound is BOUND, so the borrowing and combined p-values assume no bias at all": lambda t, m: (
        t.no_bias and t.alone
    ),
    "Only bias in the external controls is assessed here. Other biases are not": lambda t, m: True,
    # Imbalance
    "The (?P<combined>combined )?test is significant, but no longer once the external controls are balanced with the "
    "treated on age, so the claim is not shown": lambda t, m: (
        t.explained and t.deciding.reject and bool(m["combined"]) != bool(t.plan.single_arm)
    ),
    "The imbalance that is left flatters the treatment by AMOUNT. Adjust for those covariates, or weight the controls "
    "to balance them exactly": lambda t, m: (
        t.results.leftover_bias > t.nothing and t.shows(m["amount"], t.results.leftover_bias)
    ),
    # Challenges
    "Of the evidence of bias, (?P<names>“.*”) reach(?:es)? the tipping point": lambda t, m: (
        set(re.findall("“(.*?)”", m["names"])) == t.reaching
    ),
    "No estimate among the evidence of bias reaches the tipping point": lambda t, m: not t.reaching,
    "The (?:verdict|combined test's result) changes under (?P<names>“.*\\))": lambda t, m: (
        re.findall("“(.*?)”", m["names"]) == t.changing
    ),
    "The claim is not shown there either": lambda t, m: (
        t.changing
        and not {"robust", "depends-on-bias"}
        & {t.results.verdict, *(each.results.verdict for each in t.results.variants if each.results)}
    ),
    "At this bias bound, no other choice (?:that could be run )?changes the (?:verdict|combined test's result)": (
        lambda t, m: not t.changing
    ),
    # A single arm
    "CLAIM is shown against the external controls only if their bias is below TIPPING": lambda t, m: (
        t.deciding.p_value <= t.plan.hypothesis.alpha and t.tipping >= t.bound and not t.explained
    ),
    "CLAIM is not shown against the external controls, even with no bias": lambda t, m: t.fails_without_bias,
    "CLAIM is not shown at the bias bound of BOUND: it needs a bias below TIPPING": lambda t, m: (
        not t.deciding.reject and number(m["tipping"]) < number(m["bound"])
    ),
    "No randomised comparison anchors this result, and the data cannot check the bias bound": lambda t, m: (
        t.plan.single_arm
    ),
    "The treatment is non-inferior, though worse than the external controls: the whole INTERVAL lies on the worse "
    "side, within the margin": lambda t, m: t.worse and not t.harm and t.within_margin(),
    "The treated fared worse than the external controls, and the whole INTERVAL lies on the side of harm": (
        lambda t, m: t.harm
    ),
    "The bias bound is BOUND, so the p-value and its interval assume no bias at all": lambda t, m: (
        t.no_bias and t.plan.single_arm
    ),
    # The sponsor's method
    "The sponsor's (?P<first>pre-specified )?METHOD (?P<governs>governs, and it )?(?P<shows>shows|does not show) "
    "CLAIM:": (
        lambda t, m: (
            (m["shows"] == "shows") == t.sponsor.reject
            and bool(m["first"]) == bool(m["governs"]) == (t.prespecified == "sponsor-method")
            and m["method"].replace(" ", "-").startswith(t.plan.sponsor_method.type)
        )
    ),
    "the two control groups were (?:pooled|(?P<apart>not pooled, because they differ)) PVALUE": lambda t, m: (
        t.sponsor.pooled != bool(m["apart"]) and agrees(m["p"], t.sponsor.p_value)
    ),
    r"the posterior probability is (?P<chance>[a-z \d.]+%), against a threshold of "
    r"(?P<threshold>[\d.]+%)": lambda t, m: (
        is_share(m["chance"], t.sponsor.probability)
        and is_share(m["threshold"], 1 - t.plan.hypothesis.alpha)
        and t.sponsor.reject == (t.sponsor.probability > 1 - t.plan.hypothesis.alpha)
    ),
    rf"By the sponsor's method, the estimate is AMOUNT \((?P<level>\d+)% credible interval (?P<least>{NUMBER}) to "
    rf"(?P<most>{NUMBER})\)": lambda t, m: all(
        map(t.shows, m.group("amount", "least", "most"), (t.sponsor.estimate, *t.sponsor.interval))
    ),
    "If(?P<example>, for example,)? the external controls fare (?:worse by )?AMOUNT(?: worse)?, the sponsor's method "
    f"claims a false effect (?P<own>{RATE}) of the time, and the combined test (?P<combined>{RATE})": Truth.risk_agrees,
    f"At another bias the sponsor's error reaches (?P<highest>{RATE})": lambda t, m: is_share(
        m["highest"], t.risk.sponsor.max()
    ),
    "The three tests are sensitivity analyses": lambda t, m: t.prespecified == "sponsor-method",
}
STATES = {
    "The trial points to harm": lambda t: t.harm,
    "The trial alone shows superiority": lambda t: t.results.verdict == "robust" and not t.worse,
    "The trial alone shows non-inferiority": lambda t: t.results.verdict == "robust" and not t.worse,
    "Non-inferior, though worse than the control": lambda t: t.results.verdict == "robust" and t.worse,
    "Explained by imbalance": lambda t: t.explained,
    "Depends on unverified bias": lambda t: t.results.verdict == "depends-on-bias",
    "The data contradict the bound": lambda t: t.contradicted,
    "Lost to testing twice": lambda t: t.results.verdict == "rct-only",
    "The claim is not shown": lambda t: t.results.verdict == "not-significant",
    "The pre-specified test succeeds": lambda t: t.governing.reject,
    "The pre-specified test fails": lambda t: not t.governing.reject,
}


def read(sentence, truth):
    """Checks each claim in turn, and gives those that were made."""
    made, rest = [], sentence
    while rest:
        matches = ((claim, re.match(pattern(claim), rest)) for claim in CLAIMS)
        claim, match = next(((claim, match) for claim, match in matches if match), (None, None))
        assert match, f"Nothing checks “{rest}”"
        assert CLAIMS[claim](truth, match), sentence
        for name in {"bound", "tipping"} & match.groupdict().keys():
            assert truth.shows(match[name], getattr(truth, name)), sentence
        said = match.groupdict()
        if "low" in said:
            assert all(map(truth.shows, match.group("low", "high"), truth.leading.interval)), sentence
        if "level" in said:
            assert is_share(said["level"], 1 - 2 * truth.plan.hypothesis.alpha), sentence
        if "claim" in said:
            assert said["claim"].lower().startswith(truth.plan.hypothesis.kind), sentence
        made.append(claim)
        rest = re.sub(r"^(, and |, but |\. ?| )", "", rest[match.end() :])
    return made


def check(plan):
    findings = analyse(plan)
    truth, shown = Truth(plan, findings), sensitivity(findings)
    verdict = shown.verdict
    own = [str(caution) for caution in verdict.cautions if caution not in findings.cautions]
    headline = [statement.text for statement in verdict.headline]
    made = [claim for sentence in (*headline, *own) for claim in read(sentence, truth)]
    assert STATES[verdict.state](truth)
    if plan.single_arm:
        check_single_arm(shown, " ".join(headline), truth)
        return made
    assert verdict.tone != "good" or (truth.alone.reject and not truth.worse)
    check_nothing_is_left_out(" ".join(headline), " ".join(own), truth)
    check_numbers(shown, truth)
    return made


def check_single_arm(shown, headline, truth):
    test = truth.deciding
    assert shown.verdict.tone == ("caution" if test.reject and not truth.explained else "bad")
    assert "No randomised comparison anchors" in headline
    assert ("side of harm" in headline) == truth.harm
    assert ("though worse" in headline) == (truth.worse and not truth.harm)
    assert ("no longer once" in headline) == truth.explained
    assert ("below" in headline.replace("ratio below", "")) == (truth.tipping is not None and not truth.explained)
    estimate, tipping, bound = shown.verdict.numbers
    assert all(map(truth.shows, [estimate.value, *estimate.detail.split()[-3::2]], [test.estimate, *test.interval]))
    assert ("widened" in estimate.detail) != truth.no_bias
    if truth.fails_without_bias:
        assert tipping.value == f"Fails at {truth.nothing}"
    else:
        assert truth.shows(tipping.value, truth.tipping)
    assert truth.shows(bound.value, truth.bound)
    assert truth.no_bias or agrees(bound.detail.removeprefix("one-sided p "), test.p_value)
    check_table(shown.summary, [test])


def check_nothing_is_left_out(headline, cautions, truth):
    near_tipping = truth.tipping is not None and truth.linear(truth.gap.estimate) > 0.8 * truth.linear(truth.tipping)
    assert headline.startswith("The trial points to harm") == truth.harm
    assert ("contradict" in headline) == truth.contradicted
    assert ("bias is below" in headline or "bias below" in headline) == (
        truth.tipping is not None and not truth.explained
    )
    assert ("no longer once" in headline) == truth.explained
    assert ("lies on th" in headline) == truth.worse
    assert ("claims a false effect" in headline) == (truth.sponsor is not None)
    assert ("borrowing test is significant" in headline) == bool(truth.passing and not truth.combined.reject)
    assert ("governs" in headline) == (truth.prespecified not in (None, "none"))
    assert ("already fare worse" in cautions) == (truth.gap.estimate > truth.bound or near_tipping)
    assert ("disagree" in cautions) == truth.disagree


def check_numbers(shown, truth):
    alone, tipping, gap = shown.verdict.numbers
    interval, _, p_value = alone.detail.partition("; one-sided p ")
    assert agrees(p_value, truth.alone.p_value)
    assert all(map(truth.shows, [alone.value, *interval.split(" to ")], [truth.alone.estimate, *truth.alone.interval]))
    if truth.tipping is None:
        assert tipping.value == (f"Fails at {truth.nothing}" if truth.fails_without_bias else "None")
    else:
        assert truth.shows(tipping.value, truth.tipping)
    assert all(map(truth.shows, [gap.value, *gap.detail.split()[2::2]], [truth.gap.estimate, *truth.gap.interval]))
    assert ("fared better" in gap.explanation) == (truth.gap.estimate < truth.nothing)
    tests = [truth.alone, *(truth.results.by_weight or [truth.results.borrowing]), truth.combined]
    check_table(shown.summary, tests)


def check_table(table, tests):
    for row, test in zip(table.rows, tests, strict=False):
        cells = dict(zip(table.header, row, strict=True))
        assert agrees(cells["One-sided p"], test.p_value)
        assert cells["Significant"] == ("Yes" if test.reject else "No")


def random_plan(seed):
    """Effects near the critical value, where the sentences are most easily wrong."""
    generator = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[generator.integers(len(choices))]

    sign, margin, binary = one_of(1, -1), one_of(0, 0, 0.1, -0.3, -0.9), one_of(False, False, False, True)
    effect = margin + one_of(generator.normal(0.33, 0.06), generator.normal(0.2, 0.4))
    means = (sign * effect, 0.0, -sign * generator.normal(0.02, one_of(0.05, 0.15, 0.6)))
    unit = 0.25 if binary else one_of(1.0, 1.0, 500.0, 0.002)
    if binary:
        rates = np.clip(0.5 + 0.4 * np.array(means), 0.05, 0.95)
        groups = (GroupSummary(n, events=round(n * rate)) for n, rate in zip((100, 50, 150), rates, strict=True))
    else:
        groups = (GroupSummary(n, unit * mean, unit) for n, mean in zip((100, 50, 150), means, strict=True))
    return Plan(
        summary=Summary(*groups),
        model=ModelSettings(type="binary" if binary else "continuous"),
        hypothesis=Hypothesis(
            better="higher" if sign > 0 else "lower",
            kind="non-inferiority" if margin < 0 else "superiority",
            margin=round(abs(margin) * unit, 6),
            alpha=one_of(0.025, 0.025, 0.05),
            prespecified=one_of(None, None, "none", "rct-only", "borrowing", "combined"),
        ),
        borrowing=Borrowing(
            one_of(*WEIGHTS) if binary else one_of(*WEIGHTS, "all"),
            round(one_of(0.0, 0.02, 0.1, 0.3) * unit, 6),
        ),
    )


def as_ratio(plan, seed):
    """Much the same trial, as a sponsor reports a ratio."""
    generator, groups, hypothesis = np.random.default_rng(seed), plan.summary, plan.hypothesis
    measure = list(RATIOS)[generator.integers(len(RATIOS))]
    sign, unit = -1 if measure == "hazard-ratio" else 1, groups.treated.sd or 0.25
    treated, control, external = (
        group.mean / unit if group.sd else 2.5 * group.events / group.n
        for group in (groups.treated, groups.control, groups.external)
    )
    estimates = (
        ReportedEstimate(math.exp(sign * (treated - other)), se=se)
        for other, se in ((control, 0.173), (external, 0.129))
    )
    null = sign * hypothesis.margin / unit * (1 if hypothesis.better == "higher" else -1)
    null *= 1 if hypothesis.kind == "superiority" else -1
    return Plan(
        reported=Reported(*estimates, ReportedSizes(100, 50, 150)),
        model=ModelSettings(RATIOS[measure], measure=measure),
        hypothesis=replace(hypothesis, margin=0.0, margin_ratio=round(math.exp(null), 2) if null else None),
        borrowing=Borrowing(plan.borrowing.weight, bias_ratio=round(math.exp(plan.borrowing.bias_bound / unit), 2)),
    )


def with_sponsor(plan, seed):
    """A stated prior is in the outcome's units, and the exact risk for counts is slow, so both keep to plain means."""
    generator = np.random.default_rng([seed, 1])
    if plan.model.type == "binary":
        plan = as_ratio(plan, seed)
    methods = list(METHODS.values())[: 4 if plan.summary and plan.summary.treated.sd == 1 else 3]
    return replace(
        plan,
        sponsor_method=methods[generator.integers(len(methods))],
        borrowing=replace(plan.borrowing, weight="proportional"),
        hypothesis=replace(plan.hypothesis, prespecified=("sponsor-method", "combined", None)[generator.integers(3)]),
    )


def as_single_arm(plan):
    plan = with_single_arm(plan, True)
    return replace(plan, hypothesis=replace(plan.hypothesis, prespecified=None))


DESIGNS = {
    "difference": random_plan,
    "ratio": lambda seed: as_ratio(random_plan(seed), seed),
    "single arm": lambda seed: as_single_arm(random_plan(seed)),
    "single arm's ratio": lambda seed: as_single_arm(as_ratio(random_plan(seed), seed)),
    "sponsor": lambda seed: with_sponsor(random_plan(seed), seed),
}
ABOUT_IMBALANCE = [claim for claim in CLAIMS if "balance" in claim or "there either" in claim]
ABOUT_CHOICES = [claim for claim in CLAIMS if "changes " in claim]


@given(st.sampled_from(list(DESIGNS)), st.integers(0, 2**32))
def test_every_sentences_claims_agree_with_the_results(design, seed):
    check(DESIGNS[design](seed))


def test_every_claim_that_can_be_made_is_put_to_the_test():
    seeds = {"difference": 200, "ratio": 60, "single arm": 20, "single arm's ratio": 80, "sponsor": 30}
    made = Counter(
        claim for design in DESIGNS for seed in range(seeds[design]) for claim in check(DESIGNS[design](seed))
    )
    made.update(claim for plan in worse_but_within_the_margin() for claim in check(plan))
    unmade = [claim for claim in CLAIMS if not made[claim] and not claim.startswith("about the same")]
    assert set(unmade) == {*ABOUT_IMBALANCE, *ABOUT_CHOICES}  # which need files, and have the next tests


def worse_but_within_the_margin():
    """Shown by the trial alone, only with the external controls, and in a single arm."""
    for treated, single_arm in ((-0.45, False), (-0.6, False), (-0.45, True)):
        groups = Summary(GroupSummary(100, treated, 1.0), GroupSummary(50, 0.0, 1.0), GroupSummary(150, 0.0, 1.0))
        plan = Plan(summary=groups, hypothesis=Hypothesis("higher", "non-inferiority", 0.9))
        yield with_single_arm(plan, single_arm)


@pytest.mark.parametrize("single_arm", [False, True])
@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_a_claim_that_imbalance_explains_is_told_truly(study, single_arm, better, sign):
    study.trial = simulated_subjects(200, "T", 1).assign(arm=["Drug", "Placebo"] * 100)
    study.external = simulated_subjects(400, "E", 2)
    study.external["age"] += 9
    for table in (study.trial, study.external):
        table["change"] = sign * (table["change"] - 0.15 * table["age"])
    del study.plan["matching"]
    study.plan |= {"weighting": {"covariates": ["age"], "method": "none"}, "hypothesis": {"better": better}}
    assert set(ABOUT_IMBALANCE) <= set(check(with_single_arm(load_plan(study.write()), single_arm)))


def test_what_other_choices_change_is_told_truly(study):
    made = set()
    for _ in range(6):
        made |= set(check(load_plan(study.write())))
        study.trial["change"] += 0.3 * (study.trial.arm == "Drug")
    assert set(ABOUT_CHOICES) <= made


def test_a_false_or_unknown_sentence_is_caught():
    plan = random_plan(0)
    truth = Truth(plan, analyse(plan))
    false = "The trial alone does not show superiority." if truth.alone.reject else "The trial alone shows superiority."
    for sentence in (false, "With borrowing the claim still fails."):
        with pytest.raises(AssertionError):
            read(sentence, truth)
