"""The one error for bad input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """What is wrong and what to do, at a plan key such as `external.0.outcome`."""

    key: str
    message: str
    unset: bool = False  # nothing is wrong yet: a choice is still to be made
    options: tuple[str, ...] = ()  # what could be chosen to mend it, where only the file can tell
    plan_hint: str = ""  # the remedy in a plan's keys, for the command line. The window leaves it out
    misread_file: str = ""  # the name of a file, where reading it in another way may mend this

    def __str__(self) -> str:
        """As a plan's author is told it. The window shows `message` alone, beside the field."""
        text = f"{self.message} {self.plan_hint}" if self.plan_hint else self.message
        return f"{place_of(self.key)}: {text}" if self.key else text


class InputError(Exception):
    """Input that cannot be analysed. `problems` holds each fault, with its `key` and `message`."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @property
    def messages(self) -> str:
        """Without any plan key, for someone who has never seen a plan."""
        return "\n".join(problem.message for problem in self.problems)


def refusal(key: str, message: str, plan_hint: str = "", misread_file: str = "") -> InputError:
    """The error for one problem."""
    return InputError(Problem(key, message, plan_hint=plan_hint, misread_file=misread_file))


def unset(key: str, message: str) -> InputError:
    """The error for one choice that is still to be made."""
    return InputError(Problem(key, message, unset=True))


def raise_any(problems: Iterable[Problem]) -> None:
    if found := tuple(dict.fromkeys(problems)):
        raise InputError(*found)


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Note bad input and carry on, so that one pass reports every problem."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def place_of(key: str) -> str:
    """A key as a plan's author sees it: `external.0.where.1` is `[external] where #2`."""
    section, *rest = key.split(".")
    if section == "external" and rest and rest[0].isdigit():
        index = int(rest.pop(0))
        section += f" #{index + 1}" if index else ""
    path = "".join(f" #{int(part) + 1}" if part.isdigit() else f".{part}" for part in rest)
    return f"[{section}] {path.lstrip('. ')}".rstrip()
