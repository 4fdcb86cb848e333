"""The `testtwice` command. Qt is imported only to open a window."""

import gc
import pkgutil
import sys
from pathlib import Path

from testtwice.core.console import BAD_INPUT
from testtwice.core.version import VERSION
from testtwice_desktop.shell import system_libraries

# Each is imported only if it is asked for, so that none delays the window.
COMMANDS = {
    "run": "testtwice.cli:run_command",
    "verify": "testtwice.cli:verify_command",
    "self-test": "testtwice.selftest.command:self_test_command",
}
USAGE = """testtwice [FILE]
       testtwice run PLAN_OR_STUDY [--json FILE] [--pdf FILE] [--docx FILE] [--subjects FILE] …
       testtwice verify STUDY
       testtwice self-test"""


def main() -> int:
    arguments = sys.argv[1:]
    if arguments and arguments[0] in COMMANDS:
        gc.set_threshold(500_000)  # the usual 700 spends a tenth of a short run on collecting while classes are made
        status = int(pkgutil.resolve_name(COMMANDS[arguments[0]])(arguments[1:]))
        gc.freeze()  # and as much again on the way out
        return status
    file, platform = _file_and_platform(arguments) if arguments else (None, None)
    if file and not file.is_file():
        print(f"There is no file {file}. Check its name and folder.", file=sys.stderr)
        return BAD_INPUT
    if obstacle := system_libraries.obstacle(platform):
        print(obstacle, file=sys.stderr)
        return 1
    gc.disable()  # as the job runner will: collecting while Qt's classes are made slows the start by a tenth
    from testtwice_desktop.shell.application import open_window

    return open_window(file, platform)


def _file_and_platform(arguments: list[str]) -> tuple[Path | None, str | None]:
    import argparse  # late: the usual start has no arguments

    parser = argparse.ArgumentParser(
        prog="testtwice",
        usage=USAGE,
        description="How biased could a trial's external controls be before its claim fails?",
        epilog="Each command has its own --help, and needs no window.",
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a study, a plan or a data file to open")
    parser.add_argument("--version", action="version", version=f"TestTwice {VERSION}")
    parser.add_argument("-platform", help=argparse.SUPPRESS)  # Qt's own option
    options = parser.parse_args(arguments)
    return options.file, options.platform


if __name__ == "__main__":
    sys.exit(main())
