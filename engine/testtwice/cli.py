"""`testtwice run`: a plan to its results, without a window."""

import argparse
import io
import sys
from pathlib import Path

from testtwice.errors import InputError, refusal
from testtwice.plan.files import input_paths, read_plan
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Plan
from testtwice.saving import save_files

BAD_INPUT = 2


def run_command(arguments: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack α and the true minus sign.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        _run(options)
    except InputError as error:
        for problem in error.problems:
            print(f"{options.plan.name}: {problem}" if problem.key else problem, file=sys.stderr)
        return BAD_INPUT
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="testtwice run", description="Run a plan. With neither --json nor --pdf, print a summary."
    )
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument("--json", metavar="FILE", help="write the results; - for standard output")
    parser.add_argument("--pdf", type=Path, metavar="FILE", help="write the report")
    parser.add_argument("--trial", type=Path, metavar="FILE", help="use this trial file instead")
    parser.add_argument("--external", type=Path, metavar="FILE", help="use this external file instead")
    return parser


def _run(options: argparse.Namespace) -> None:
    # Imported late, so that --help and a faulty plan are answered at once.
    written = read_plan(options.plan)
    plan = _on_other_files(written, {"trial": options.trial, "external.0": options.external})
    from testtwice.analysis import analyse
    from testtwice.exhibits.text import readable_summary

    findings = analyse(plan)
    outputs = {}
    if options.json not in (None, "-"):
        outputs[Path(options.json).resolve()] = findings.results.to_json().encode()
    if options.pdf is not None:
        from testtwice.report.content import report_pdf

        if options.pdf.resolve() in outputs:
            raise refusal("", f"--json and --pdf both name {options.pdf}. Give each its own file.")
        outputs[options.pdf.resolve()] = report_pdf(findings)
    save_files(outputs, inputs=[options.plan, *input_paths(written), *input_paths(plan)])
    if options.json == "-":
        sys.stdout.write(findings.results.to_json())
    elif not outputs:
        sys.stdout.write(readable_summary(findings))


def _on_other_files(plan: Plan, files: dict[str, Path | None]) -> Plan:
    for key, path in files.items():
        if path is not None:
            option = key.partition(".")[0]
            if key not in plan.sources or (option == "external" and len(plan.external) > 1):
                raise refusal(option, f"--{option} needs a plan with exactly one {option} file. Leave it out.")
            plan = with_value(plan, f"{key}.file", str(path.absolute()))
    return plan
