"""The checks of the type I error, and the subsampling."""

from dataclasses import dataclass

from testtwice.analysis.findings import Findings
from testtwice.design.binomial import LargestError
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Figure, Line, Table
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.protocol import Tool
from testtwice.results.design import Rate, Simulated, SingleArmError, Subsampled

FOUR_TESTS = {"rct_only": "Trial alone", "borrowing": "Borrowing", "combined": "Combined", "uncorrected": "Uncorrected"}
UNCORRECTED = "The uncorrected test takes the better of the two without paying for it, and is shown only to compare."


@dataclass(frozen=True)
class SimulationExhibit:
    """What is shown of one simulation."""

    finding: str
    table: Table
    figure: Figure | None = None


def with_error(rate: Rate | None, decimals: int = 2) -> str:
    if rate is None:
        return "–"
    return f"{numbers.share(rate.rate, decimals)} ± {100 * rate.monte_carlo_error:.{decimals}f}"


def rate_of(run: Simulated, test: str, decimals: int = 2) -> str:
    """How often one of the `FOUR_TESTS` was significant. A rate that is exact has no Monte Carlo error."""
    rate = getattr(run, test)
    return with_error(rate, decimals) if run.replicates else numbers.share(rate.rate, decimals)


def provenance(run: Simulated | Subsampled) -> str:
    return f"Simulated: {run.replicates:,} replicates, seed {run.seed}; ± is one Monte Carlo standard error."


def error_rate_note(findings: Findings) -> str:
    """The real type I error, which rates and a single arm are given unasked. Empty for any other analysis."""
    results, alpha = findings.linear, findings.plan.hypothesis.alpha
    if results.type_1_error is not None:
        return _single_arm_note(results.type_1_error, alpha)
    if not has_tool(findings.plan, Tool.BINOMIAL_ERROR_RATE):
        return ""
    if results.calibration is not None:
        finding = _error_rate_check(results.calibration, alpha).finding
        return f"{finding} {_largest_error_note(findings.largest_error, alpha)}".strip()
    if findings.tests.scale.null + findings.bound > 1:
        return "The type I error cannot be worked out: no rates lie as far apart as this margin and bound."
    return ""


def _single_arm_note(error: SingleArmError, alpha: float) -> str:
    finding = (
        f"In a study of these sizes, a treatment with no effect would be called significant "
        f"{numbers.share(error.rate)} of the time, against α = {numbers.percent(alpha)}, if the bias were at its bound."
    )
    if error.largest is not None:
        return (
            f"{finding} That counts every possible result at the external controls' own rate. Over that rate's "
            f"{numbers.percent(1 - 2 * alpha)} confidence interval it is at most {numbers.share(error.largest)}."
        )
    source = "this study's own outcomes" if error.how == "resampled" else "normal outcomes, so it leaves out any skew"
    return f"{finding} That is simulated from {source} (standard error {numbers.share(error.monte_carlo_error)})."


def _largest_error_note(largest: LargestError | None, alpha: float) -> str:
    if largest is None:
        return ""
    low, high = map(numbers.share, largest.interval)
    return (
        f"Over the control rate's {numbers.percent(1 - 2 * alpha)} confidence interval, {low} to {high}, it is at most "
        f"{'' if largest.exact else 'about '}{numbers.share(largest.rate, 2)}, which it reaches at a control rate of "
        f"{numbers.share(largest.control_rate)}."
    )


def _error_rate_check(run: Simulated, alpha: float) -> SimulationExhibit:
    treated, control, external = (numbers.share(rate) for rate in run.true_rates or ())
    kind, how = "exact", "Exact: every count of events that the three groups could have had is enumerated."
    if run.replicates:
        kind, how = "simulated", f"The study is too large to enumerate. {provenance(run)}"
    finding = (
        f"At this study's sizes and a control rate of {control}, the combined test's {kind} type I error is "
        f"{rate_of(run, 'combined')}, against α = {numbers.percent(alpha)}."
    )
    note = (
        f"With the null true and the bias at its bound: true rates of {treated} under treatment, {control} in the "
        f"trial's controls (their own, or the nearest that allows this) and {external} in the external ones. {how}"
    )
    return SimulationExhibit(finding, _error_table("This study's type I error", run, alpha, note))


def calibration_check(run: Simulated, alpha: float) -> SimulationExhibit:
    if run.true_rates is not None:
        return _error_rate_check(run, alpha)
    excess = (run.combined.rate - alpha) / (alpha * (1 - alpha) / run.replicates) ** 0.5
    judged = "within Monte Carlo error of α"
    if abs(excess) > 2:
        judged = "above α: the test is liberal here" if excess > 0 else "below α"
    finding = f"Under this study's own data the combined test's type I error is {with_error(run.combined)}"
    note = (
        "The three groups are resampled at their own sizes, with the null true and the bias at its bound. A replicate "
        f"with no variance rejects nothing. {provenance(run)}"
    )
    return SimulationExhibit(f"{finding}, which is {judged}.", _error_table("Calibration check", run, alpha, note))


def _error_table(title: str, run: Simulated, alpha: float, note: str) -> Table:
    rows = tuple((name, rate_of(run, test), numbers.percent(alpha)) for test, name in FOUR_TESTS.items())
    return Table(title, ("Test", "Type I error", "α"), rows, f"{note} {UNCORRECTED}")


def subsampling_check(run: Subsampled, bound_label: str) -> SimulationExhibit:
    along = sorted(run.along_bounds, key=lambda at: at.bias_bound)
    bounds = [at.bias_bound for at in along]
    ahead = [at.bias_bound for at in along if at.combined.rate > run.rct_only.rate]
    gain = "Combining does no better at any of these bounds"
    if ahead:
        gain = f"Combining does better up to a bias bound of {numbers.typed(ahead[-1])}"
    finding = (
        f"In trials of {run.size:,} drawn from this one, {numbers.percent(run.treated_share)} of them treated on "
        f"average, the trial alone is significant {numbers.share(run.rct_only.rate)} of the time. {gain}. In "
        f"{numbers.share(run.at_risk.rate)} the trial alone passes so narrowly that testing twice puts the result at "
        "risk."
    )
    marks = (
        Line("combined", bounds, [100 * at.combined.rate for at in along], "Combined"),
        Line("borrowing", bounds, [100 * at.borrowing.rate for at in along], "Borrowing"),
        Line("rct_only", bounds, [100 * run.rct_only.rate] * len(along), "Trial alone"),
    )
    return SimulationExhibit(
        finding=finding,
        table=Table(
            title="Subsampling",
            header=("Bias bound", "Borrowing", "Combined", "Rescued", "Kept"),
            rows=tuple(
                (
                    numbers.typed(at.bias_bound),
                    *(with_error(rate, 1) for rate in (at.borrowing, at.combined, at.rescued, at.kept)),
                )
                for at in along
            ),
            note="How often each test is significant. Rescued: the combined test, where the trial alone fails. "
            f"Kept: the combined test, where the result is at risk. {provenance(run)}",
        ),
        figure=Figure(
            "How often each test is significant in a smaller trial",
            f"{gain}.",
            linear_axis(bound_label, 0, bounds[-1] or 1.0),
            linear_axis("Per cent significant", 0, 103),
            marks,
        ),
    )
