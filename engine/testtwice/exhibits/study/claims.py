"""The study as a whole: the table of its claims, and what its latest data cut changed."""

from collections.abc import Iterator
from dataclasses import dataclass

from testtwice.core.cautions import Caution, Severity
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.exhibits.hypothesis import claim_sentence
from testtwice.exhibits.study.comparison import EARLIER_DATA, NO_SUCH_TEST, has_hypothesis, linear_brief
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Analysis, Multiplicity, Study
from testtwice.study.claims import METHOD_NAMES, Claim, Outcome, claims_of, family_fault, members_of
from testtwice.study.recorded import Brief

OUTCOME_WORDS: dict[Outcome, str] = {
    "trial-alone": "Holds on the trial alone",
    "depends-on-bias": "Holds, but depends on bias",
    "earlier-depends-on-bias": "Holds, but an earlier claim depends on bias",
    "lost-to-family": "Not shown, given the other claims",
    "explained-by-imbalance": "Not shown: explained by imbalance",
    "fails": "Not shown",
}
METHOD_RULES: dict[Multiplicity, str] = {
    "fixed-sequence": "A claim holds only if every earlier one does.",
    "holm": "The smallest p-value is held to the strictest level, and the order does not matter.",
}
NO_RESULTS = "No results yet"
EFFECTS = "An effect is the trial's own, or a single arm's against the external controls."
KEY = "analyses"  # of the study's own cautions, which concern no setting of the plan


@dataclass(frozen=True)
class Summarised:
    """A table, and the sentences that say what it comes to."""

    summary: str
    table: Table


def claims_exhibit(study: Study) -> Summarised | None:
    """None where the study has no family."""
    if not study.family:
        return None
    claims, members = claims_of(study), [study.analyses[at] for at in study.family]
    alpha, rows = members[0].plan.hypothesis.alpha, []
    for rank, (at, analysis) in enumerate(zip(study.family, members, strict=True), 1):
        claim, printed = claims.get(at), _printed(analysis.brief, analysis.plan)
        earlier = f" ({EARLIER_DATA})" if study.is_on_earlier_data(analysis) else ""
        verdict = OUTCOME_WORDS[claim.outcome] if claim else "Not yet judged" if analysis.brief else NO_RESULTS
        adjusted = numbers.p_value(claim.adjusted_p_value, alpha) if claim else NO_SUCH_TEST
        name, effect = f"{rank}. {analysis.name}{earlier}", f"{printed.effect} {printed.interval}".strip()
        rows.append((name, verdict, effect, printed.p_value, adjusted, printed.bound, printed.tipping_point))
    held = sum(claim.holds for claim in claims.values())
    summary = (
        f"{held or 'None'} of the {len(claims)} claims {'hold' if held > 1 else 'holds'}, tested "
        f"{METHOD_NAMES[study.multiplicity]} at a one-sided α of {plain(alpha)}."
    )
    if not claims:
        summary = family_fault(members_of(study)) or f"No claim is judged until all have results. {_lacking(members)}"
    note = (
        f"{METHOD_RULES[study.multiplicity]} {EFFECTS} Its {numbers.percent(1 - 2 * alpha)} confidence interval and "
        f"the tipping point make no allowance for the other claims. {_whose_tests(members)}"
    )
    if any(claim.outcome == "explained-by-imbalance" for claim in claims.values()):
        note += " A claim that imbalance explains counts as p = 1."
    header = ("Claim", "Verdict", "Effect (interval)", "One-sided p", "Adjusted p", "Bias bound", "Tipping point")
    return Summarised(summary, Table("The claims", header, tuple(rows), note.strip(), text_columns=2))


def cut_exhibit(study: Study) -> Summarised | None:
    """Each analysis before and after the latest data cut. None where there has been none."""
    moved = {at: before for at, each in enumerate(study.analyses) if (before := each.annotations.before_cut)}
    if not study.cuts or not moved:
        return None
    earlier = [moved[at].brief if at in moved else each.brief for at, each in enumerate(study.analyses)]
    claims_before, claims_now = claims_of(study, earlier), claims_of(study)
    if not (claims_before and claims_now):  # so that like is compared with like
        claims_before = claims_now = {}
    rows, strong, changed = list[tuple[str, ...]](), [], []
    for at in dict.fromkeys((*study.family, *moved)):
        analysis = study.analyses[at]
        was = _row(earlier[at], analysis.plan, claims_before.get(at))
        now = _row(analysis.brief, analysis.plan, claims_now.get(at))
        if earlier[at] and analysis.brief and was[0] != now[0]:
            strong.append(len(rows) + 1)
            changed.append(quoted(analysis.name))
        if at in moved or was != now:
            rows += [(analysis.name, "Before", *was), ("", "Now", *now)]
    analyses = [study.analyses[at] for at in moved]
    told = [
        f"{each.old_name} was replaced by {'a new version' if each.new_name == each.old_name else each.new_name}."
        for each in study.cuts[-1]
    ]
    if changed:
        which = changed[0] if len(changed) == 1 else f"{len(changed)} analyses, shown in bold"
        told.append(f"The verdict changes for {which}.")
    elif all(earlier[at] and study.analyses[at].brief for at in moved):
        told.append("No verdict changes.")
    told.append(_lacking(analyses))
    if kept := [quoted(each.name) for each in study.analyses if study.is_on_earlier_data(each)]:
        told.append(f"Still on the earlier data: {listing(kept, most=4)}.")
    if edited := [quoted(study.analyses[at].name) for at, before in moved.items() if before.edited]:
        told.append(f"The settings of {listing(edited, most=4)} have changed too since then.")
    header = ("Analysis", "Data", "Verdict", "Subjects", "Events", "Effect", "One-sided p", "Tipping point")
    lines, counts = [header, *rows], "Subjects and events"
    if not any(row[4] for row in rows):
        lines, counts = [(*line[:4], *line[5:]) for line in lines], "Subjects"
    note = f"{counts} are treated / trial controls / external. {EFFECTS} {_whose_tests(analyses)}"
    note += " The verdict on a claim allows for the other claims." if claims_now else ""
    table = Table("What the new data changed", lines[0], tuple(lines[1:]), note.strip(), 3, tuple(strong))
    return Summarised(" ".join(filter(None, told)), table)


def analyses_in_brief(study: Study) -> tuple[tuple[str, str], ...]:
    """Each one's name, and a paragraph on what it asks and finds. The family's claims come first, in their order."""
    claims, told = claims_of(study), []
    for at in dict.fromkeys((*study.family, *range(len(study.analyses)))):
        analysis = study.analyses[at]
        plan, brief = analysis.plan, analysis.brief
        standing = [] if study.primary != at else ["primary"]
        standing += [EARLIER_DATA] if study.is_on_earlier_data(analysis) else []
        name = f"{analysis.name} ({', '.join(standing)})" if standing else analysis.name
        if brief is None or not has_hypothesis(plan):
            told.append((name, "It has no test results."))
            continue
        printed, (verdict, sizes, events, *_) = _printed(brief, plan), _row(brief, plan, claims.get(at))
        groups = "treated / trial controls / external" if brief.rct_only else "treated / external"
        measure = model_of(plan.model).declaration.measure_title
        p_value = printed.p_value if printed.p_value[0] in "<>" else f"= {printed.p_value}"
        by_whom = ", by the sponsor's own method" if plan.hypothesis.prespecified == "sponsor-method" else ""
        tipping = "" if printed.tipping_point == NO_SUCH_TEST else f" (tipping point: {printed.tipping_point})"
        sentences = (
            f"{verdict}{by_whom}.",
            claim_sentence(plan),
            f"There are {sizes} subjects ({groups}){f', with {events} events' if events else ''}.",
            f"The {measure[0].lower()}{measure[1:]} is {printed.effect} {printed.interval}, "
            f"{'in the trial alone' if brief.rct_only else 'against the external controls'}.",
            f"At a bias bound of {printed.bound}, {_governing_test(analysis, brief)} gives a one-sided "
            f"p {p_value}{tipping}.",
        )
        told.append((name, " ".join(sentences)))
    return tuple(told)


def study_cautions(study: Study) -> Iterator[Caution]:
    """What the open analysis's own verdict cannot know."""
    if study.is_on_earlier_data(study.analysis):
        yield Caution("earlier-data", Severity.SERIOUS, KEY, "This analysis is on data that a newer cut has replaced.")
    if study.current not in study.family:
        return
    claim, among = claims_of(study).get(study.current), f"the family of {counted(len(study.family), 'claim')}"
    if fault := family_fault(members_of(study)):
        yield Caution("family-fault", Severity.SERIOUS, KEY, f"No claim in {among} can be judged.", fault)
    elif claim and claim.outcome == "lost-to-family":
        adjusted = numbers.p_equals(claim.adjusted_p_value, study.analysis.plan.hypothesis.alpha)
        headline = f"In {among}, this one is not shown: the adjusted one-sided {adjusted}."
        yield Caution("lost-to-family", Severity.SERIOUS, KEY, headline, METHOD_RULES[study.multiplicity])
    elif claim and claim.outcome == "earlier-depends-on-bias":
        headline = f"In {among}, this one holds only because an earlier one does, which depends on bias."
        yield Caution("earlier-depends-on-bias", Severity.SERIOUS, KEY, headline)


@dataclass(frozen=True)
class _Printed:
    effect: str = NO_SUCH_TEST
    interval: str = ""
    p_value: str = NO_SUCH_TEST
    bound: str = NO_SUCH_TEST
    tipping_point: str = NO_SUCH_TEST


def _printed(stored: Brief | None, plan: Plan) -> _Printed:
    if stored is None or not has_hypothesis(plan):
        return _Printed()
    brief, scale = linear_brief(stored, plan), scale_of(plan)
    leading, bound = brief.leading, scale.bound(plan)
    test = brief.governing(plan.hypothesis.prespecified)
    amount = scale.amounts(leading.std_error or 1.0)
    return _Printed(
        amount(leading.estimate or 0.0),
        f"({amount.interval(leading.interval)})".replace(" ", "\N{NO-BREAK SPACE}"),
        numbers.p_value(test.p_value, plan.hypothesis.alpha),
        scale.typed(bound),
        amount.tipping(test.tipping_point, bound) if test.tipping_point else NO_SUCH_TEST,
    )


def _row(brief: Brief | None, plan: Plan, claim: Claim | None) -> tuple[str, ...]:
    printed = _printed(brief, plan)
    cells = printed.effect, printed.p_value, printed.tipping_point
    if brief is None:
        return ("No results", NO_SUCH_TEST, "", *cells)
    outcome: Outcome = "explained-by-imbalance" if brief.verdict == "explained-by-imbalance" else "fails"
    if brief.shows_claim(plan.hypothesis.prespecified):
        alone = brief.verdict == "robust" or plan.hypothesis.prespecified == "rct-only"
        outcome = "trial-alone" if alone else "depends-on-bias"
    return (OUTCOME_WORDS[claim.outcome if claim else outcome], str(brief.groups), brief.groups.events, *cells)


def _lacking(analyses: list[Analysis]) -> str:
    names = [quoted(each.name) for each in analyses if each.brief is None]
    remedy = "If none come, open the analysis to see what it needs."
    return f"There are no results yet for {listing(names, most=3)}. {remedy}" if names else ""


def _governing_test(analysis: Analysis, brief: Brief) -> str:
    test = brief.governing(analysis.plan.hypothesis.prespecified)
    name = "the combined test" if test is brief.combined else "the test with the external controls"
    return "the trial alone" if test is brief.rct_only else name


def _whose_tests(analyses: list[Analysis]) -> str:
    by_test: dict[str, list[str]] = {}
    for each in analyses:
        if brief := each.brief:
            by_test.setdefault(_governing_test(each, brief), []).append(quoted(each.name))
    whose = (f"{test} for {listing(names)}" if len(by_test) > 1 else test for test, names in by_test.items())
    return f"P-values and tipping points are those of {'; '.join(whose)}." if by_test else ""
