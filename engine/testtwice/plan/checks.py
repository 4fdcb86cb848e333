"""What can be found wrong with a plan without opening a file."""

import math
from collections.abc import Iterator
from itertools import chain

from testtwice.core.dates import limit_as_number
from testtwice.core.errors import Problem, refusal
from testtwice.core.wording import quoted, suggestion
from testtwice.plan.drafting import omissions_of
from testtwice.plan.schema import (
    Borrowing,
    Filter,
    GroupSummary,
    Hypothesis,
    Matching,
    Plan,
    Simulation,
    SponsorMatch,
    Subsampling,
    Summary,
    Weighting,
)

# Squares of anything larger, and sums of those, would overflow.
LARGEST_NUMBER = 1e100
SMALLEST_ALPHA = 1e-12
MOST_CONTROLS_EACH = 50
MOST_WEIGHTS = 20
MOST_PUBLISHED = 50
LOWEST_CAP = 0.5
MOST_GRID_POINTS = 50
SMALL_GROUP = 30
MOST_REPLICATES = 10_000_000
MOST_DRAWS = 2_000_000_000  # replicates times subjects, where subjects are resampled
MOST_SUBSAMPLED = 100_000


def in_range(value: float, low: float = -LARGEST_NUMBER, high: float = LARGEST_NUMBER) -> bool:
    return low <= value <= high


def structure_problems(plan: Plan) -> Iterator[Problem]:
    if plan.population.where and not plan.uses_files:
        yield Problem("population", "Criteria of eligibility need each subject's data. Give files, or remove them.")
    if plan.design is not None:
        with_data = (plan.sources, plan.comparability, plan.summary, plan.power, plan.calibration, plan.subsampling)
        if any(with_data) or plan.reported:
            yield Problem(
                "design", "A design has no data. Remove the other sections, or beside data write [power] for [design]."
            )
        if plan.single_arm:
            yield Problem("design", "A design is of a randomised trial. Remove single_arm.")
        return
    if plan.single_arm:
        yield from _single_arm_problems(plan)
    if plan.targets and not (plan.single_arm and plan.uses_files):
        message = "Only a single arm's treated, from their own file, can be weighted to a published table. Remove it."
        yield Problem("weighting.published", message)
    if plan.reported is not None:
        if plan.sources or plan.comparability or plan.summary:
            message = "Give reported estimates or data, not both: remove [reported], or the files and summaries."
            yield Problem("reported", message)
        return
    if plan.summary is not None:
        yield from _summary_problems(plan, plan.summary)
        return
    if plan.matching is not None and plan.weighting is not None:
        yield Problem(
            "weighting", "Choose matching or weighting, not both.", plan_hint="Remove [matching] or [weighting]."
        )
    if plan.trial is None:
        yield Problem("trial", "Give the trial's file.", unset=True, plan_hint="Or give summaries under [summary].")
    if not plan.external:
        yield Problem("external", "Give the file of external controls.", unset=True)
    elif not any(source.include for source in plan.external):
        yield Problem("external.0.include", "Every external source is left out. Include at least one.")


def _summary_problems(plan: Plan, summary: Summary) -> Iterator[Problem]:
    typed_trial = (summary.treated, summary.control) != (GroupSummary(), GroupSummary())
    if plan.external or (plan.trial is not None and typed_trial):
        yield Problem(
            "summary",
            "Give summaries or files, not both: remove [summary], or the others. Beside the trial's file, only the "
            "external controls may be summaries.",
        )
    elif plan.comparability is not None and (plan.matching or not plan.targets):
        section = plan.comparability.section
        yield Problem(
            "summary", f"{section.capitalize()} needs each subject's data. Give files, or remove [{section}]."
        )
    if not 1 <= len(summary.externals) <= MOST_PUBLISHED:
        yield Problem("summary.external", f"Give from 1 to {MOST_PUBLISHED} summaries of external controls.")


def _single_arm_problems(plan: Plan) -> Iterator[Problem]:
    no_controls = "A single-arm trial has no control arm. Remove it, or analyse the trial as randomised."
    if plan.trial is not None and plan.trial.control is not None:
        yield Problem("trial.control", no_controls)
    if plan.summary is not None and plan.summary.control != GroupSummary():
        yield Problem("summary.control", no_controls)
    if plan.model.missing_shift is not None and plan.model.missing_shift.control:
        yield Problem("model.missing_shift.control", no_controls)
    if plan.borrowing.weight != Borrowing().weight:
        yield Problem("borrowing.weight", "A single arm has no trial controls to give a weight to. Remove the weight.")
    if plan.hypothesis.prespecified in ("rct-only", "combined"):
        yield Problem("hypothesis.prespecified", "A single arm has one test, and it is not this one. Remove it.")


def filter_problems(rule: Filter, key: str) -> Iterator[Problem]:
    limits = [limit_as_number(limit) for limit in (rule.min, rule.max) if limit is not None]
    if rule.column is None:
        yield Problem(key, "Choose the filter's column.", unset=True)
    elif rule.not_in == ():
        yield Problem(key, f"Choose which values of {rule.column} to leave out.", unset=True)
    elif rule.one_of == () or not (rule.values or limits or rule.missing is not None):
        purpose = "are a response" if key.endswith("responder") else "to keep"
        yield Problem(key, f"Choose which values of {rule.column} {purpose}, or a range.", unset=True)
    elif any(map(math.isnan, limits)):
        yield Problem(key, f"Give numbers for the limits of {rule.column}, or dates such as 2024-02-29.")
    elif limits != sorted(limits):
        yield Problem(key, f"The least {rule.column} (min) is above the greatest (max). Swap them.")


def matching_problems(matching: Matching) -> Iterator[Problem]:
    if not matching.covariates and not matching.exact:
        yield Problem(
            "matching.covariates", "Choose covariates, or leave out matching to use every control.", unset=True
        )
    if not in_range(matching.caliper, 0):
        yield Problem("matching.caliper", "The caliper must be a number, 0 or more. Use 0 for none.")
    if not _is_count(matching.ratio, 1, MOST_CONTROLS_EACH):
        yield Problem(
            "matching.ratio",
            f"Give a whole number of controls for each treated subject, from 1 to {MOST_CONTROLS_EACH}.",
        )
    yield from _naming_problems(matching)
    sponsor = matching.sponsor or SponsorMatch()
    if sponsor.flag and (sponsor.file or sponsor.treated or sponsor.external):
        yield Problem("matching.sponsor.flag", "Give the sponsor's match as a flag or as a file of pairs, not both.")
    if sponsor.flag == "":
        yield Problem("matching.sponsor.flag", "Choose the column that marks the matched controls.", unset=True)


def weighting_problems(weighting: Weighting) -> Iterator[Problem]:
    computed = weighting.column is None and weighting.method != "none"
    if weighting.column == "":
        yield Problem("weighting.column", "Choose the column that holds the sponsor's weights.", unset=True)
    if computed and not weighting.covariates:
        yield Problem("weighting.covariates", "Choose the covariates to weight on.", unset=True)
    if weighting.method not in ("propensity", "balancing", "none"):
        yield Problem("weighting.method", "Choose propensity, balancing or none.")
    elif weighting.column is not None and weighting.method != Weighting().method:
        yield Problem("weighting.method", "The sponsor's weights are used as they are. Remove the method, or them.")
    if not in_range(weighting.cap, LOWEST_CAP, 1):
        message = f"The cap is a quantile of the weights, from {LOWEST_CAP} to 1, such as 0.99. Use 1 for none."
        yield Problem("weighting.cap", message)
    elif weighting.cap != 1 and not computed:
        yield Problem("weighting.cap", "Only weights that are computed here can be capped. Remove the cap.")
    if weighting.without_heaviest and weighting.method == "none":
        yield Problem("weighting.without_heaviest", "With no weights, no control is the heaviest. Keep them all in.")
    if weighting.benchmarks and weighting.method == "none":
        yield Problem("weighting.benchmarks", "A benchmark reweights the controls. Choose a method, or remove them.")
    yield from _naming_problems(weighting)


def target_problems(weighting: Weighting) -> Iterator[Problem]:
    if weighting != Weighting(published=weighting.published, citation=weighting.citation):
        message = "A published table stands in place of the weighting's other settings. Remove them, or the table."
        yield Problem("weighting.published", message)
    for index, target in enumerate(weighting.published):
        key, name = f"weighting.published.{index}", target.column
        given = {field: getattr(target, field) for field in ("mean", "sd", "median")}
        given = {field: value for field, value in given.items() if value is not None}
        if name is None:
            yield Problem(f"{key}.column", "Choose a characteristic of the published table.", unset=True)
        elif target.one_of is None and target.share is None:
            if not given:
                yield Problem(f"{key}.mean", f"Give the published mean or median of {name}.", unset=True)
            elif "sd" in given and "mean" not in given:
                yield Problem(f"{key}.mean", f"An SD goes with its mean. Give the mean of {name} too.", unset=True)
            for field, value in given.items():
                if not (in_range(value, 1e-50, 1e50) if field == "sd" else in_range(value, -1e50, 1e50)):
                    yield Problem(f"{key}.{field}", f"Give a number{' above 0' if field == 'sd' else ''}.")
        elif given:
            yield Problem(f"{key}.share", f"Give a share of {name}, or its mean or median, but not both on one line.")
        elif not target.one_of:
            yield Problem(f"{key}.one_of", f"Choose the values of {name} whose share is published.", unset=True)
        elif target.share is None:
            yield Problem(f"{key}.share", f"Give the published share for {name}.", unset=True)
        elif not in_range(target.share, 0, 100):
            yield Problem(f"{key}.share", "A share is from 0 to 100 per cent.")


def _naming_problems(settings: Matching | Weighting) -> Iterator[Problem]:
    known = (*settings.covariates, *settings.exact)
    omissions = omissions_of(settings)
    for key, names in (("categorical", settings.categorical), ("benchmarks", chain(*omissions))):
        for name in names:
            if name.strip().casefold() not in (other.strip().casefold() for other in known):
                yield Problem(
                    f"{settings.section}.{key}", f"{quoted(name)} is not a covariate. {suggestion(name, known)}"
                )
    if not all(omissions):
        yield Problem(f"{settings.section}.benchmarks", "Choose the covariates that the group omits.", unset=True)


def direction_problems(hypothesis: Hypothesis) -> Iterator[Problem]:
    """All but the margin, which depends on the scale."""
    if hypothesis.better not in ("higher", "lower"):
        # The second sentence keeps "lower" from being read as a lower hazard ratio, which would flip the sign.
        message = "Say whether a higher or a lower outcome is better. For a time, longer counts as higher."
        yield Problem("hypothesis.better", message, unset=True)
    if hypothesis.kind not in ("superiority", "non-inferiority"):
        yield Problem("hypothesis.kind", "Choose superiority or non-inferiority.")
    if not SMALLEST_ALPHA <= hypothesis.alpha < 0.5:
        yield Problem("hypothesis.alpha", "α is one-sided: give a number from 1e-12 to under 0.5, such as 0.025.")


def hypothesis_problems(hypothesis: Hypothesis) -> Iterator[Problem]:
    """For a difference."""
    yield from direction_problems(hypothesis)
    if not in_range(hypothesis.margin, 0):
        yield Problem(
            "hypothesis.margin", "The margin must be a number, 0 or more: its sign follows from the direction."
        )
    elif hypothesis.kind == "non-inferiority" and hypothesis.margin == 0:
        yield Problem(
            "hypothesis.margin", "Give a margin above 0: how much worse would still be acceptable.", unset=True
        )


def borrowing_problems(borrowing: Borrowing, for_design: bool = False) -> Iterator[Problem]:
    weight, key = borrowing.weight, "borrowing.weight"
    if weight == "oracle" and not for_design:
        yield Problem(key, "The oracle weight needs the unknown truth, so it is for planning alone. Choose another.")
    elif borrowing.several_weights and for_design:
        yield Problem(key, "A design takes one weight. Give a single number, proportional or oracle.")
    elif weight not in ("proportional", "all", "oracle"):
        if isinstance(weight, str) or not weight or not all(in_range(each, 0, 1) for each in weight):
            yield Problem(key, "Give the weight on trial controls as a number from 0 to 1, or a list of them.")
        elif len(weight) > MOST_WEIGHTS:
            yield Problem(key, f"List at most {MOST_WEIGHTS} weights. All weights at once cost little more.")
    if borrowing.reference not in ("auto", "normal", "t"):
        yield Problem("borrowing.reference", "Choose the automatic, the normal or the t reference.")
    elif borrowing.reference == "t" and (for_design or weight == "all"):
        what = "a design" if for_design else "all weights at once"
        yield Problem("borrowing.reference", f"The t reference is not defined for {what}. Use the normal one.")
    yield from grid_problems(borrowing.grid, "borrowing.grid")
    if for_design and math.isnan(borrowing.bias_bound):
        message = "Give the bias bound: how much worse the external controls could fare. 0 allows for no bias."
        yield Problem("borrowing.bias_bound", message, unset=True)
    elif not in_range(borrowing.bias_bound, 0):
        yield Problem(
            "borrowing.bias_bound",
            "The bias bound must be a number, 0 or more: how much worse external controls could fare.",
        )


def grid_problems(bounds: tuple[float, ...], key: str) -> Iterator[Problem]:
    if len(bounds) > MOST_GRID_POINTS or not all(in_range(bound, 0) for bound in bounds):
        yield Problem(key, f"Give at most {MOST_GRID_POINTS} bounds, each a number that is 0 or more.")


def _is_count(value: float, low: int, high: float) -> bool:
    return in_range(value, low, high) and value == int(value)


def simulation_problems(settings: Simulation | None, key: str) -> Iterator[Problem]:
    if settings is None:
        return
    if not _is_count(settings.replicates, 100, MOST_REPLICATES):
        yield Problem(f"{key}.replicates", f"Give a whole number of replicates from 100 to {MOST_REPLICATES:,}.")
    if not _is_count(settings.seed, 0, 1e15):
        yield Problem(f"{key}.seed", "The seed must be a whole number from 0 to 1e15.")
    if isinstance(settings, Subsampling):
        yield from grid_problems(settings.bounds, f"{key}.bounds")
        if not _is_count(settings.size, 4, MOST_SUBSAMPLED):
            yield Problem(f"{key}.size", f"Give a whole number of subjects from 4 to {MOST_SUBSAMPLED:,}.")
        elif not in_range(settings.treated_share * settings.size, 2, settings.size - 2):
            yield Problem(
                f"{key}.treated_share", "Give a share, such as 0.8, that leaves two subjects or more in each arm."
            )


def check_draws(replicates: int, subjects: int, key: str) -> None:
    if replicates * subjects > MOST_DRAWS:
        most = f"Use at most {MOST_DRAWS // subjects:,} replicates."
        raise refusal(
            key, f"{replicates:,} replicates of {subjects:,} subjects are over {MOST_DRAWS:,} draws, the limit. {most}"
        )
