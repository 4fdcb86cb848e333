"""Saves a study over itself, in a process that is killed at its nth call, or whose files cannot grow past n bytes.

python interrupted_save.py STUDY FOLDER kill|limit N
"""

import os
import signal
import sys
from pathlib import Path

from testtwice.core.errors import InputError
from testtwice.core.progress import unwatched
from testtwice.study.editing import Editor
from testtwice.study.reading import read_study
from testtwice.study.writing import write_study


def main(target, folder, how, at):
    study, storage = read_study(target, folder, unwatched)
    editor, calls = Editor(study), 0
    editor.rename("Saved again")

    def count(frame, event, function):
        nonlocal calls
        # The calls that touch a file are the only ones between which the disk can differ.
        if event == "c_return" and function.__name__ in ("open", "write", "seek", "flush", "fsync", "replace", "close"):
            calls += 1
            if calls == at:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    if how == "limit":
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (at, at))
    else:
        sys.setprofile(count)
    try:
        write_study(editor.study, storage, target, None, unwatched)
    except InputError as error:
        sys.exit(ascii(str(error)))
    sys.setprofile(None)
    print(calls)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
