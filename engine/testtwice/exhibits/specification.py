"""What a statistician needs to redo an analysis: its estimand, its settings, its inputs and its seeds."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import Struct

from testtwice.analysis.findings import Findings
from testtwice.controls.registry import controls_of
from testtwice.core.wording import abridged, listing
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.outcomes.published import rebuilt_names
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import Estimand, Plan
from testtwice.results.analysis import Input, ThreeTests
from testtwice.results.design import Document

ATTRIBUTES = {
    "treatment": "Treatment",
    "population": "Population",
    "variable": "Variable",
    "intercurrent_events": "Intercurrent events",
    "summary": "Population-level summary",
}
NO_ESTIMAND = "The reviewer has not stated the estimand, by the five attributes of ICH E9(R1)."
_SIMULATIONS = {
    "calibration": "Calibration check",
    "subsampling": "Subsampling",
    "simulated_power": "Power",
    "simulated_type_1_error": "Type I error",
}


def estimand_table(estimand: Estimand) -> Table | None:
    if estimand == Estimand():
        return None
    rows = tuple((name, getattr(estimand, key) or "Not stated.") for key, name in ATTRIBUTES.items())
    title = "The estimand, by the five attributes of ICH E9(R1)"
    return Table(title, ("Attribute", "As the reviewer states it"), rows, text_columns=2)


def bound_sentence(plan: Plan) -> str:
    scale = scale_of(plan)
    bound = scale.bound(plan)
    than = "the treated would have without the treatment" if plan.single_arm else "the trial's own would"
    return (
        f"Bias is how much worse the external controls tend to fare than {than}, which flatters the "
        f"treatment. The bias bound (Δ₀) is {scale.named(scale.typed(bound))}: "
        + ("the bias is assumed to be no more than that." if bound else "no bias at all is allowed for.")
    )


def group_sizes(findings: Findings) -> str:
    groups, rebuilt = findings.evidence.groups, rebuilt_names(findings.plan)
    sizes = [f"{group.n:,} {'rebuilt ' * (name in rebuilt)}{name.lower()}" for name, group in groups.named().items()]
    label = controls_of(findings.plan).words.label
    if (size := groups.treated.effective_size or groups.external.effective_size) is not None:
        label += f", with an effective size of {size:,.1f}"
    return f"{listing(sizes)} ({label})" if label else listing(sizes)


def population(findings: Findings) -> str:
    """The sizes, with the rules that left any of the trial's subjects out."""
    arms = [part for part in findings.linear.flow if part.group in ("treated", "control")]
    # The rule that picks the two arms leaves out nobody from either.
    steps = zip(*(arm.left_out for arm in arms), strict=True)
    rules = [step[0].rule for step in steps if any(each.count for each in step)]
    where = f"; trial subjects for whom {abridged(listing(rules), 140)}" if rules else ""
    return group_sizes(findings) + where


def sources_table(inputs: tuple[Input, ...]) -> Table:
    rows = tuple((_role(file), _name(file), file.read_as, f"{file.rows:,}") for file in inputs)
    return Table("Data sources", ("Use", "File", "Read as", "Rows"), rows, text_columns=3)


def hashes_table(inputs: tuple[Input, ...]) -> Table:
    rows = tuple(dict.fromkeys((_name(file), file.sha256) for file in inputs))
    return Table("The input files' hashes", ("File", "SHA-256"), rows, text_columns=2)


def workings_table(findings: Findings, three: ThreeTests) -> Table:
    results, amount = findings.linear, Narrator.of(findings).amount
    finer, error = replace(amount, decimals=amount.decimals + 1), findings.scale.std_error_heading
    rows = [
        ("One-sided α", numbers.typed(findings.plan.hypothesis.alpha)),
        ("Weight on trial controls", numbers.fixed(results.borrowing.weight, 4)),
        (f"{error}, trial alone", finer.std_error(three.rct_only.std_error)),
        (f"{error}, borrowing", finer.std_error(results.borrowing.std_error)),
        ("Critical value of a single test", numbers.fixed(findings.tests.single_cutoff, 4)),
        ("Critical value of the combined test", numbers.fixed(three.combined.critical_value, 4)),
    ]
    if three.combined.correlation is not None:
        rows.insert(4, ("Correlation of the two statistics", numbers.fixed(three.combined.correlation, 4)))
    return Table(
        "What the tests rest on",
        ("Quantity", "Value"),
        tuple(rows),
        "Critical values are on the scale of the standard normal distribution.",
    )


def seeds_table(results: Document) -> Table | None:
    rows = tuple(_seeded(results))
    return Table("Simulations and their seeds", ("Simulation", "Replicates", "Seed"), rows) if rows else None


def _seeded(part: Struct) -> Iterator[tuple[str, str, str]]:
    for name in part.__struct_fields__:
        if isinstance(child := getattr(part, name), Struct):
            seed, replicates = getattr(child, "seed", None), getattr(child, "replicates", None)
            if seed is not None and replicates:
                yield _SIMULATIONS.get(name, name.replace("_", " ").capitalize()), f"{replicates:,}", str(seed)
            yield from _seeded(child)


def _role(file: Input) -> str:
    role = {"trial": "Trial", "external": "External controls", "matching": "The sponsor's pairs"}[
        file.key.split(".")[0]
    ]
    return role + (", subjects" if file.key.endswith("subjects") else ", baseline" if ".baseline." in file.key else "")


def _name(file: Input) -> str:
    return f"{file.name} (simulated)" if file.simulated else file.name
