"""Times and peak memory, each measured in a fresh process so that none inherits another's caches."""

import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import psutil


@dataclass
class Measured:
    seconds: float
    added_bytes: int
    peak_bytes: int
    value: object


def _measure(prepare, arguments):
    work, process, done = prepare(*arguments), psutil.Process(), threading.Event()
    before = peak = process.memory_info().rss

    def watch():
        nonlocal peak
        while not done.wait(0.02):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    started = time.perf_counter()
    try:
        value = work()
    finally:
        seconds = time.perf_counter() - started
        done.set()
        watcher.join()
    peak = max(peak, process.memory_info().rss)
    return Measured(seconds, peak - before, peak, value)


def measure(*cases, repeats=5):
    """A case is `prepare` and its arguments, and `prepare` returns the function to time.

    The cases take turns, so that a busy spell hits them alike. The fastest run of each is kept.
    """
    runs = [[] for _ in cases]
    for _ in range(repeats):
        for (prepare, *arguments), kept in zip(cases, runs, strict=True):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                kept.append(pool.submit(_measure, prepare, arguments).result())
    return [min(kept, key=lambda run: run.seconds) for kept in runs]
