"""What a name, a label or a value suggests that a column holds. A hint may raise a question, and never answers one.

Every such guess is made from the tables here. The names whose meaning a standard fixes are in `adam.py`.
"""

import re


class WordTable:
    """A table of whole words, in which * stands for any letters, _ for a space, and (a|b)? for an optional part."""

    def __init__(self, words: str) -> None:
        self.pattern = re.compile(rf"\b({'|'.join(words.split())})\b".replace("_", " ").replace("*", r"\w*"))

    def found_in(self, *texts: str) -> bool:
        return any(self.pattern.search(words_of(text)) for text in texts)

    def is_all_of(self, *texts: str) -> bool:
        return any(self.pattern.fullmatch(words_of(text)) for text in texts)


YES: tuple[str | int, ...] = ("Y", "yes", 1, "true")  # these two are whole values
NO: tuple[str | int, ...] = ("N", "no", 0, "false")
DEAD = WordTable("dead death died deceased event")
BEFORE_TREATMENT = ("screening", "baseline")  # whole names of visits, in order
SYNONYMS = (  # of whole names
    {"sex", "gender"},
    {"age", "years"},
    {"weight", "wt"},
    {"height", "ht"},
    {"bmi", "bmibl"},
    {"ethnic", "ethnicity"},
)

ARM_COLUMNS = ("treat", "treated", "treatment", "trt", "group")  # whole names, beside ADaM's
_ARM = WordTable(
    "arm armcd actarm actarmcd trt trta trtan trtp trtpn trtcd trtgrp treat treated treatment therapy rx tx"
)
_OF_ANOTHER_TIME = WordTable("prior prev* past history line lines subsequent duration time day days date comp*")
_CONTROL = WordTable(
    "placebo* pbo plc plac control* ctrl ctl standard soc bsc usual supportive sham vehicle comparator reference "
    "observation obs untreated no_treatment none waitlist"
)
_AROUND_CONTROL = WordTable("of care best arm group alone only matching therapy treatment")
CONTROL_AND_TREATED = (("no", "yes"), ("n", "y"), ("false", "true"), ("c", "t"))  # whole values

SOURCE = WordTable("study studyid source src cohort dataset trial group grp external")  # tells the trial from the pool
# Unlike a source or a group, which may be that of a measurement, a study is always a set of people.
STUDY = WordTable("(study|trial|cohort)_?(id|name|no|number)?")
VISIT = re.compile(".*visit.*|week|month", re.IGNORECASE)
_OCCASION = WordTable("visit week wk day month year time timepoint period phase cycle stage param* test")

_PERSON = WordTable(
    "usubjid subjid subj subject subjectid patient patientid patid patno patnum pat pt ptid ptno pid participant "
    "participantid person personid enrolid member mrn"
)
_ID = WordTable("id identifier caseid recordid case_no case_number")
_AROUND_ID = WordTable("unique no nr num number code key case record registry")

TIME = WordTable(
    "*time* *surviv* *duration* *followup* *follow_up* surv dur fu fup tte ttf ttp os pfs dfs efs rfs lenfol days "
    "weeks month months years yrs"
)
START = WordTable("start startdt index initiation randdt trtsdt")  # these two are of dates
END = WordTable("last_contact last_seen last_follow* end_of_follow* adt")
LINE = WordTable("(therapy_|treatment_)?(line|lot)(_of_therapy|_no|_num|_number)?")
_PLACE = WordTable("site siteid clinic centre center hospital country region")
CHANGE = WordTable("*chg* *change* *diff* *delta* *cfb* *gain* *loss* *improve* *reduc*")
_ENDPOINTS = {  # the first that fits, since progression-free survival counts deaths too
    "progression or relapse": WordTable("pfs dfs efs rfs ttp progress* relaps* recur*"),
    "death": WordTable("os death overall_survival"),
}
_CENSORING = WordTable("*cens* *cnsr*")
_NOT_CENSORING = WordTable("*census* *cense*")
_SURELY_CENSORING = WordTable("cnsr censored alive")
_DENIAL = WordTable("not non un dead event")
_EVENT = WordTable("*event* *death* *relaps* *progress* *recur* *fail* evt evnt died dead deceased dth dthfl delta")
_STATUS = WordTable("(vital_|surv*_|(f|fu|os|pfs|dfs|efs|rfs)_?)?stat(us)?")

# Within a name, only these. "year" and "week" more often say when something was measured.
_UNITS = {
    "hours": WordTable("hours hrs"),
    "days": WordTable("days"),
    "weeks": WordTable("weeks wks"),
    "months": WordTable("months mos mths"),
    "years": WordTable("years yrs"),
    "kg": WordTable("kg kgs kilograms"),
    "lb": WordTable("lb lbs pounds"),
    "cm": WordTable("cm"),
    "inches": WordTable("inches"),
    "mg/dL": WordTable("mg_dl mgdl"),
    "g/dL": WordTable("g_dl gdl"),
    "g/L": WordTable("g_l"),
    "mmol/L": WordTable("mmol_l mmoll"),
    "µmol/L": WordTable("umol_l μmol_l umoll"),
    "mmol/mol": WordTable("mmol_mol mmolmol"),
}
# Where a unit stands alone, as in AVALU or in brackets, these too.
_UNITS_ALONE = {
    "hours": WordTable("hour hr h"),
    "days": WordTable("day d"),
    "weeks": WordTable("week wk"),
    "months": WordTable("month mo mth"),
    "years": WordTable("year yr y"),
    "inches": WordTable("inch in"),
    "g": WordTable("g grams"),
    "m": WordTable("m"),
    "%": WordTable("percent pct"),
}
_BESIDE_A_NUMBER = re.compile(r"\d+[\W_]?(hours|hrs|days|weeks|wks|months|mos|mths|years|yrs)", re.IGNORECASE)

# These may be found within a word, since a name that slips through would stay in a copy that must name nobody.
BIRTH = re.compile(r"(^|[\W_])dob($|[\W_])|brth|birth", re.IGNORECASE)
NAMES_A_PERSON = re.compile(
    r"(^|[\W_])(id|no|nr|mrn|nhs|name|surname|initials|pt|pid|pat)($|[\W_])"
    r"|subj|patient|patid|patno|person|participant|rand(no|num|id)|recordid|caseid",
    re.IGNORECASE,
)
# ADaM's columns that pick a kind of record. Their values name nobody, whatever digits they hold.
PICKS_RECORDS = re.compile(r"param(cd|n)?|a?visit(n|num)?|trt\d*[ap]n?|(act)?arm(cd)?|studyid|\w+fl", re.IGNORECASE)
MISSING_CODE = re.compile(r"-?(9+8?|8+)")

# The headings of a digitised curve, and of its numbers at risk.
TIME_HEADING = r"t|x|t.?risk|(time|day|week|month|year).*"
SHARE_HEADING = r"s|y|.*(surv|prob|share|percent|incid).*"
AT_RISK_HEADING = r"n|(?!t).*risk.*"


def words_of(text: str) -> str:
    """In lower case and parted by single spaces, so that `pfsTime_2` is `pfs time`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+", parted)).casefold()


def _has_only(text: str, *tables: WordTable) -> bool:
    words = words_of(text)
    for table in tables:
        words = table.pattern.sub("", words)
    return not words.strip()


def suggests_arm(name: str) -> bool:
    return _ARM.found_in(name) and not _OF_ANOTHER_TIME.found_in(name)


def likeness_to_control(arm: str) -> int:
    """2 for "Standard of care", 1 for "Drug + standard of care", and 0 for "Drug"."""
    return 1 + _has_only(arm, _CONTROL, _AROUND_CONTROL) if _CONTROL.found_in(arm) else 0


def likeness_to_id(*texts: str) -> int:
    """2 for "patient_id", 1 for "id", which may number the rows, and 0 for "site_id" or "patient_age"."""
    whole = [text for text in texts if _has_only(text, _PERSON, _ID, _AROUND_ID)]
    return 2 if _PERSON.found_in(*whole) else int(_ID.found_in(*whole))


def suggests_other_people(name: str) -> bool:
    """As a source or an arm does, and "Study week" does not."""
    return (SOURCE.found_in(name) or suggests_arm(name)) and not _OCCASION.found_in(name)


def suggests_place(name: str) -> bool:
    """As a column does by which one file is parted into a trial and a pool."""
    return _PLACE.found_in(name) or suggests_other_people(name)


def endpoint_of(*texts: str) -> str | None:
    """What a time runs to, by the first text that says."""
    return next((name for text in texts for name, table in _ENDPOINTS.items() if table.found_in(text)), None)


def suggests_censoring(*texts: str) -> bool:
    """Such a flag may still be 1 for an event, as `failcens` is in the ECOG melanoma trials."""
    return _CENSORING.found_in(*(_NOT_CENSORING.pattern.sub("", words_of(text)) for text in texts))


def suggests_flag(*texts: str) -> bool:
    """One that tells an event from a censored time, either way round."""
    return suggests_censoring(*texts) or _EVENT.found_in(*texts) or _STATUS.is_all_of(*texts)


def says_censored(name: str) -> bool:
    """Of a flag that can hardly be 1 for an event."""
    return _SURELY_CENSORING.found_in(name) and not _DENIAL.found_in(name)


def says_event(name: str) -> bool:
    """Of a flag that can hardly be 0 for an event."""
    return suggests_flag(name) and not suggests_censoring(name)


def unit_spelt(text: str) -> str | None:
    """The usual spelling of a unit that stands alone, if it is one of those listed."""
    words = " ".join(re.findall(r"[^\W_]+", text.casefold().replace("%", "percent").replace("(s)", "")))
    tables = (*_UNITS.items(), *_UNITS_ALONE.items())
    return next((unit for unit, table in tables if table.pattern.fullmatch(words)), None)


def unit_within(text: str) -> str | None:
    """As in `os_months` or "Weight (lb)", and not in "Weight at 6 months"."""
    for bracketed in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text):
        if unit := unit_spelt(bracketed):
            return unit
    text = _BESIDE_A_NUMBER.sub("", text)
    # mg/dL has a capital, yet is two words.
    found = [unit for unit, table in _UNITS.items() if table.found_in(text, text.casefold())]
    return found[0] if len(found) == 1 else None
