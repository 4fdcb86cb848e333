"""How the work on many subjects is shared among the processor's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np  # noqa: F401  # it loads the BLAS that the controller must find
from threadpoolctl import ThreadpoolController

THREADS = min(os.cpu_count() or 1, 4)
MANY = 50_000  # subjects, from which a second core pays

Piece = TypeVar("Piece")
Done = TypeVar("Done")

_LIBRARIES = ThreadpoolController()


@contextmanager
def one_core_for_each_product() -> Iterator[None]:
    """The matrix products are many and small. Split among cores, each waits for the busiest, and gains little."""
    with _LIBRARIES.limit(limits=1, user_api="blas"):
        yield


def shared_out(work: Callable[[Piece], Done], pieces: Iterable[Piece], subjects: int) -> Iterator[Done]:
    """The result for each piece, in order. Pieces not yet begun are dropped if the caller stops asking."""
    if subjects <= MANY:
        yield from map(work, pieces)
        return
    with one_core_for_each_product(), ThreadPoolExecutor(THREADS) as threads:
        yield from threads.map(work, pieces)
