"""The whole job, in a process of its own, with every use of a socket by it and its worker written down."""

import os
import subprocess
import sys
from pathlib import Path

WATCH = """
import os, sys

def watch(event, arguments):
    local_pipe = event == "socket.__new__" and arguments[1] == 1  # AF_UNIX: the worker's pipe
    if event.startswith("socket.") and not local_pipe:
        with open(os.environ["SOCKET_LOG"], "a") as log:
            print(event, file=log)

sys.addaudithook(watch)
with open(os.environ["SOCKET_LOG"], "a") as log:
    print("watching", file=log)
"""
JOB = """
import psutil

def test_job(reviewer, tmp_path):
    reviewer.click("example")
    reviewer.press("Advanced")
    reviewer.press("Benchmark each covariate")
    reviewer.export(tmp_path / "report.pdf")
    reviewer.will_choose(tmp_path / "review.ttstudy")
    for item in ("Save study", "Verify the study", "Help for this step", "Self-test…"):
        reviewer.menu(item)
    # Native code could go round Python's sockets.
    for process in (psutil.Process(), *psutil.Process().children()):
        assert not process.net_connections("inet")
        assert not any("Qt6Network" in part.path for part in getattr(process, "memory_maps", list)())
"""


def test_the_whole_job_opens_no_network_connection(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    (tmp_path / "test_job.py").write_text(JOB, encoding="utf-8")
    tests, log = Path(__file__).parents[1], tmp_path / "sockets.log"
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, (tmp_path, tests, *sys.path))),
        "SOCKET_LOG": str(log),
        "XDG_DATA_HOME": str(tmp_path),
    }

    def events(*arguments):
        log.write_text("")
        done = subprocess.run(
            [sys.executable, *arguments], env=environment, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout
        return log.read_text().split()

    assert events("-c", "import socket; socket.socket().close()") == ["watching", "socket.__new__"]
    found = events("-m", "pytest", "-p", "desktop.conftest", f"--basetemp={tmp_path / 'job'}", "test_job.py")
    assert (set(found), len(found) >= 2) == ({"watching"}, True)
