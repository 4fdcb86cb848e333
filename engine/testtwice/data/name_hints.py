"""What a column's name or label suggests that it holds. A hint may raise a question, and never answers one.

Each table lists whole words, in which * stands for any letters and _ for a space.
"""

import re


def _table(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(words.split())})\b".replace("_", " ").replace("*", r"\w*"))


ARM_COLUMNS = ("treat", "treated", "treatment", "trt", "group")  # whole names, beside ADaM's
_ARM = _table("arm armcd actarm actarmcd trt trta trtan trtp trtpn trtcd trtgrp treat treated treatment therapy rx tx")
_OF_ANOTHER_TIME = _table("prior prev* past history line lines subsequent duration time day days date comp*")
_CONTROL = _table(
    "placebo* pbo plc plac control* ctrl ctl standard soc bsc usual supportive sham vehicle comparator reference "
    "observation obs untreated no_treatment none waitlist"
)
_AROUND_CONTROL = _table("of care best arm group alone only matching therapy treatment")
CONTROL_AND_TREATED = (("no", "yes"), ("n", "y"), ("false", "true"), ("c", "t"))  # whole values

_SOURCE = _table("study studyid source src cohort dataset trial group grp external")
_STUDY = re.compile(r"(study|trial|cohort) ?(id|name|no|number)?")
_OCCASION = _table("visit week wk day month year time timepoint period phase cycle stage param* test")

_PERSON = _table(
    "usubjid subjid subj subject subjectid patient patientid patid patno patnum pat pt ptid ptno pid participant "
    "participantid person personid enrolid member mrn"
)
_ID = _table("id identifier caseid recordid case_no case_number")
_AROUND_ID = _table("unique no nr num number code key case record registry")

_TIME = _table(
    "*time* *surviv* *duration* *followup* *follow_up* surv dur fu fup tte ttf ttp os pfs dfs efs rfs lenfol days "
    "weeks month months years yrs"
)
_START = _table("start startdt index initiation randdt trtsdt")
_END = _table("last_contact last_seen last_follow* end_of_follow* adt")
_LINE = re.compile(r"(therapy |treatment )?(line|lot)( of therapy| no| num| number)?")
_PLACE = _table("site siteid clinic centre center hospital country region")
_CHANGE = _table("*chg* *change* *diff* *delta* *cfb* *gain* *loss* *improve* *reduc*")
_ENDPOINTS = {  # the first that fits, since progression-free survival counts deaths too
    "progression or relapse": _table("pfs dfs efs rfs ttp progress* relaps* recur*"),
    "death": _table("os death overall_survival"),
}
_CENSORING = _table("*cens* *cnsr*")
_NOT_CENSORING = _table("*census* *cense*")
_SURELY_CENSORING = _table("cnsr censored alive")
_DENIAL = _table("not non un dead event")
_EVENT = _table("*event* *death* *relaps* *progress* *recur* *fail* evt evnt died dead deceased dth dthfl delta")
_STATUS = re.compile(r"(vital |surv\w* |fu? ?|os ?|[pder]fs ?)?stat(us)?")

# Within a name, only these. "year" and "week" more often say when something was measured.
_UNITS = {
    "hours": _table("hours hrs"),
    "days": _table("days"),
    "weeks": _table("weeks wks"),
    "months": _table("months mos mths"),
    "years": _table("years yrs"),
    "kg": _table("kg kgs kilograms"),
    "lb": _table("lb lbs pounds"),
    "cm": _table("cm"),
    "inches": _table("inches"),
    "mg/dL": _table("mg_dl mgdl"),
    "g/dL": _table("g_dl gdl"),
    "g/L": _table("g_l"),
    "mmol/L": _table("mmol_l mmoll"),
    "µmol/L": _table("umol_l μmol_l umoll"),
    "mmol/mol": _table("mmol_mol mmolmol"),
}
# Where a unit stands alone, as in AVALU or in brackets, these too.
_UNITS_ALONE = {
    "hours": _table("hour hr h"),
    "days": _table("day d"),
    "weeks": _table("week wk"),
    "months": _table("month mo mth"),
    "years": _table("year yr y"),
    "inches": _table("inch in"),
    "g": _table("g grams"),
    "m": _table("m"),
    "%": _table("percent pct"),
}
_BESIDE_A_NUMBER = re.compile(r"\d+[\W_]?(hours|hrs|days|weeks|wks|months|mos|mths|years|yrs)", re.IGNORECASE)


def words_of(text: str) -> str:
    """In lower case and parted by single spaces, so that `pfsTime_2` is `pfs time`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+", parted)).casefold()


def _has_only(words: str, *tables: re.Pattern[str]) -> bool:
    for table in tables:
        words = table.sub("", words)
    return not words.strip()


def suggests_arm(name: str) -> bool:
    words = words_of(name)
    return bool(_ARM.search(words)) and not _OF_ANOTHER_TIME.search(words)


def likeness_to_control(arm: str) -> int:
    """2 for "Standard of care", 1 for "Drug + standard of care", and 0 for "Drug"."""
    words = words_of(arm)
    return 0 if not _CONTROL.search(words) else 1 + _has_only(words, _CONTROL, _AROUND_CONTROL)


def likeness_to_id(*texts: str) -> int:
    """2 for "patient_id", 1 for "id", which may number the rows, and 0 for "site_id" or "patient_age"."""
    whole = [words for words in map(words_of, texts) if _has_only(words, _PERSON, _ID, _AROUND_ID)]
    return 2 if any(map(_PERSON.search, whole)) else int(any(map(_ID.search, whole)))


def suggests_source(name: str) -> bool:
    """As the column does that tells the trial from the pool in a file that holds both."""
    return bool(_SOURCE.search(words_of(name)))


def suggests_other_people(name: str) -> bool:
    """As a source or an arm does, and "Study week" does not."""
    return (suggests_source(name) or suggests_arm(name)) and not _OCCASION.search(words_of(name))


def suggests_study(name: str) -> bool:
    """Unlike a source or a group, which may be that of a measurement, a study is always a set of people."""
    return bool(_STUDY.fullmatch(words_of(name)))


def suggests_time(*texts: str) -> bool:
    return any(_TIME.search(words_of(text)) for text in texts)


def suggests_start(name: str) -> bool:
    """Of a date, as `suggests_end` is."""
    return bool(_START.search(words_of(name)))


def suggests_end(name: str) -> bool:
    return bool(_END.search(words_of(name)))


def suggests_line(name: str) -> bool:
    return bool(_LINE.fullmatch(words_of(name)))


def suggests_place(name: str) -> bool:
    """As a column does by which one file is parted into a trial and a pool."""
    return bool(_PLACE.search(words_of(name))) or suggests_other_people(name)


def says_dead(value: str) -> bool:
    return words_of(value) in ("dead", "death", "died", "deceased", "event")


def suggests_change(name: str) -> bool:
    return bool(_CHANGE.search(words_of(name)))


def endpoint_of(*texts: str) -> str | None:
    """What a time runs to, by the first text that says."""
    return next((name for text in texts for name, table in _ENDPOINTS.items() if table.search(words_of(text))), None)


def suggests_censoring(*texts: str) -> bool:
    """Such a flag may still be 1 for an event, as `failcens` is in the ECOG melanoma trials."""
    return any(_CENSORING.search(_NOT_CENSORING.sub("", words_of(text))) for text in texts)


def says_censored(name: str) -> bool:
    """Of a flag that can hardly be 1 for an event."""
    words = words_of(name)
    return bool(_SURELY_CENSORING.search(words)) and not _DENIAL.search(words)


def suggests_event(*texts: str) -> bool:
    return any(_EVENT.search(words) or _STATUS.fullmatch(words) for words in map(words_of, texts))


def unit_spelt(text: str) -> str | None:
    """The usual spelling of a unit that stands alone, if it is one of those listed."""
    words = " ".join(re.findall(r"[^\W_]+", text.casefold().replace("%", "percent").replace("(s)", "")))
    return next(
        (unit for tables in (_UNITS, _UNITS_ALONE) for unit, table in tables.items() if table.fullmatch(words)), None
    )


def unit_within(text: str) -> str | None:
    """As in `os_months` or "Weight (lb)", and not in "Weight at 6 months"."""
    for bracketed in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text):
        if unit := unit_spelt(bracketed):
            return unit
    text = _BESIDE_A_NUMBER.sub("", text)
    readings = words_of(text), words_of(text.casefold())  # mg/dL has a capital, yet is two words
    found = [unit for unit, table in _UNITS.items() if any(map(table.search, readings))]
    return found[0] if len(found) == 1 else None


BIRTH = re.compile(r"(^|[\W_])dob($|[\W_])|brth|birth", re.IGNORECASE)
NAMES_A_PERSON = re.compile(
    r"(^|[\W_])(id|no|nr|mrn|nhs|name|surname|initials|pt|pid|pat)($|[\W_])"
    r"|subj|patient|patid|patno|person|participant|rand(no|num|id)|recordid|caseid",
    re.IGNORECASE,
)
# ADaM's columns that pick a kind of record. Their values name nobody, whatever digits they hold.
PICKS_RECORDS = re.compile(r"param(cd|n)?|a?visit(n|num)?|trt\d*[ap]n?|(act)?arm(cd)?|studyid|\w+fl", re.IGNORECASE)
MISSING_CODE = re.compile(r"-?(9+8?|8+)")
