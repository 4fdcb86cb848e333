"""What a design and the simulations give. Attribute names are the keys of the JSON; see docs/results.md."""

from typing import Literal

import msgspec
from msgspec import Struct

Against = Literal["bias_bound", "true_bias", "true_effect", "treated"]


class Document(Struct, frozen=True):
    """Results that can be written as JSON."""

    def to_json(self) -> str:
        return msgspec.json.format(msgspec.json.encode(self)).decode() + "\n"


class Rate(Struct, frozen=True):
    """How often something happened in a simulation."""

    rate: float
    monte_carlo_error: float


class Simulated(Struct, frozen=True, omit_defaults=True):
    """How often each test was significant."""

    replicates: int  # 0 where every outcome was enumerated
    seed: int
    rct_only: Rate
    borrowing: Rate
    combined: Rate
    uncorrected: Rate
    true_rates: tuple[float, ...] | None = None  # under the binary model: treated, trial controls, external controls


class SingleArmError(Struct, frozen=True, omit_defaults=True):
    """How often a single arm's test is significant in studies like this one, when the treatment has no effect."""

    rate: float
    monte_carlo_error: float
    how: Literal["counted", "resampled", "normal"]  # over every count of events, the study's outcomes, or normal ones
    largest: float | None = None  # for rates: over the confidence interval of the external controls' rate


class SubsampledAtBound(Struct, frozen=True):
    """How often the tests that borrow were significant at one bias bound."""

    bias_bound: float
    borrowing: Rate
    combined: Rate
    rescued: Rate | None  # of the subsamples in which the trial alone fails
    kept: Rate | None  # of those at risk


class Subsampled(Struct, frozen=True):
    """How the tests fare in smaller trials that are drawn from this one."""

    replicates: int
    seed: int
    size: int
    treated_share: float
    rct_only: Rate
    at_risk: Rate  # the trial alone passes, but not by enough to pay for testing twice
    along_bounds: tuple[SubsampledAtBound, ...]


class Assumed(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """What a design's power rests on. Of the SDs, the rates and the events, it has those of its kind of outcome."""

    n: tuple[int, ...]  # treated, trial controls, external controls
    sd: tuple[float, ...] | None = None
    rates: tuple[float, ...] | None = None
    events: tuple[float, ...] | None = None
    true_effect: float
    true_bias: float


class Power(Struct, frozen=True):
    """Each test's chance of being significant, at one weight on the trial's controls."""

    rct_only: float
    borrowing: float
    combined: float
    uncorrected: float
    weight: float


class PowerAlong(Struct, frozen=True):
    """The same, at each value of a curve."""

    rct_only: tuple[float, ...]
    borrowing: tuple[float, ...]
    combined: tuple[float, ...]
    uncorrected: tuple[float, ...]


class PowerCurve(Struct, frozen=True):
    """Power and type I error as one assumption varies."""

    against: Against
    values: tuple[float, ...]
    power: PowerAlong
    type_1_error: PowerAlong


class Sizes(Struct, frozen=True, omit_defaults=True):
    """The smallest groups that reach the target, and the power that they have."""

    treated: int
    control: int
    external: int
    power: float
    events: int | None = None  # in the trial's two arms, under a hazard ratio


class SampleSize(Struct, frozen=True):
    """None where no trial of up to a million treated reaches the target."""

    target_power: float
    rct_only: Sizes | None
    borrowing: Sizes | None
    combined: Sizes | None
    controls_saved: int | None


class AtBias(Struct, frozen=True):
    """The combined test's power and type I error, were the external controls to fare this much worse."""

    bias: float
    power: float
    type_1_error: float


class DesignResults(Document, frozen=True):
    """Of a trial that has not been run. Under a hazard ratio, each effect, bias and bound is a ratio."""

    format: int
    assumed: Assumed
    power: Power
    type_1_error: Power
    unbiased: AtBias
    at_bound: AtBias
    beyond_bound: AtBias
    oracle_weight: float | None
    design_sensitivity: float | None
    sample_size: SampleSize
    curves: tuple[PowerCurve, ...]
    simulated_power: Simulated | None
    simulated_type_1_error: Simulated | None
    warnings: tuple[str, ...]
