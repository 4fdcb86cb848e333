"""Who was read, left out and analysed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from testtwice.core.errors import collecting
from testtwice.core.wording import counted, quoted
from testtwice.data.preparing import outcome
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.display.spread import Moments
from testtwice.outcomes.groups import group_from, summary_of, typed_groups
from testtwice.outcomes.published import name_of, published_groups
from testtwice.outcomes.registry import model_of
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan, Source, Trial
from testtwice.results.analysis import Flow, LeftOut

FLOW_HEADINGS = {"treated": "Treated", "control": "Controls", "other": "Other arms", "external": "External"}


def _picks_among_rows(steps: Sequence[LeftOut]) -> bool:
    """Whether a rule, whose effect on each group is given, sets rows aside and yet leaves out no subject."""
    return any(each.rows for each in steps) and not any(each.count for each in steps)


def flow_table(flow: Sequence[Flow]) -> Table:
    """One source's groups, side by side."""
    first, note = flow[0], ""
    rows = [("Rows read", *(f"{part.rows_read:,}" for part in flow))]
    if first.unit == "subjects":
        rows.append(("Subjects", *(f"{part.read:,}" for part in flow)))
        note = "A rule about rows picks among a subject's records. A subject left with none counts as missing."
    for steps in zip(*(part.left_out for part in flow), strict=True):
        if _picks_among_rows(steps):
            rows.append((f"Rows set aside unless {steps[0].rule}", *(f"({each.rows:,})" for each in steps)))
        else:
            rows.append((f"Left out unless {steps[0].rule}", *(_less(each.count) for each in steps)))
    rows.append(("Left out for a missing outcome", *(_less(part.missing_outcome) for part in flow)))
    if first.missing_filled is not None:
        rows.append(("Kept, with a missing outcome counted in", *(f"({part.missing_filled or 0:,})" for part in flow)))
    if first.imputed_as_missing is not None:
        counts = (f"({part.imputed_as_missing or 0:,})" for part in flow)
        rows.append(("Imputed rows (DTYPE is set) counted as missing", *counts))
    if any(part.not_matched for part in flow):
        rows.append(("In the pool, but not matched or given no weight", *(_less(part.not_matched) for part in flow)))
    rows.append(("Analysed", *(f"{part.analysed:,}" for part in flow)))
    if first.imputed is not None and first.imputed_as_missing is None:
        shares = (
            f"{part.imputed:,} ({(part.imputed or 0) / part.analysed:.0%})" if part.analysed else "–" for part in flow
        )
        rows.append(("Of those, imputed (DTYPE is set)", *shares))
    return Table(
        f"Who is analysed {'as an external control' if first.group == 'external' else 'in the trial'}, "
        f"from {first.source}",
        ("Step", *(FLOW_HEADINGS[part.group] for part in flow)),
        tuple(rows),
        note,
    )


@dataclass(frozen=True)
class FlowStage:
    """A box of a flow diagram: those who are still in, or those who are lost on the way."""

    text: str
    by_group: str
    lost: bool = False


def flow_diagram(flow: Sequence[Flow]) -> list[FlowStage]:
    """One source's, from those read to those analysed."""

    def stage(counts: Sequence[int], text: str, lost: bool = False) -> FlowStage:
        parts = (f"{FLOW_HEADINGS[part.group]} {count:,}" for part, count in zip(flow, counts, strict=True) if count)
        return FlowStage(text.replace("#", f"{sum(counts):,}", 1), ", ".join(parts) if len(flow) > 1 else "", lost)

    first, rows = flow[0], counted(sum(part.rows_read for part in flow), "row")
    stages = [stage([part.read for part in flow], f"# subjects, in {rows}" if first.unit == "subjects" else "# rows")]
    for steps in zip(*(part.left_out for part in flow), strict=True):
        if _picks_among_rows(steps):
            counts, what = [each.rows for each in steps], "of the rows set aside"
        else:
            counts, what = [each.count for each in steps], "left out"
        stages.append(stage(counts, f"# {what} by the rule: {steps[0].rule}", True))
    missing, unmatched = [part.missing_outcome for part in flow], [part.not_matched for part in flow]
    if any(missing) or any(unmatched):
        stages.append(stage([part.missing_outcome + part.not_matched + part.analysed for part in flow], "# eligible"))
    for counts, text in ((missing, "# with a missing outcome"), (unmatched, "# not matched, or given no weight")):
        if any(counts):
            stages.append(stage(counts, text, True))
    return [*stages, stage([part.analysed for part in flow], "# analysed")]


def flow_tables(flow: Sequence[Flow]) -> list[Table]:
    trial = [part for part in flow if part.group != "external"]
    return [flow_table(parts) for parts in (trial, *([part] for part in flow if part.group == "external")) if parts]


def implied_by_summaries(plan: Plan) -> dict[str, str]:
    """What each typed summary comes to, by its group's name. One that is not complete is left out."""
    implied, as_rates = {}, model_of(plan.model).declaration.typed_as_counts
    for key, typed in (typed_groups(summary_of(plan)) if plan.summary else {}).items():
        with collecting([]):
            group = Moments.of(group_from(typed, key))
            decimals = numbers.decimals_for(group.sd, digits=4)
            as_mean = f"Mean {numbers.fixed(group.mean, decimals)}, SD {numbers.fixed(group.sd, decimals)}"
            implied[key.partition(".")[2]] = f"Rate {numbers.share(group.mean)}" if as_rates else as_mean
    return implied


def _less(count: int) -> str:
    return f"−{count:,}" if count else "0"


def sources_sentence(plan: Plan) -> str:
    trial = plan.trial
    if trial is None:
        return " ".join((input_of(plan).origin, *_citations(plan)))
    sentences = [
        f"The trial's outcome is {_outcome_of(trial)}.",
        _arms_sentence(trial),
    ]
    if coding := model_of(plan.model).words(plan).coding:
        sentences.append(coding)
    if origin := input_of(plan).origin:
        sentences.append(origin)
    for source in plan.external:
        name = source.name or Path(source.file or "").name
        sentences.append(
            f"For the external controls in {name}, the outcome is {_outcome_of(source)}."
            if source.include
            else f"The source {name} is left out."
        )
    return " ".join((*sentences, *_citations(plan)))


def _citations(plan: Plan) -> list[str]:
    cited = [(name_of(group, key), group.citation) for key, group in published_groups(plan).items()]
    cited += [("the baseline table", plan.weighting.citation)] if plan.weighting else []
    cited += [("the estimates", plan.reported.citation)] if plan.reported else []
    return [f"Source for {what}: {citation.strip().removesuffix('.')}." for what, citation in cited if citation]


def _outcome_of(source: Source) -> str:
    """A bare name could be taken for an ordinary word, as in "the outcome is months"."""
    described = outcome.describe(source)
    if source.start:
        return f"the time from {source.start} to {described}"
    return f"the column {described}" if described == source.outcome else described


def _arms_sentence(trial: Trial) -> str:
    if trial.treated is None:
        return "The trial has a single arm, and all of its subjects are treated."
    treated = f"The treated are those whose {trial.arm} is {quoted(trial.treated)}"
    if trial.control is None:
        return f"{treated}. They are analysed as a single arm."
    return f"{treated}, and its controls those whose {trial.arm} is {quoted(trial.control)}."
