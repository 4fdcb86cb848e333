import multiprocessing
import os
from pathlib import Path

import pytest

from support import worker_tasks
from support.studies import ROOT
from testtwice.plan.schema import Simulation
from testtwice_desktop.jobs.runner import Job


def worker_id(reviewer):
    answers = []
    reviewer.window.jobs.submit(Job("id", worker_tasks.process_id, (), answers.append))
    reviewer.settle()
    return answers[0]


@pytest.mark.parametrize(("task", "restarts"), [(worker_tasks.polite, False), (worker_tasks.deaf, True)])
def test_cancel_ends_a_job_and_restarts_the_worker_only_if_it_must(reviewer, qtbot, task, restarts):
    reviewer.click("paper")
    before, ended = worker_id(reviewer), []
    assert before != os.getpid()
    # Not waitSignal: a report from another thread can reach its blocker after that has been destroyed.
    reports = []
    reviewer.window.jobs.progressed.connect(lambda doing, _: reports.append(doing))
    reviewer.window.jobs.submit(Job("long", task, (), ended.append, on_abandoned=lambda: ended.append("cancelled")))
    qtbot.waitUntil(lambda: bool(reports), timeout=30_000)
    qtbot.wait(300)
    reviewer.click("cancel")
    assert ended == ["cancelled"]
    assert (worker_id(reviewer) != before) == restarts


def test_a_crash_in_the_worker_is_a_message_that_names_the_file(reviewer):
    refusals = []
    reviewer.window.jobs.submit(Job("read", worker_tasks.crash, (), refusals.append, refusals.append))
    reviewer.settle()
    assert "damaged.xpt" in str(refusals[0])
    reviewer.click("example")
    assert reviewer.results.groups.treated.n == 159


def test_an_outdated_result_is_dropped(reviewer):
    answers = []
    for number in range(20):
        reviewer.window.jobs.submit(Job("same", int, (number,), answers.append, in_worker=False))
    reviewer.settle()
    assert answers == [19]


def test_the_tests_do_not_queue_behind_a_long_job(reviewer, qtbot):
    reviewer.click("example")
    reviewer.window.jobs.submit(Job("long", worker_tasks.deaf, (), print))
    reviewer.drag_bound(0.1, 0.3)
    qtbot.waitUntil(lambda: not reviewer.study.shown.findings.results.combined.reject)
    assert reviewer.window.jobs.working


def test_a_cancelled_analysis_shows_no_stale_verdict_and_can_be_resumed(reviewer):
    reviewer.click("example")
    reviewer.window.jobs.submit(Job("long", worker_tasks.polite, (), print))
    reviewer.study.edit("matching.caliper", 0.5)
    assert reviewer.study.findings is None
    reviewer.window.jobs.cancel()
    reviewer.settle()
    assert reviewer.headline == "The analysis was stopped."
    reviewer.click("headline action")
    assert reviewer.study.findings.plan.matching.caliper == 0.5


@pytest.mark.own_worker
def test_closing_in_mid_job_leaves_no_worker_and_no_files(reviewer, tmp_path):
    reviewer.drop(ROOT / "tests" / "frozen" / "format_1.ttstudy")
    unpacked = Path(reviewer.study.storage.folder)
    reviewer.pick("analysis", "Variation 1 (exploratory)")
    reviewer.study.edit("calibration", Simulation(10_000_000))
    reviewer.qtbot.waitUntil(lambda: any((tmp_path / "recovery").glob("unsaved*")))
    (worker,) = multiprocessing.active_children()
    assert reviewer.window.jobs.working
    reviewer.will_answer("Discard")
    assert reviewer.window.close()
    assert (worker.is_alive(), unpacked.exists(), list((tmp_path / "recovery").iterdir())) == (False, False, [])
