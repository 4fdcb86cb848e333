"""The kinds of input. `input_of` tells them apart, and everything later asks only what its kind can do."""

from dataclasses import dataclass, replace

from testtwice.plan.schema import Plan


@dataclass(frozen=True)
class InputKind:
    """What one kind of input can do, and what is said of it."""

    section: str  # of the plan
    observed: bool  # there are outcomes to test, and not only assumptions
    has_subjects: bool  # files are read, so the slow stages run
    has_pool: bool = False  # the external controls' own data is among them, so they can be chosen and adjusted
    origin: str = ""  # for the report, where there are no files to describe
    method: str = ""
    controls: str = ""  # why the external controls cannot be chosen here


FILES = InputKind("trial", observed=True, has_subjects=True, has_pool=True)
SUMMARIES = InputKind(
    "summary",
    observed=True,
    has_subjects=False,
    origin="The groups were typed in as summaries.",
    method="The groups were given as typed summaries: no subject's data was read, and nothing was matched or weighted.",
    controls="Matching and weighting need each subject's data. Typed summaries are taken as given.",
)
PUBLISHED = InputKind(
    "summary",
    observed=True,
    has_subjects=True,
    origin="The external controls were typed in as published summaries.",
    method="Extension: the external controls were given as published summaries, so they could not be matched, weighted "
    "or adjusted to the treated. Any difference that is left between the two populations is part of the bias.",
    controls="Matching and weighting need each external control's own data. Published summaries are taken as given.",
)
_REBUILT = (
    "Extension: patients are rebuilt from each published Kaplan–Meier curve and its numbers at risk (after Guyot and "
    "others, 2012). Between two numbers at risk, censoring is spread evenly, in the amount that gives the next number. "
    "Rebuilt patients have no covariates, so they could not be matched, weighted or adjusted."
)
_AS_REBUILT = "Matching and weighting need covariates, and patients who are rebuilt from a curve have none."
CURVES = replace(
    SUMMARIES, origin="Every group was rebuilt from a published curve.", method=_REBUILT, controls=_AS_REBUILT
)
PUBLISHED_CURVES = replace(
    PUBLISHED, origin="The external controls were rebuilt from published curves.", method=_REBUILT, controls=_AS_REBUILT
)
REPORTED = InputKind(
    "reported",
    observed=True,
    has_subjects=False,
    origin="The estimates were typed in from the sponsor's report.",
    method="The estimates were typed from a report: no subject's data was read, and nothing was matched or weighted.",
    controls="Matching and weighting need each subject's data. Reported estimates are taken as given.",
)
DESIGN = InputKind("design", observed=False, has_subjects=False)


def input_of(plan: Plan) -> InputKind:
    if plan.design is not None:
        return DESIGN
    if plan.reported is not None:
        return REPORTED
    if plan.summary is not None and plan.summary.has_curves:
        return CURVES if plan.trial is None else PUBLISHED_CURVES
    if plan.summary is not None:
        return SUMMARIES if plan.trial is None else PUBLISHED
    return FILES
