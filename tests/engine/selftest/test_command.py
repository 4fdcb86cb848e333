import datetime
import math
import platform
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from testtwice import paper
from testtwice.scales.effect import BenefitScale
from testtwice.selftest import reporting, suite
from testtwice.selftest.command import self_test_command
from testtwice.selftest.published import example_at
from testtwice.selftest.record import Checked, KnownAnswer


@pytest.fixture
def self_test(tmp_path, monkeypatch):
    def run():
        monkeypatch.chdir(tmp_path)
        code = self_test_command([])
        (record,) = tmp_path.glob(f"testtwice-self-test-{datetime.date.today().year}-*.txt")
        text = record.read_text(encoding="utf-8")
        return code, [line[8:].partition(":")[0] for line in text.splitlines() if line.startswith("FAILED  ")], text

    return run


def test_it_passes_and_writes_a_dated_record_with_the_versions(self_test, capsys):
    code, failed, text = self_test()
    assert (code, failed) == (0, [])
    assert "power table: 240 of 240 agree" in capsys.readouterr().out
    assert text.startswith(f"TestTwice self-test, {datetime.date.today().year}-")
    assert f"Python: {platform.python_version()}\nNumPy: {np.__version__}\n" in text
    assert "not installed" not in text


def test_a_critical_value_that_is_slightly_off_fails_the_power_table(self_test, monkeypatch):
    p_value = paper.p_value
    monkeypatch.setattr(paper, "p_value", lambda t, gamma: p_value(t + 0.01, gamma))
    code, failed, text = self_test()
    assert code == 1
    assert "The paper's power table" in failed
    assert "DIFFERS  Bound 0.2, 50 treated, effect 0.2, combined: expected 18.5" in text


def test_a_flipped_sign_fails_the_example_and_the_report(self_test, monkeypatch):
    monkeypatch.setattr(BenefitScale, "of", classmethod(lambda cls, hypothesis: cls(1, -hypothesis.margin)))
    assert self_test()[:2] == (1, ["The paper's printed example", "A report"])


def test_a_solver_that_pairs_wrongly_fails_the_match(self_test, monkeypatch):
    from scipy import optimize

    solve = optimize.linear_sum_assignment
    monkeypatch.setattr(optimize, "linear_sum_assignment", lambda costs: solve(-costs))
    assert self_test()[:2] == (1, ["A known match"])


def test_a_report_of_other_numbers_fails(self_test, monkeypatch):
    monkeypatch.setattr(reporting, "example_at", lambda _: example_at(0.3))
    assert self_test()[:2] == (1, ["A report"])


def test_a_library_that_will_not_load_is_a_recorded_failure(self_test, monkeypatch):
    monkeypatch.delitem(sys.modules, reporting.__name__)
    monkeypatch.setitem(sys.modules, "pypdfium2", None)
    code, failed, text = self_test()
    assert (code, failed) == (1, ["A curve traced in a picture", "A report"])
    assert "pypdfium2 halted" in text


def test_an_installation_that_cannot_open_a_jpeg_fails(self_test, monkeypatch):
    monkeypatch.setattr(suite, "CHECKS", suite.CHECKS[-2:-1])
    monkeypatch.delattr(Image.core, "jpeg_decoder")
    assert self_test()[:2] == (1, ["A curve traced in a picture"])


def test_a_record_that_cannot_be_written_is_told(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(suite, "CHECKS", suite.CHECKS[1:2])
    assert self_test_command(["--record", str(tmp_path / "absent" / "record.txt")]) == 2
    assert "The record was not saved" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a device that is always full")
def test_a_full_device_behind_the_standard_output_is_told(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(suite, "CHECKS", suite.CHECKS[1:2])
    with Path("/dev/full").open("w") as full, redirect_stdout(full):
        assert self_test_command(["--record", str(tmp_path / "record.txt")]) == 2
    assert "No space left" in capsys.readouterr().err


@pytest.mark.parametrize("comparisons", [(), *[(KnownAnswer("", 1.0, found, 0.1),) for found in (math.nan, None, 1.2)]])
def test_nothing_passes_by_default(comparisons):
    assert not Checked("", "", comparisons).passed
