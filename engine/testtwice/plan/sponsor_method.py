"""The plan's `[sponsor_method]` section: how the sponsor itself borrowed, and what can be found wrong with that."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from testtwice.core.errors import Problem

KEY = "sponsor_method"
MOST_COMPONENTS = 10
SHARES_TOLERANCE = 1e-3  # a protocol prints its shares rounded
MethodType = Literal["test-then-pool", "power-prior", "robust-mixture", "stated-prior"]

NAMES: dict[MethodType, str] = {
    "test-then-pool": "test-then-pool",
    "power-prior": "power prior",
    "robust-mixture": "robust mixture prior",
    "stated-prior": "stated prior",
}
SETTINGS: dict[MethodType, tuple[str, ...]] = {
    "test-then-pool": ("level",),
    "power-prior": ("power",),
    "robust-mixture": ("weight", "bias_sd", "vague_sd"),
    "stated-prior": ("weight", "informative", "vague", "treated"),
}
NORMAL_ONLY, BETA_ONLY = ("bias_sd", "vague_sd"), ("treated",)


class PriorComponent(Struct, frozen=True):
    """A normal distribution by `mean` and `sd`, or a beta by `a` and `b`."""

    weight: float | None = None  # its share of the informative part
    mean: float | None = None
    sd: float | None = None
    a: float | None = None
    b: float | None = None


class SponsorMethod(Struct, frozen=True):
    """`SETTINGS` lists the fields that each type uses."""

    type: MethodType | None = None
    level: float | None = None  # two-sided, of the test that the two control groups differ
    power: float | None = None
    weight: float | None = None  # on the informative part of a mixture
    bias_sd: float | None = None
    vague_sd: float | None = None
    informative: tuple[PriorComponent, ...] = ()
    vague: PriorComponent | None = None
    treated: PriorComponent | None = None


def settings_of(kind: MethodType, for_rates: bool) -> tuple[str, ...]:
    return tuple(name for name in SETTINGS[kind] if name not in (NORMAL_ONLY if for_rates else BETA_ONLY))


def method_problems(method: SponsorMethod, for_rates: bool) -> Iterator[Problem]:
    """Rates have beta priors, and everything else normal ones."""
    if method.type is None:
        yield Problem(f"{KEY}.type", "Choose the sponsor's method.", unset=True)
        return
    own = settings_of(method.type, for_rates)
    for name in SponsorMethod.__struct_fields__[1:]:
        if name not in own and getattr(method, name) not in (None, ()):
            outcome = " for this kind of outcome" if name in SETTINGS[method.type] else ""
            yield Problem(f"{KEY}.{name}", f"The sponsor's {NAMES[method.type]} has no {name}{outcome}. Remove it.")

    if "level" in own and not (method.level is not None and 0 < method.level < 1):
        message = "Give the two-sided level of the test for pooling: a number between 0 and 1, such as 0.1."
        yield Problem(f"{KEY}.level", message, unset=method.level is None)
    if "power" in own and not (method.power is not None and 1e-100 <= method.power <= 1):
        message = "Give the power: above 0 and at most 1. At 0.5, each external control counts as half a subject."
        yield Problem(f"{KEY}.power", message, unset=method.power is None)
    if "weight" in own and not (method.weight is not None and 0 <= method.weight <= 1):
        message = "Give the weight on the prior's informative part: a number from 0 to 1."
        yield Problem(f"{KEY}.weight", message, unset=method.weight is None)
    if "bias_sd" in own and method.bias_sd not in (None, 0) and not _is_spread(method.bias_sd):
        yield Problem(f"{KEY}.bias_sd", "The SD of the bias must be a number, 0 or more.")
    if "vague_sd" in own and method.vague_sd is not None and not _is_spread(method.vague_sd):
        yield Problem(f"{KEY}.vague_sd", "The SD of the vague part must be a number above 0.")
    if method.type == "stated-prior":
        yield from _stated_problems(method, for_rates)


def _stated_problems(method: SponsorMethod, for_rates: bool) -> Iterator[Problem]:
    key = f"{KEY}.informative"
    if not 0 < len(method.informative) <= MOST_COMPONENTS:
        message = f"Give the prior's informative components, from 1 to {MOST_COMPONENTS} of them."
        yield Problem(key, message, unset=not method.informative)
    shares = [component.weight for component in method.informative]
    for index, component in enumerate(method.informative):
        if component.weight is None or not 0 < component.weight <= 1:
            message = "Give this component's share of the informative part: above 0, and at most 1."
            yield Problem(f"{key}.{index}.weight", message, unset=component.weight is None)
        yield from _component_problems(component, f"{key}.{index}", for_rates)
    total = sum(share or 0.0 for share in shares)
    if shares and None not in shares and abs(total - 1) > SHARES_TOLERANCE:
        yield Problem(key, f"The shares of the informative components sum to {total:.6g}. They must sum to 1.")

    others = {"vague": method.vague or PriorComponent()}
    if for_rates and method.treated and method.treated != PriorComponent():
        others["treated"] = method.treated
    for name, component in others.items():
        if component.weight is not None:
            yield Problem(f"{KEY}.{name}.weight", "Only an informative component has a share. Remove this one.")
        yield from _component_problems(component, f"{KEY}.{name}", for_rates)


def _component_problems(component: PriorComponent, key: str, for_rates: bool) -> Iterator[Problem]:
    if for_rates and (component.mean, component.sd) != (None, None):
        yield Problem(key, "A prior for a rate is a beta distribution. Give a and b in place of a mean and an SD.")
    elif not for_rates and (component.a, component.b) != (None, None):
        yield Problem(key, "A beta prior is for a difference in rates. Give a mean and an SD in place of a and b.")
    elif for_rates:
        for name, value in (("a", component.a), ("b", component.b)):
            if value is None or not 1e-3 <= value <= 1e9:
                message = f"Give the beta distribution's {name}: a number from 0.001 to a billion."
                yield Problem(f"{key}.{name}", message, unset=value is None)
    else:
        if component.mean is None or not abs(component.mean) <= 1e50:
            yield Problem(f"{key}.mean", "Give the mean, in the outcome's units.", unset=component.mean is None)
        if not _is_spread(component.sd):
            yield Problem(f"{key}.sd", "Give the SD: a number above 0.", unset=component.sd is None)


def _is_spread(value: float | None) -> bool:
    return value is not None and 1e-50 <= value <= 1e50
