"""The report for Word against the same report as a PDF, from findings to bytes, with the libraries loaded.

python tests/benchmarks/report.py
"""

import time

import testtwice
from testtwice.analysis.road import analyse
from testtwice.report.document import context_of, pdf_report, word_report
from testtwice_resources import EXAMPLE_PLAN


def timed(write, findings):
    start = time.process_time()
    write(context_of(findings))
    return time.process_time() - start


if __name__ == "__main__":
    print("| Example | PDF, seconds | Word, seconds | Ratio |\n|---|---|---|---|")
    for name in ("plan", "hazard_ratio", "single_arm"):
        findings = analyse(testtwice.load_plan(EXAMPLE_PLAN.with_name(f"{name}.toml")))
        runs = [(timed(pdf_report, findings), timed(word_report, findings)) for _ in range(5)]
        pdf, word = map(min, zip(*runs, strict=True))
        print(f"| `{name}.toml` | {pdf:.2f} | {word:.2f} | {word / pdf:.2f} |")
