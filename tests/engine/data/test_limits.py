"""Each limit gives a clear refusal in a process whose memory is capped far below the input."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

CAP = 400_000_000  # beyond what the libraries take
CAPPED = f"""
import resource, sys, psutil, testtwice.analysis, testtwice.data.readers.workbook
from testtwice.cli import run_command
cap = psutil.Process().memory_info().vms + {CAP}
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
sys.exit(run_command(sys.argv[1:]))
"""


def too_large(path):
    with path.open("wb") as stream:
        stream.truncate(5_000_000_001)


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "id")
        sheet.write(1_000_000, 9_000, 1)


def zip_bomb(path):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in ("xl/workbook.xml", "a", "b"):
            archive.writestr(name, "x")
            archive.getinfo(name).file_size = 2_000_000_000
    path.write_bytes(stream.getvalue())


def writing(make):
    return lambda path: path.write_bytes(make())


def nested(depth):
    return writing(lambda: b'{"records": 0, "columns": [], "x": ' + b"[" * depth + b"]" * depth + b"}")


CASES = {
    "bytes": (too_large, "more than 5 GB"),
    "gzip of zeros": (writing(lambda: gzip.compress(bytes(10_000_000)) * 510), "damaged"),
    "gzip of rows": (writing(lambda: gzip.compress(b"1,2\n" * 2_500_000) * 510), "more than 10,000,000 rows"),
    "zip bomb": (zip_bomb, "more than 5 GB"),
    "rows": (writing(lambda: b"id,change\n" + b"1,2\n" * 10_000_001), "more than 10,000,000 rows"),
    "rows, untidy": (writing(lambda: b"id,change\n\n" + b"1,2\n" * 10_000_001), "more than 10,000,000 rows"),
    "stated rows": (writing(lambda: json.dumps({"records": 10**9, "columns": []}).encode()), "10,000,000 rows"),
    "columns": (writing(lambda: (b"a," * 10_000 + b"a\n") * 3), "more than 10,000 columns"),
    "one long line": (writing(lambda: b"id,change\n1,2\n" + b"1," * 30_000_000), "external.csv"),
    "depth": (nested(16), "deeper than 16"),
    "great depth": (nested(1_000_000), "deeper than 16"),
    "memory": (writing(lambda: b"id,change\n" + b"1,2\n" * 9_000_000), "GB of memory"),
    "far cell": (far_cell, "GB of memory"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.parametrize("case", CASES)
def test_past_a_limit_comes_a_refusal(study, case):
    plan, (make, words) = study.write(), CASES[case]
    make(study.folder / "external.csv")
    # Each thread would otherwise reserve an arena, whose unused address space counts against the cap.
    one_arena = os.environ | {"MALLOC_ARENA_MAX": "1"}
    done = subprocess.run([sys.executable, "-c", CAPPED, plan], capture_output=True, text=True, env=one_arena)
    (study.folder / "external.csv").unlink()
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert words in done.stderr


def test_the_size_limit_holds_after_decompression(study, monkeypatch):
    monkeypatch.setattr("testtwice.data.limits.MOST_BYTES", 100_000)
    study.external = gzip.compress(b"id,change\n" + b"1,2\n" * 25_000)
    study.refused("external.0.file", "which is the limit")
