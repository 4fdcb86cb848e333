"""Signs that two sources do not mean the same by a column."""

from collections.abc import Iterator

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.cautions import Caution, Private, Question, Sentence, Severity
from testtwice.core.wording import quoted
from testtwice.data.cohort.covariates import ADJUSTED, Covariate
from testtwice.data.column import Levels
from testtwice.data.preparing.disclosure import joined, listed, marked


def about_levels(
    covariate: Covariate, source: str, external: Floats, key: str, files: tuple[str, ...]
) -> Iterator[Caution]:
    """Levels that only the trial has, or only this source. If they share none, that is a question."""
    levels = covariate.levels or ()
    trial = np.r_[covariate.treated, covariate.control]
    ours, theirs = ({levels[int(code)] for code in np.unique(codes)} - {levels[-1]} for codes in (trial, external))
    sides = []
    for only, where in ((ours - theirs, "the trial"), (theirs - ours, source)):
        if only:
            shown = (marked(quoted(level), level in covariate.private_levels) for level in sorted(only))
            sides.append(Sentence(listed(shown, most=6), f" only in {where}"))
    question = None
    if len(sides) == 2 and ours.isdisjoint(theirs):
        question = Question(
            asks=f"Is {covariate.name} coded in another way in {source}?",
            remedy="Yes: let me map it",
            denial="No, they differ",
            about=covariate.name,
            files=files,
            by_hand=f"give the source a `recode` of {covariate.name} to the trial's values",
        )
    if sides:
        yield Caution(
            "level-on-one-side",
            Severity.GRAVE if question else Severity.SERIOUS,
            key,
            Sentence(f"{covariate.name} has ", joined(", and ", sides), "."),
            "If that is only another spelling, map the one to the other.",
            question,
        )


def about_extrapolation(covariate: Covariate, controls: Ints) -> Iterator[Caution]:
    """Of a number that is adjusted for, whose mean in the trial is outside the range of these rows of the pool."""
    sides = np.r_[covariate.treated, covariate.control], covariate.pool[controls]
    ours, theirs = (values[~np.isnan(values)] for values in sides)
    if covariate.levels is not None or not len(ours) or not len(theirs):
        return
    mean, low, high = np.clip(ours.mean(), ours.min(), ours.max()), theirs.min(), theirs.max()
    if low <= mean <= high:
        return

    def shown(value: float) -> str:
        return covariate.timing.rounded(value) if covariate.timing else f"{value:.4g}"

    headline = Sentence(
        f"The adjustment for {covariate.name} extrapolates: its mean in the trial, {shown(mean)}, is outside the "
        "external controls' range, ",
        Private(f"{shown(low)} to {shown(high)}"),
        ".",
    )
    detail = "The comparison rests on a straight line beyond their data. Use controls more like the trial's."
    yield Caution("extrapolation", Severity.GRAVE, ADJUSTED, headline, detail)


def about_stray_arms(name: str, levels: Levels, in_other_arms: Mask) -> Iterator[Caution]:
    """A real arm has more than a row or two."""
    counts = np.bincount(levels.codes[: len(in_other_arms)][in_other_arms] + 1, minlength=len(levels.keys) + 1)[1:]
    stray = np.flatnonzero((counts > 0) & (counts <= 2))
    if len(stray):
        shown = listed((marked(quoted(levels.labels[level]), counts[level] == 1) for level in stray), most=5)
        headline = Sentence(f"Left out as other arms, yet with only a row or two in {name}: ", shown, ".")
        yield Caution("stray-arm", Severity.SERIOUS, "trial.arm", headline, "Is that a slip?")
