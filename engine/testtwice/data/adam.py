"""The standard names of CDISC ADaM."""

import re

SUBJECT_ID = "USUBJID"
IDS = (SUBJECT_ID, "SUBJID")  # in long data their values repeat, as those of a category would
CENSORING_FLAG = "CNSR"
IMPUTATION = "DTYPE"
SUMMARIES = ("AVERAGE", "MEAN", "MEDIAN", "MINIMUM", "MAXIMUM", "MIN", "MAX", "SUM")  # in DTYPE, yet of observed values
UNIT, IN_THAT_UNIT = "AVALU", ("AVAL", "CHG", "BASE")
VALUE = TIME = "AVAL"  # it is a time beside the censoring flag
PER_CENT_CHANGE = "PCHG"
OUTCOMES = ("CHG", "AVAL")
MEASURES = ("AVAL", "CHG", "PCHG", "BASE")  # of one parameter, and none the same as another
# What goes before a parameter's name to say what the column holds.
OUTCOME_WORDS = {"AVAL": "", "CHG": "change from baseline in ", "PCHG": "per cent change from baseline in "}
BASELINE = "BASE"
START_DATES = ("STARTDT", "RANDDT", "TRTSDT")
ARMS = ("TRTP", "TRT01P", "ARM", "TRTA", "TRT01A")
POPULATIONS = ("ITTFL", "FASFL", "EFFFL", "SAFFL")
PARAMETERS = ("PARAMCD", "PARAM")
VISIT_NAME, VISIT_NUMBER = VISITS = ("AVISIT", "AVISITN")
PICKING_THE_OUTCOME = (*PARAMETERS, *VISITS, "WEEK")  # among a subject's records
SPELT_OUT = {"PARAMCD": "PARAM", "PARAMN": "PARAM", "AVISITN": "AVISIT"}  # a column of codes, and that of their words
ANALYSIS_RECORD = "ANL01FL"
BASELINE_RECORD = "ABLFL"
# Where ADSL keeps the arm that an analysis file gives row by row.
SUBJECT_LEVEL_ARMS = {"TRTP": "TRT01P", "TRTA": "TRT01A", "TRTPN": "TRT01PN", "TRTAN": "TRT01AN"}

_ABOUT_A_RECORD = re.compile(
    r"PARAM(CD|N)?|PARCAT\dN?|ANL\d\dFL|ABLFL|DTYPE|ADY|ATPTN?|BASETYPE|.*VISIT.*|WEEK|DAY", re.I
)
_MEASURED_LATER = re.compile(
    r"AVALC?|P?CHG|(AVAL|P?CHG)CA(T\d|\dN)|CRIT\dF[LN]|SHIFT\dN?|R2BASE|ANRIND|ATOXGRN?|AD[TY]|CNSR|EVNTDESC"
    r"|TRTEDTM?|TRTDUR[DMY]?|CUMDOSE|AVGDD|RFENDTC?|VISNUMEN|COMP(L|\d+)FL|DISCONFL|DSRAEFL"
    r"|DC[ST]REAS|DCREASCD|D[CS]DECOD|EO[ST](STT|DT|DY)|DTH(FL|DTC?|DY|CAUS)|LSTALVDT",
    re.I,
)
_MEASURED_AT_BASELINE = re.compile(
    r"BASE.*|BASVAL|.+BL(GR\d)?|BL[\W_].*|.*[\W_](BASE(LINE)?|PRE)|PRE[\W_].*"
    r"|AGE(GR\dN?)?|SEXN?|GENDER|RACEN?|ETHNICN?|COUNTRY|REGION\d?N?|SITE(ID|GR\d)|STRAT.*",
    re.I,
)


def is_after_baseline(name: str) -> bool:
    """Whether ADaM, or the CDISC pilot, gives this name to something known only once treatment has begun."""
    return bool(_MEASURED_LATER.fullmatch(name.strip()))


def is_baseline(name: str, label: str = "") -> bool:
    """Whether the name or the label says that this is known before treatment."""
    if is_after_baseline(name) or describes_a_record(name):
        return False
    by_label = "baseline" in label.casefold() and not re.search(r"(from|post|after)\W+baseline", label, re.I)
    return by_label or bool(_MEASURED_AT_BASELINE.fullmatch(name.strip()))


def describes_a_record(name: str) -> bool:
    """Such a column picks among a subject's rows, even where each subject happens to have one."""
    return bool(_ABOUT_A_RECORD.fullmatch(name))
