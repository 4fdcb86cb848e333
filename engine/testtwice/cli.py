"""`testtwice run` and `testtwice verify`. Imports are late, so that --help and a faulty plan are answered at once."""

import argparse
import datetime
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from testtwice.core.console import BAD_INPUT, use_utf8, write_out
from testtwice.core.errors import InputError, Problem, raise_any, refusal
from testtwice.core.progress import unwatched
from testtwice.core.saving import save_files
from testtwice.core.wording import quoted, suggestion
from testtwice.plan.files import input_paths, read_plan
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Study
from testtwice.study.manifest import is_study
from testtwice.study.reading import open_with_data
from testtwice.study.storage import private_folder

DIFFERS = 1
NAME_THE_DATA = "Name the file, or a folder that holds it, with --data."


def run_command(arguments: list[str]) -> int:
    parser = _parser("run", "Run a plan or a study. With no file to write, print a summary.", "PLAN")
    parser.add_argument("--json", metavar="FILE", help="write the results; - for standard output")
    parser.add_argument("--pdf", type=Path, metavar="FILE", help="write the report")
    parser.add_argument("--docx", type=Path, metavar="FILE", help="write the report for Word")
    parser.add_argument("--request", type=Path, metavar="FILE", help="write the questions for the sponsor, for Word")
    parser.add_argument("--subjects", type=Path, metavar="FILE", help="write the analysed data, as .csv or .xpt")
    parser.add_argument("--date", type=_date, metavar="YYYY-MM-DD", help="the report's date; by default, today")
    parser.add_argument("--trial", type=Path, metavar="FILE", help="use this trial file instead")
    parser.add_argument("--external", type=Path, metavar="FILE", help="use this external file instead")
    parser.add_argument("--analysis", metavar="NAME", help="of a study; by default the primary, or the last one open")
    return _command(parser, arguments, _run)


def verify_command(arguments: list[str]) -> int:
    about = "Recompute a study, and compare. Exit 0 if it agrees, 1 if anything differs, and 2 for bad input."
    return _command(_parser("verify", about, "STUDY"), arguments, _verify)


def _parser(command: str, description: str, file: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"testtwice {command}", description=description)
    parser.add_argument("file", type=Path, metavar=file)
    parser.add_argument(
        "--data",
        type=Path,
        action="append",
        default=[],
        metavar="PLACE",
        help="a file or folder to search for inputs, where a study was saved without them",
    )
    return parser


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is no date. Write it as 2026-01-31.") from None


def _command(parser: argparse.ArgumentParser, arguments: list[str], act: Callable[[argparse.Namespace], int]) -> int:
    use_utf8()
    options = parser.parse_args(arguments)
    try:
        return act(options)
    except InputError as error:
        for problem in error.problems:
            print(f"{options.file.name}: {problem}" if problem.key else problem, file=sys.stderr)
        return BAD_INPUT


def _verify(options: argparse.Namespace) -> int:
    from testtwice.analysis.verification import verify

    with private_folder() as folder:
        verification = verify(options.file, folder, options.data, NAME_THE_DATA, unwatched)
    write_out(str(verification))
    return DIFFERS if verification.differences else 0


def _run(options: argparse.Namespace) -> int:
    others = {"trial": options.trial, "external.0": options.external}
    if not is_study(options.file):
        if options.analysis or options.data:
            raise refusal("", f"--analysis and --data are for a study, and {options.file.name} is a plan.")
        written = read_plan(options.file)
        return _write(Study.of(_on_other_files(written, others)), input_paths(written), options)
    with private_folder() as folder:
        study, storage = open_with_data(options.file, folder, options.data, unwatched)
        if storage.altered:
            raise refusal("", " ".join([*storage.altered, "`testtwice verify` lists what differs."]))
        study = _choosing(study, options.analysis)
        if any(others.values()):  # on other data it is no longer the analysis that was locked
            plan, name = _on_other_files(study.analysis.plan, others), f"{study.analysis.name}, on other files"
            study = study.adding(replace(study.analysis.with_plan(plan), name=name, locked=False))
        raise_any(storage.lacking(study.analysis.plan, NAME_THE_DATA))
        return _write(study, [*options.data, *storage.files_read(study)], options)


def _choosing(study: Study, name: str | None) -> Study:
    names = [each.name for each in study.analyses]
    if name is None:
        return replace(study, current=study.leading)
    if name not in names:
        raise refusal("", f"The study has no analysis {quoted(name)}. {suggestion(name, names)}")
    return replace(study, current=names.index(name))


def _targets(options: argparse.Namespace) -> dict[str, Path]:
    """The files to write, by option."""
    named: dict[Path, str] = {}
    for option in ("json", "pdf", "docx", "request", "subjects"):
        if (file := getattr(options, option)) not in (None, "-"):
            earlier = named.setdefault(Path(file).resolve(), option)
            if earlier != option:
                raise refusal("", f"--{earlier} and --{option} both name {file}. Give each its own file.")
    return {option: path for path, option in named.items()}


def _write(study: Study, protected: list[Path], options: argparse.Namespace) -> int:
    from testtwice.analysis.analysed_data import content_for
    from testtwice.analysis.disclosing import recorded_of
    from testtwice.analysis.road import analyse
    from testtwice.analysis.workspace import Workspace
    from testtwice.exhibits.study.review import disagreement, review_of
    from testtwice.report.text import readable_summary

    analysis, targets = study.analysis, _targets(options)
    workspace = Workspace()
    try:
        findings = analyse(analysis.plan, workspace=workspace, hold=analysis.recorded is None)
    except InputError as error:
        if cause := disagreement(analysis, None):
            raise InputError(*error.problems, Problem("", cause)) from error
        raise
    fresh = recorded_of(findings)
    warnings = [differs] if (differs := disagreement(analysis, findings)) else []
    study, outputs = study.replacing(study.current, replace(analysis, recorded=fresh)), {}
    if "json" in targets:
        outputs[targets["json"]] = fresh.json
    if targets.keys() & {"pdf", "docx", "request"}:
        from testtwice.report.document import context_of, pdf_report, word_report, word_request

        context = context_of(findings, study, options.date, tables=workspace.tables)
        if "pdf" in targets:
            report = pdf_report(context)
            outputs[targets["pdf"]] = report.pdf
            warnings += report.warnings
        if "docx" in targets:
            outputs[targets["docx"]], of_figures = word_report(context)
            warnings += of_figures
        if "request" in targets:
            outputs[targets["request"]] = word_request(context)
    if "subjects" in targets:
        variables = workspace.analysed_data(analysis.plan, unwatched)
        with private_folder() as folder:
            outputs[targets["subjects"]] = content_for(options.subjects, variables, folder)
    save_files(outputs, inputs=[options.file, *protected, *input_paths(analysis.plan)])
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    if options.json == "-":
        write_out(findings.results.to_json())
    elif not outputs:
        review = review_of(study)
        standing = f"Analysis: {review.label}. {review.exploratory_warning}".strip()
        write_out((f"{standing}\n\n" if is_study(options.file) else "") + readable_summary(findings, review))
    return 0


def _on_other_files(plan: Plan, files: dict[str, Path | None]) -> Plan:
    for key, path in files.items():
        if path is not None:
            option = key.partition(".")[0]
            if key not in plan.sources or (option == "external" and len(plan.external) > 1):
                raise refusal(option, f"--{option} needs a plan with exactly one {option} file. Leave it out.")
            plan = with_value(plan, f"{key}.file", str(path.absolute()))
    return plan
