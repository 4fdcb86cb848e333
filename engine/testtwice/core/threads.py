"""How the work on many subjects is shared among the processor's cores.

No pool outlives its work: a forked child would inherit the pool without its threads, and wait on it for ever.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from testtwice.core.arrays import Floats

THREADS = min(os.cpu_count() or 1, 4)
MANY = 50_000  # subjects, from which a second core pays
# Subjects at once, so that intermediate results stay in the processor's cache. Rows whose length is a power of two
# would evict one another from it.
BLOCK = 4000

Piece = TypeVar("Piece")
Done = TypeVar("Done")

_LIBRARIES = ThreadpoolController()  # it finds only a BLAS that is loaded, as NumPy's is by the import of `arrays`


@contextmanager
def one_core_for_each_product() -> Iterator[None]:
    """The matrix products are many and small. Split among cores, each waits for the busiest, and gains little."""
    with _LIBRARIES.limit(limits=1, user_api="blas"):
        yield


def in_background(work: Callable[[], Done]) -> Future[Done]:
    """On a thread of its own, which ends with the work."""
    thread = ThreadPoolExecutor(1)
    future = thread.submit(work)
    thread.shutdown(wait=False)
    return future


def shared_out(work: Callable[[Piece], Done], pieces: Iterable[Piece], subjects: int) -> Iterator[Done]:
    """The result for each piece, in order. Pieces not yet begun are dropped if the caller stops asking."""
    if subjects <= MANY:
        yield from map(work, pieces)
        return
    with one_core_for_each_product(), ThreadPoolExecutor(THREADS) as threads:
        yield from threads.map(work, pieces)


def summed_over_blocks(of_block: Callable[[slice], Floats], subjects: int, start: Floats) -> Floats:
    """`start`, plus what each block of the subjects gives."""
    blocks = (slice(first, first + BLOCK) for first in range(0, subjects, BLOCK))
    return sum(shared_out(of_block, blocks, subjects), start)
