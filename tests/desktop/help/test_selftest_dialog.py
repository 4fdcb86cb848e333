import datetime

import pytest
from PySide6.QtWidgets import QDialog

from testtwice.selftest.record import Checked, KnownAnswer, Record
from testtwice_desktop.help import selftest_dialog


@pytest.fixture
def records(monkeypatch, tmp_path):
    monkeypatch.setattr(selftest_dialog, "records_folder", lambda: tmp_path / "records")
    return tmp_path / "records"


def start(reviewer):
    selftest_dialog.SelfTestDialog(reviewer.window, reviewer.window.jobs).open()
    return reviewer.window.findChild(QDialog)


def test_it_passes_keeps_its_record_and_saves_a_copy(reviewer, records, tmp_path):
    start(reviewer)
    reviewer.settle()
    assert reviewer.find("self-test verdict").text().startswith("The self-test passed")
    (kept,) = records.iterdir()
    assert str(kept) in reviewer.find("self-test saved").text()
    reviewer.choose_file("self-test copy", tmp_path / "copy.txt")
    assert (tmp_path / "copy.txt").read_bytes() == kept.read_bytes()
    assert reviewer.find("self-test record").toPlainText() == kept.read_text(encoding="utf-8")


def test_a_wrong_result_is_shown_even_where_no_record_can_be_kept(reviewer, records, monkeypatch):
    records.write_text("a file in the folder's place")
    wrong = Record(datetime.datetime.now(), (Checked("Sums", "arithmetic", (KnownAnswer("2 + 2", 4, 5),)),), {})
    monkeypatch.setattr(reviewer.window.jobs._worker, "call", lambda *_: wrong)
    start(reviewer)
    reviewer.settle()
    assert "FAILED in 1 of 1" in reviewer.find("self-test verdict").text()
    assert "2 + 2: expected 4, found 5" in reviewer.find("self-test record").toPlainText()
    assert reviewer.find("self-test saved").text().startswith("The record was not saved")


def test_closing_it_early_keeps_no_record(reviewer, records):
    start(reviewer).reject()
    reviewer.settle()
    assert not records.exists()
