"""Sharing work among cores changes neither an answer nor the number of cores that other work may use."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from support.studies import matcher_of
from testtwice.core import threads
from testtwice.core.progress import CancelledError


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


@pytest.mark.parametrize(("subjects", "elsewhere"), [(threads.MANY, False), (threads.MANY + 1, True)])
def test_results_come_in_order_and_only_many_subjects_get_other_threads(subjects, elsewhere):
    done = list(threads.shared_out(lambda piece: (piece, threading.get_ident()), range(50), subjects))
    assert [piece for piece, _ in done] == list(range(50))
    assert {thread != threading.get_ident() for _, thread in done} == {elsewhere}


def test_a_match_is_the_same_to_the_last_digit_on_one_core_or_several(monkeypatch):
    columns = np.random.default_rng(0).normal(size=(20_000, 5))

    def match(many):
        monkeypatch.setattr(threads, "MANY", many)
        matcher = matcher_of(columns, 60)
        return matcher.describe(matcher.controls, matcher.pairs()), matcher.distance.logit.tolist()

    assert match(many=0) == match(many=len(columns))


@pytest.mark.parametrize("stage", ["Coding the covariates", "Ranking the covariates", "Matching"])
def test_cancelling_gives_the_cores_back(monkeypatch, stage):
    monkeypatch.setattr(threads, "MANY", 0)
    before = blas_threads()

    def cancel(doing, _):
        if doing == stage:
            raise CancelledError

    with pytest.raises(CancelledError) as kept:  # its traceback keeps the interrupted steps alive
        matcher_of(np.random.default_rng(0).normal(size=(20_000, 5)), 60, progress=cancel).pairs()
    assert blas_threads() == before
    del kept
    assert blas_threads() == before
