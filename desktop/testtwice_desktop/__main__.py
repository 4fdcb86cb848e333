"""The `testtwice` command. Qt is imported only to open a window."""

import argparse
import sys
from pathlib import Path

from testtwice.cli import BAD_INPUT, run_command
from testtwice.version import VERSION
from testtwice_desktop import system_libraries


def main() -> int:
    arguments = sys.argv[1:]
    if arguments[:1] == ["run"]:
        return run_command(arguments[1:])
    parser = argparse.ArgumentParser(
        prog="testtwice",
        usage="testtwice [FILE]\n       testtwice run PLAN [--json FILE] [--pdf FILE] [--trial FILE] [--external FILE]",
        description="How biased could a trial's external controls be before its claim fails?",
        epilog="`testtwice run --help` tells how to run a plan without a window.",
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a plan or a data file to open")
    parser.add_argument("--version", action="version", version=f"TestTwice {VERSION}")
    parser.add_argument("-platform", help=argparse.SUPPRESS)  # Qt's own option
    options = parser.parse_args(arguments)
    if options.file and not options.file.is_file():
        print(f"There is no file {options.file}. Check its name and folder.", file=sys.stderr)
        return BAD_INPUT
    if obstacle := system_libraries.obstacle(options.platform):
        print(obstacle, file=sys.stderr)
        return 1
    from testtwice_desktop.application import open_window

    return open_window(options.file, options.platform)


if __name__ == "__main__":
    sys.exit(main())
