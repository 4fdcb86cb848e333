"""The checks, in their order."""

import platform
import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from importlib import import_module, metadata

from testtwice.core.progress import Progress, unwatched
from testtwice.core.version import VERSION
from testtwice.selftest.record import Checked, KnownAnswer, Record
from testtwice.study.editing import user_name

PAPER = "Yi, Zhang, Du and Ye, Journal of Causal Inference 11(1), 2023"

# Name, source of the expected values, and function. Each is imported only as it runs, so that a library that will
# not load is a recorded failure.
CHECKS = (
    ("The paper's power table", f"Table 2 of {PAPER}, in percent.", "published.power_table"),
    (
        "The paper's printed example",
        f"section 5 of {PAPER}. Its data are private: the summaries used here were solved backwards from its results.",
        "published.printed_example",
    ),
    ("A known match", "a search of all the possible matches of a small simulated study.", "small_study.match"),
    (
        "The outcome models",
        "textbook formulas on the same small study, and Newcombe, Statistics in Medicine 17, 1998, 873–890.",
        "small_study.models",
    ),
    (
        "A sponsor's own borrowing",
        "the textbook conjugate update, R's integrate, and adaptive quadrature for the type I error.",
        "published.methods",
    ),
    (
        "Ratios and reported estimates",
        "R's coxph, glm, glm.nb and sandwich on the same small study, and arithmetic by hand.",
        "small_study.ratios",
    ),
    ("Repeated measures", "R's mmrm 0.3.18, on the simulated example.", "published.mixed_models"),
    (
        "Weighting and a single arm",
        "R's glm, weighted.mean and t.test, on the same small study.",
        "small_study.weights_and_a_single_arm",
    ),
    (
        "Late entry, a challenge and a rebuilt curve",
        "R's coxph and survfit, on the same small study.",
        "small_study.late_entry_and_a_curve",
    ),
    ("A curve traced in a picture", "the steps that were drawn in it.", "reporting.pictures"),
    ("A report", "the paper's printed example, as read back from the PDF and the Word file.", "reporting.report"),
)
LIBRARIES = (
    *("NumPy", "SciPy", "pandas", "pyreadstat", "python-calamine", "xlrd", "chardet", "msgspec", "cryptography"),
    *("ReportLab", "pikepdf", "pypdfium2", "python-docx", "lxml", "Pillow", "PySide6-Essentials", "pyqtgraph"),
)


def run_self_test(progress: Progress = unwatched) -> Record:
    """Run every check. One that raises an error is recorded as failed, and the rest still run."""
    checks = []
    for index, (name, source, function) in enumerate(CHECKS):
        progress(f"Checking {name[0].lower()}{name[1:]}", index / len(CHECKS))
        checks.append(_run(name, source, function))
    return Record(datetime.now().astimezone(), tuple(checks), _setting())


def _run(name: str, source: str, function: str) -> Checked:
    module, _, attribute = function.partition(".")
    comparisons = []
    try:
        check: Callable[[], Iterator[KnownAnswer]] = getattr(import_module(f"{__package__}.{module}"), attribute)
        for comparison in check():
            comparisons.append(comparison)
    except Exception as error:
        return Checked(name, source, tuple(comparisons), f"{type(error).__name__}: {error}")
    return Checked(name, source, tuple(comparisons))


def _setting() -> dict[str, str]:
    return {
        "Computer": platform.node(),
        "User": user_name(),
        "System": f"{platform.platform()}, {platform.machine()}",
        "Installed in": sys.prefix,
        "TestTwice": VERSION,
        "Python": platform.python_version(),
    } | {name: _version(name) for name in LIBRARIES}


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
