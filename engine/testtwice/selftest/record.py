"""What a self-test found, and its written record."""

from dataclasses import dataclass
from datetime import datetime

SCOPE = (
    "This shows that this installation gives these known answers on this machine. "
    "It is not a validation of the software."
)
MOST_FAULTS_IN_SUMMARY = 5


@dataclass(frozen=True)
class KnownAnswer:
    """A number must be within the tolerance; anything else must be equal."""

    what: str
    expected: float | str
    found: object
    tolerance: float = 0.0

    @property
    def agrees(self) -> bool:
        if isinstance(self.expected, str):
            return self.found == self.expected
        return isinstance(self.found, int | float) and abs(self.found - self.expected) <= self.tolerance

    def __str__(self) -> str:
        found = f"{self.found:.10g}" if isinstance(self.found, float) else self.found
        within = f" ± {self.tolerance:.2g}" if self.tolerance else ""
        return f"{self.what}: expected {self.expected}{within}, found {found}"


@dataclass(frozen=True)
class Checked:
    """One check, with each comparison that it made. One that made none has not passed."""

    name: str
    source: str  # of the expected values
    comparisons: tuple[KnownAnswer, ...]
    error: str = ""  # why it could not be finished

    @property
    def faults(self) -> list[str]:
        differing = [str(each) for each in self.comparisons if not each.agrees]
        return [*differing, self.error] if self.error else differing

    @property
    def passed(self) -> bool:
        return bool(self.comparisons) and not self.faults

    @property
    def result(self) -> str:
        return "passed" if self.passed else "FAILED"

    @property
    def tally(self) -> str:
        agreeing = sum(each.agrees for each in self.comparisons)
        return "stopped by an error" if self.error else f"{agreeing} of {len(self.comparisons)} agree"


@dataclass(frozen=True)
class Record:
    """A whole self-test: when and where it ran, and what each check found."""

    time: datetime
    checks: tuple[Checked, ...]
    setting: dict[str, str]  # the machine and the versions

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.passed:
            return f"The self-test passed: all {len(self.checks)} checks gave the known answers."
        failed = sum(not check.passed for check in self.checks)
        return (
            f"The self-test FAILED in {failed} of {len(self.checks)} checks. Do not rely on this installation: "
            "install it again, and if it still fails, report that with the record."
        )

    @property
    def file_name(self) -> str:
        return f"testtwice-self-test-{self.time:%Y-%m-%d-%H%M%S}.txt"

    @property
    def summary(self) -> str:
        lines = []
        for check in self.checks:
            lines.append(f"{check.result}  {check.name}: {check.tally}")
            lines += [f"        {fault}" for fault in check.faults[:MOST_FAULTS_IN_SUMMARY]]
        return "\n".join([*lines, "", self.verdict])

    @property
    def text(self) -> str:
        lines = [f"TestTwice self-test, {self.time.isoformat(' ', 'seconds')}", "", self.summary, SCOPE, ""]
        lines += [f"{name}: {value}" for name, value in self.setting.items()]
        for check in self.checks:
            lines += ["", check.name, f"Expected values: {check.source}"]
            lines += [f"  {'agrees ' if each.agrees else 'DIFFERS'}  {each}" for each in check.comparisons]
            if check.error:
                lines.append(f"  ERROR    {check.error}")
        return "\n".join(lines) + "\n"
