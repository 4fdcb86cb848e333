"""TestTwice's engine. The names below are its whole public API; see docs/python.md."""

from testtwice.api import analyse_summaries, load_plan, run
from testtwice.design_results import DesignResults
from testtwice.errors import InputError
from testtwice.plan.schema import GroupSummary, Plan
from testtwice.results import Results
from testtwice.version import VERSION

__version__ = VERSION
__all__ = ["DesignResults", "GroupSummary", "InputError", "Plan", "Results", "analyse_summaries", "load_plan", "run"]
