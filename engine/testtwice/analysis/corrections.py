"""Corrections that can change the numbers of a study saved by an earlier version. CHANGELOG.md lists the same.

A new default is none of these: a study's plans have every setting written out, so they keep the old one.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from testtwice.analysis.findings import AnyFindings
from testtwice.plan.files import input_paths
from testtwice.plan.schema import Plan

TRANSPORT = {".xpt", ".xport", ".v8xpt"}
TEXT = {".csv", ".tsv", ".txt", ".tab", ".dat"}
WORKBOOK = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
STATA, SAS, SPSS, DATASET_JSON = {".dta"}, {".sas7bdat"}, {".sav", ".zsav", ".por"}, {".json", ".ndjson", ".dsjc"}
KNOWN = TRANSPORT | TEXT | WORKBOOK | STATA | SAS | SPSS | DATASET_JSON
REFUSED = "refused"


@dataclass(frozen=True)
class Correction:
    """A fault that was mended in `version`, and whether it could have touched a plan.

    Where the corrected analysis shows that it did, `signs` says how: by one of these kinds of caution, by this verdict,
    or by being `REFUSED`.
    """

    version: tuple[int, ...]
    sentence: str
    could_touch: Callable[[Plan], bool]
    signs: tuple[str, ...] = ()


def _reads(endings: set[str]) -> Callable[[Plan], bool]:
    """A file with an ending that says nothing, such as a zip, could be of any kind."""

    def could_touch(plan: Plan) -> bool:
        found = {path.suffix.lower() for path in input_paths(plan)}
        return bool(found & endings or found - KNOWN)

    return could_touch


def _has_ids(plan: Plan) -> bool:
    return any(source.id for source in plan.sources_in_use.values())


def _picks_the_nearest_row(plan: Plan) -> bool:
    return any(source.nearest and source.subtract for source in plan.sources_in_use.values())


def _reads_any_file(plan: Plan) -> bool:
    return bool(input_paths(plan))


def _balances_covariates(plan: Plan) -> bool:
    return plan.comparability is not None and bool(plan.comparability.covariates or plan.comparability.exact)


def _has_covariates(plan: Plan) -> bool:
    return _balances_covariates(plan) or bool(plan.model.adjust)


def _has_times(plan: Plan) -> bool:
    return plan.model.flag is not None and _reads_any_file(plan)


def _has_responders(plan: Plan) -> bool:
    return any(source.responder or source.recode for source in plan.sources_in_use.values())


_OF_VERSION_0_2: tuple[tuple[str, Callable[[Plan], bool]], ...] = (
    ("Transport files as SAS writes them were read from the wrong columns.", _reads(TRANSPORT)),
    ("Zero bytes that pad a transport file were read as subjects.", _reads(TRANSPORT)),
    (
        "Numbers stored in single precision were off in the eighth digit, and could miss a threshold that they equal.",
        _reads(STATA | TRANSPORT | SAS),
    ),
    ("Summary rows under a table, such as Mean and SD, were read as subjects.", _reads(TEXT | WORKBOOK)),
    ("Formulas that were never calculated, and some errors in cells, were read as 0 or as missing.", _reads(WORKBOOK)),
    (
        "In data with several rows for a subject, one who had dropped out could go uncounted, or count in no arm.",
        _has_ids,
    ),
    ("The nearest row could be one that lacked the baseline to be subtracted.", _picks_the_nearest_row),
    ("Dates and durations were taken as categories, and a duration lost its whole days.", _has_covariates),
    ("Text could be garbled by one cell cut in mid-character, or by some SAS encodings.", _reads_any_file),
    ("NA in DTYPE was counted as an imputed value.", _reads_any_file),
)
_correction_of_0_3 = partial(Correction, (0, 3, 0))
CORRECTIONS = (
    *(Correction((0, 2, 0), *each) for each in _OF_VERSION_0_2),
    _correction_of_0_3(
        "Imbalance that matching or weighting left was not counted against the claim.",
        _has_covariates,
        ("explained-by-imbalance",),
    ),
    _correction_of_0_3(
        "Gaps in a covariate were filled with one mean for the treated and the external controls, which hid the "
        "difference between them.",
        _has_covariates,
        ("covariate-missing", "missing-covariate"),
    ),
    _correction_of_0_3(
        "A risk ratio was given where fewer than five of a group lack the event, and is now refused.",
        lambda plan: plan.model.measure == "risk-ratio",
        (REFUSED,),
    ),
    _correction_of_0_3(
        "A covariate that one side wholly lacks was matched or weighted on, and is now refused.",
        _balances_covariates,
        (REFUSED,),
    ),
    _correction_of_0_3(
        "Times in different units were compared without being converted.", _reads_any_file, ("times-converted",)
    ),
    _correction_of_0_3("Times that differ by rounding alone were not tied.", _has_times),
    _correction_of_0_3(
        "In an adjusted model, an external control who is alone in a level of a covariate added no variance.",
        lambda plan: bool(plan.model.adjust) and plan.model.type == "continuous",
    ),
    _correction_of_0_3(
        "Recoding the blank of a flag that is Y or blank did nothing, so every non-responder was lost.", _has_responders
    ),
    _correction_of_0_3(
        "Rows whose DTYPE is AVERAGE, MINIMUM or MAXIMUM were counted as imputed.",
        lambda plan: any(source.imputed for source in plan.sources_in_use.values()),
    ),
    _correction_of_0_3("A cell merged down a column gave its value to the first row only.", _reads(WORKBOOK)),
    _correction_of_0_3("Durations in a workbook with the 1904 date system were off.", _reads(WORKBOOK)),
)


def corrections_since(version: str, plan: Plan, findings: AnyFindings | None) -> list[str]:
    """The faults mended after that version which could have touched this plan, those that left a sign first.

    `findings` are this version's, or None if it refuses the plan.
    """
    numbers = tuple(int(number) for number in re.findall(r"\d{1,9}", version)[:3])
    seen = {REFUSED}
    if findings is not None:
        seen = {getattr(findings.results, "verdict", ""), *(caution.kind for caution in findings.cautions)}
    possible = [each for each in CORRECTIONS if numbers < each.version and each.could_touch(plan)]
    shown = [each.sentence for each in possible if seen.intersection(each.signs)]
    return shown + [each.sentence for each in possible if not each.signs]
