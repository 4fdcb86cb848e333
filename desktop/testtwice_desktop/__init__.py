"""The TestTwice window, and the `testtwice` command."""

import sys


def answer_without_cmd() -> None:
    """Give `platform` the version that Windows itself tells this process. Elsewhere, do nothing.

    To find it, Python's `platform` module runs `ver` in cmd.exe, which a locked-down laptop forbids or reports. Any of
    `platform.node()`, `system()` and `machine()` leads there, and pandas and pypdfium2 call them as they are imported.
    """
    if sys.platform == "win32":
        import platform  # here, so that no other system's first window waits for it

        known = sys.getwindowsversion()
        answer = str(known.major), f"{known.major}.{known.minor}.{known.build}", "", ""
        platform.win32_ver = lambda *_, **__: answer


answer_without_cmd()  # here, so that it comes before any library, in the worker process too
