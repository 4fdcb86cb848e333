"""What is missing or censored, whatever the model: the cautions and the question, and the tests over missing rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice import paper
from testtwice.controls.choice import Controls
from testtwice.core.arrays import Ints, Mask
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.wording import counted, plain
from testtwice.design.binomial import BinaryTests
from testtwice.display.numbers import significant
from testtwice.inference.tests import Tests
from testtwice.outcomes.kaplan_meier import KaplanMeier
from testtwice.outcomes.registry import is_binary, scale_of
from testtwice.outcomes.table import GROUP_NAMES, AnalysisTable
from testtwice.outcomes.wilson import Rates
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import Flow

UNEVEN_CENSORING, FEWEST_COMPARED = 0.2, 20
MOST_COUNTS = 400  # of an arm's missing who may have had the event. More are taken at even steps


def poor_outcome(plan: Plan) -> int:
    """Of a 0/1 outcome: no response, or a bad event."""
    return int(plan.hypothesis.better == "lower")


def missing_binary(plan: Plan, flow: Sequence[Flow]) -> int:
    """How many of the trial lack a 0/1 outcome, however they are counted."""
    if not is_binary(plan):
        return 0
    return sum(
        part.missing_outcome + (part.missing_filled or 0) for part in flow if part.group in ("treated", "control")
    )


def about_rule(plan: Plan, flow: Sequence[Flow]) -> Iterator[Caution]:
    missing, counted_as = missing_binary(plan, flow), plan.trial and plan.trial.missing_as
    if missing and counted_as is None:
        poor = poor_outcome(plan)
        question = Question(
            asks="How should a missing outcome in the trial count?",
            remedy=f"As a poor outcome ({poor})",
            edits=(("trial.missing_as", poor),),
            denial="Leave them out",
            holds_commands=False,
        )
        headline = f"The trial has no outcome for {counted(missing, 'subject')}, who are left out."
        detail = "Most protocols count them as having a poor outcome. The other way is among the challenges."
        yield Caution("missing-binary", Severity.NOTE, "trial.missing_as", headline, detail, question)
    if plan.hypothesis.kind == "non-inferiority" and (
        plan.model.reference_based or (missing and counted_as is not None)
    ):
        yield Caution(
            "rule-flatters-non-inferiority",
            Severity.SERIOUS,
            "trial.missing_as" if missing else "model.dropouts",
            "The rule for missing outcomes draws the arms together, which can flatter a claim of non-inferiority.",
            "The analysis without it is among the challenges.",
        )


@dataclass(frozen=True, eq=False)
class MissingRates:
    """The tests' decisions, had so many of each arm's missing had the event: a row for each count of the controls'."""

    treated: Ints
    control: Ints
    rct_only: Mask  # for a single arm, the same as `combined`
    combined: Mask


def over_missing_rates(plan: Plan, flow: Sequence[Flow], tests: Tests, external_size: float) -> MissingRates | None:
    """The external controls stay as they are. None but for a difference in rates with some of the trial's missing.

    Nor where the treated are weighted, since a count of their missing does not say which weights those have.
    """
    fit = tests.fit
    if plan.targets or not isinstance(fit, Rates) or not missing_binary(plan, flow):
        return None
    events, sizes, counts = list(fit.events), list(fit.sizes), [np.zeros(1, dtype=np.intp)] * 2
    for part in flow:
        if part.group in ("treated", "control"):
            arm, filled = int(part.group == "control"), part.missing_filled or 0
            events[arm] -= filled * ((plan.trial and plan.trial.missing_as) or 0)
            sizes[arm] += part.missing_outcome
            missing = part.missing_outcome + filled
            counts[arm] = np.unique(np.linspace(0, missing, min(missing, MOST_COUNTS) + 1).round().astype(np.intp))
    weights = tuple(each.weight for each in tests.listed)
    if plan.single_arm:
        sizes[1] = 1.0  # nobody, with no weight
    elif isinstance(plan.borrowing.weight, str):
        weights = (float(paper.proportional_weight(sizes[1], external_size)),)
    deciding = BinaryTests(np.array(sizes), tests.scale, weights, plan.hypothesis.alpha, scale_of(plan).bound(plan))
    grid = np.broadcast_arrays(
        events[0] + counts[0].astype(float), events[1] + counts[1][:, None].astype(float), events[2]
    )
    alone, borrowing, combined, _ = deciding.decisions(list(grid)).reshape(4, *grid[0].shape)
    if plan.single_arm:
        alone = combined = borrowing
    return MissingRates(counts[0], counts[1], alone, combined)


@dataclass(frozen=True)
class Censored:
    """One group, or one source of the external controls."""

    name: str
    subjects: int
    events: int
    before_the_end: int
    chance: float  # of being censored by `Censoring.by`, were there no events


@dataclass(frozen=True)
class Censoring:
    """The raw shares follow the events too, so groups are compared by the reverse Kaplan–Meier estimate."""

    end: float  # the horizon, or else where the shortest of the groups' follow-up ends
    by: float  # the horizon, or else halfway to the end
    groups: tuple[Censored, ...]

    @classmethod
    def of(cls, table: AnalysisTable, controls: Controls, model: ModelSettings) -> "Censoring":
        named = {name: rows for name, (rows, _) in table.named(controls).items()}
        end = min(float(table.outcome[rows].max()) for rows in named.values())
        by = end / 2
        if model.horizon is not None:
            end = by = model.horizon - (model.landmark or 0)

        def censored(name: str, rows: Ints) -> Censored:
            times, events, entries = table.times(rows)
            early = ~events & (times < end)
            chance = 1 - KaplanMeier(times, early, entries=entries).rate(min(by, float(times.max())))[0]
            return Censored(name, len(rows), int((events & (times <= end)).sum()), int(early.sum()), chance)

        return cls(end, by, tuple(censored(*each) for each in (named | table.by_source(controls)).items()))

    def cautions(self, raised: Sequence[Caution] = ()) -> Iterator[Caution]:
        """None where the model has said already that follow-up is uneven."""
        if any(caution.kind == "uneven-follow-up" for caution in raised):
            return
        ranked = sorted(
            (each for each in self.groups if each.subjects >= FEWEST_COMPARED), key=lambda each: each.chance
        )
        if ranked and ranked[-1].chance - ranked[0].chance > UNEVEN_CENSORING:
            most, least = (
                f"{each.chance:.0%} in {each.name.lower() if each.name in GROUP_NAMES else each.name}"
                for each in (ranked[-1], ranked[0])
            )
            by = plain(significant(self.by))
            yield Caution(
                "uneven-censoring",
                Severity.SERIOUS,
                "model",
                f"Early censoring differs much: its chance by time {by} is {most}, and {least}.",
                "If those who were lost differ from those who stayed, the comparison is biased.",
            )
