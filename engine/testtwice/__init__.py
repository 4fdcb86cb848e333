"""TestTwice's engine. The names below are its whole public API; see docs/results.md."""

from importlib import import_module
from typing import TYPE_CHECKING

from testtwice.core.errors import InputError
from testtwice.core.version import VERSION

__version__ = VERSION
__all__ = ["DesignResults", "GroupSummary", "InputError", "Plan", "Results", "analyse_summaries", "load_plan", "run"]

# Each is imported when it is first used, since the first window needs none of them.
_HOMES = {
    "DesignResults": "results.design",
    "GroupSummary": "plan.schema",
    "Plan": "plan.schema",
    "Results": "results.analysis",
    "analyse_summaries": "api",
    "load_plan": "api",
    "run": "api",
}

if TYPE_CHECKING:
    from testtwice.api import analyse_summaries, load_plan, run
    from testtwice.plan.schema import GroupSummary, Plan
    from testtwice.results.analysis import Results
    from testtwice.results.design import DesignResults
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'testtwice' has no attribute {name!r}")
        return getattr(import_module(f"testtwice.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
