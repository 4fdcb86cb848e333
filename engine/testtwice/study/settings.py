"""A plan's settings in a reviewer's words, for the history and for comparing analyses."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec import Struct

from testtwice.core.wording import counted, listing, plain
from testtwice.plan.keys import file_keys
from testtwice.plan.schema import Filter, Plan
from testtwice.study.manifest import sha256_of

NOT_SET = "not set"
MOST_REPEATED, MOST_RULES_REPEATED = 6, 2
AMOUNTS = ("hypothesis.margin", "borrowing.bias_bound", "borrowing.grid")
# These are named with units only where they are typed otherwise than they are stored, as percentage points are.
OTHER_AMOUNTS = re.compile(
    r"reported\.(trial|external)\.(estimate|ci|se)|sponsor_method\..*(sd|mean)|design\.(true_.*|control_rate)"
)

# By the end of a key. Any other part of a key is its own name.
NAMES = {
    "external": "external controls",
    "summary.control": "trial controls",
    "design.control": "trial controls",
    "power.control": "trial controls",
    "trial.treated": "treated arm",
    "trial.control": "control arm",
    "summary": "summaries",
    "hypothesis": "",
    "borrowing": "",
    "reading": "",
    "subjects": "subject-level file",
    "subjects_sheet": "subject-level sheet",
    "subjects_reading": "subject-level file",
    "id": "subject id",
    "where": "filters",
    "na": "NA among text",
    "decimal": "decimal mark",
    "subtract": "baseline subtracted",
    "nearest": "nearest row",
    "imputed": "imputed outcomes",
    "rename": "renamed",
    "recode": "recoded",
    "multiply": "multiplied",
    "include": "included",
    "one_of": "values",
    "min": "least",
    "max": "most",
    "cuts": "cut-points",
    "single_arm": "single arm",
    "weighting.column": "sponsor's weights",
    "cap": "cap, as a quantile",
    "exact": "matched exactly",
    "rebalance": "leftover imbalance removed",
    "without_heaviest": "heaviest left out",
    "split_external": "pool split by",
    "confounders": "confounder",
    "ratio": "controls for each treated",
    "sponsor": "sponsor's match",
    "n": "size",
    "sd": "SD",
    "se": "standard error",
    "ci": "confidence interval",
    "ci_level": "confidence level",
    "at_risk": "numbers at risk",
    "better": "better outcome",
    "kind": "kind of hypothesis",
    "alpha": "one-sided α",
    "prespecified": "sponsor's pre-specified test",
    "weight": "weight on trial controls",
    "sponsor_method": "sponsor's method",
    "sponsor_method.weight": "weight on the informative part",
    "informative": "informative component",
    "bias_sd": "SD of the bias",
    "vague_sd": "SD of the vague part",
    "reference": "reference distribution",
    "grid": "bounds tabulated",
    "adjust": "adjusted for",
    "visit": "visit column",
    "visits": "visits used",
    "at": "tested visit",
    "by_visit": "with a slope for each visit",
    "censored": "censoring flag",
    "event": "event flag",
    "missing_shift": "shift of missing outcomes",
    "margin_ratio": "margin, as a ratio",
    "bias_ratio": "bias bound, as a ratio",
    "strata": "stratified by",
    "ties": "method for tied times",
    "reported": "reported estimates",
    "reported.trial": "against the trial's controls",
    "reported.external": "against the external controls",
    "sizes.control": "trial controls",
    "bound_reason": "reason for the bound",
    "leave_out": "sections left out",
    "request": "questions for the sponsor",
    "population.where": "criteria",
    "unchecked": "criteria not recorded",
    "index": "time zero",
    "order": "rows in order of",
    "take": "row taken",
    "start": "date of time zero",
    "entry": "at risk from",
    "unit": "unit of time",
    "model.follow_up": "follow-up cut at",
    "day": "visits from the days in",
    "windows": "visit window",
    "dropouts": "rule for dropouts",
    "missing_as": "missing outcomes count as",
    "treated_name": "treated arm's name",
    "control_name": "control arm's name",
    "judgements": "judgement",
    "alike": "likeness",
}


@dataclass(frozen=True)
class PrintedSetting:
    """One setting's name and value, in words."""

    label: str
    text: str
    path: str = ""  # of a file, whose text is its name alone
    items: tuple[str, ...] = ()  # of a list
    rules: tuple[str, ...] = ()  # of a list of filters


def settings_of(plan: Plan, sections: Iterable[str] = Plan.__struct_fields__) -> dict[str, PrintedSetting]:
    """By plan key, in the plan's order. What is not set is left out."""
    # Imported late: the models need the numerical libraries, and the start screen must not wait for those.
    from testtwice.outcomes.checks import refers_to_t
    from testtwice.outcomes.registry import scale_of

    files, scale = file_keys(plan), scale_of(plan)

    def setting(key: str, value: Any) -> PrintedSetting:
        if key in files:
            return PrintedSetting(label_of(key), Path(value).name, value)
        if key == "borrowing.reference" and refers_to_t(plan):  # as some models do, whatever the plan says
            return PrintedSetting(label_of(key), "t")
        if key.endswith(".curve"):  # too many points to list, so a hash tells one curve from another
            return PrintedSetting(label_of(key), f"{counted(len(value), 'point')} ({sha256_of(_pairs(value)):.6})")
        if key.endswith(".at_risk"):
            return PrintedSetting(label_of(key), _pairs(value))
        retyped = OTHER_AMOUNTS.fullmatch(key) and scale.as_typed(1.0) != 1.0
        if value and _text(value) != "no number" and (retyped or (key in AMOUNTS and scale.own_units)):
            amounts = value if isinstance(value, tuple) else (value,)
            typed = ", ".join(_text(scale.shown(scale.from_stored(each))) for each in amounts)
            return PrintedSetting(label_of(key), scale.named(typed))
        listed = value if isinstance(value, tuple) else ()
        items = listed if all(isinstance(item, str) for item in listed) else ()
        rules = tuple(_rule(item) for item in listed if isinstance(item, Filter))
        return PrintedSetting(label_of(key), _text(value), items=items, rules=rules)

    return {
        key: setting(key, value)
        for section in sections
        if section != "answers"  # they set nothing, and are told as sentences
        for key, value in _values_in(getattr(plan, section), section).items()
        if key != "format"
    }


def side_by_side(settings: Sequence[PrintedSetting | None]) -> list[str]:
    """Where long lists have much in common, that is counted, so that what differs can be seen."""
    lists = [set(each.items or each.rules) for each in settings if each]
    common = set.intersection(*lists) if len(lists) > 1 and any(each != lists[0] for each in lists) else set()

    def text(setting: PrintedSetting) -> str:
        separator, most = ("; ", MOST_RULES_REPEATED) if setting.rules else (", ", MOST_REPEATED)
        own = separator.join(item for item in setting.items or setting.rules if item not in common)
        if len(common) <= most:
            return setting.text
        return f"the {len(common)} in common, and {own}" if own else f"the {len(common)} in common"

    return [text(each) if each else NOT_SET for each in settings]


def label_of(key: str) -> str:
    """A plan key in words, such as "Trial, filters" for "trial.where"."""
    if key.startswith("sponsor_method.informative") and key.endswith(".weight"):
        return f"{label_of(key.removesuffix('.weight'))}, share"
    parts, words = key.split("."), list[str]()
    for before, part in zip(["", *parts], parts, strict=False):
        if part.isdigit():
            if (before, part) != ("external", "0"):
                words[-1] += f" {int(part) + 1}"
        else:
            words.append(NAMES.get(f"{before}.{part}", NAMES.get(part, part.replace("_", " "))))
    label = ", ".join(filter(None, words))
    return label[:1].upper() + label[1:]


def _within(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """This part of a plan and all that it holds, each with its key. A list of filters is one value."""
    if _holds_settings(node):
        yield key, node
        for name in node.__struct_fields__:
            yield from _within(getattr(node, name), f"{key}.{name}")
    elif isinstance(node, tuple) and any(map(_holds_settings, node)):
        for index, item in enumerate(node):
            yield from _within(item, f"{key}.{index}")
    elif node not in (None, (), {}):
        yield key, node


def _holds_settings(node: Any) -> bool:
    return isinstance(node, Struct) and not isinstance(node, Filter)


def _values_in(node: Any, key: str) -> dict[str, Any]:
    """By key, each value that is set within this part of a plan."""
    return {inner: value for inner, value in _within(node, key) if not _holds_settings(value)}


def _pairs(rows: Iterable[tuple[float, float]]) -> str:
    return ", ".join(f"{_text(amount)} at {_text(time)}" for time, amount in rows)


def _text(value: Any) -> str:
    if isinstance(value, Filter):
        return _rule(value)
    if isinstance(value, dict):
        return "; ".join(
            f"{name} ({_text(new)})" if isinstance(new, dict) else f"{name} to {_text(new)}"
            for name, new in value.items()
        )
    if isinstance(value, tuple):
        items = [" with ".join(item) if isinstance(item, tuple) else _text(item) for item in value]
        return ("; " if isinstance(value[0], Filter) else ", ").join(items)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isnan(value):
        return "no number"
    return plain(value) or "missing"


def _rule(rule: Filter) -> str:
    parts = [f"= {listing(map(plain, rule.one_of), 'or', most=len(rule.one_of))}"] if rule.one_of else []
    if rule.not_in:
        parts.append(f"is not {listing(map(plain, rule.not_in), 'or', most=len(rule.not_in))}")
    if rule.missing is not None:
        parts.append("is missing" if rule.missing else "is not missing")
    parts += [f"{sign} {_text(limit)}" for sign, limit in (("≥", rule.min), ("≤", rule.max)) if limit is not None]
    return f"{rule.column} {' and '.join(parts) or '(no values yet)'}" if rule.column else "an empty rule"


WAYS = ("matching", "weighting")
ALWAYS_TOLD = ("weighting.method",)  # its default is as much a choice as the other


def changes(before: Plan, after: Plan) -> str:
    """Each setting's old and new value. The defaults of a part that comes or goes are no change of the reviewer's."""
    # A drag comes here at every step, so only the sections that were touched are put into words.
    touched = [name for name in Plan.__struct_fields__ if getattr(before, name) is not getattr(after, name)]
    old, new = settings_of(before, touched), settings_of(after, touched)
    old_parts, new_parts = _parts_of(before, touched), _parts_of(after, touched)
    sentences = _answers_changed(before, after)
    for key, part in (old_parts | new_parts).items():
        if key in old_parts and key in new_parts:
            continue
        added = key in new_parts
        settings, defaults = new if added else old, _at_their_defaults(part, key)
        for default in defaults:
            settings.pop(default, None)
        if key in WAYS:
            sentences.append(f"{label_of(key)}: {'now used' if added else 'no longer used'}.")
        elif defaults and not any(each.startswith(f"{key}.") for each in settings):
            sentences.append(f"{label_of(key)}: {'added' if added else 'removed'}.")
    for key, setting in (old | new).items():
        if old.get(key) != new.get(key):
            sentences.append(f"{setting.label}: {_change(old.get(key), new.get(key))}.")
    return " ".join(sentences)


def _parts_of(plan: Plan, sections: list[str]) -> dict[str, Struct]:
    """By key, what holds settings within these sections, such as the matching or one external source."""
    nodes = (node for name in sections if name != "answers" for node in _within(getattr(plan, name), name))
    return {key: node for key, node in nodes if _holds_settings(node)}


def _at_their_defaults(part: Struct, key: str) -> list[str]:
    values, defaults = _values_in(part, key), _values_in(type(part)(), key)
    return [each for each, value in values.items() if value == defaults.get(each) and each not in ALWAYS_TOLD]


def _change(old: PrintedSetting | None, new: PrintedSetting | None) -> str:
    """Of a list of filters, only the rules that changed are told."""
    if old and new:
        removed = "; ".join(rule for rule in old.rules if rule not in new.rules)
        added = "; ".join(rule for rule in new.rules if rule not in old.rules)
        if removed and added:
            return f"was {removed}, now {added}"
        if removed or added:
            return f"added {added}" if added else f"removed {removed}"
    was, now = side_by_side([old, new])
    return f"another file named {now} was chosen" if was == now else f"was {was}, now {now}"


def _answers_changed(before: Plan, after: Plan) -> list[str]:
    still_answered = {each.question for each in after.answers}
    withdrawn = (each.question for each in before.answers if each.question not in still_answered)
    return [
        *(str(each) for each in after.answers if each not in before.answers),
        *(f"The answer to “{question}” was withdrawn." for question in withdrawn),
    ]
