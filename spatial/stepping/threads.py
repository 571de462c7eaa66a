"""How many threads the kernels get. The results are the same for any number."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numba

_TRIAL, _REST = 0.05, 0.5  # seconds


@contextmanager
def limited(count: int) -> Iterator[None]:
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, before))
    try:
        yield
    finally:
        numba.set_num_threads(before)


class Governor:
    """On a busy machine, threads that wait for each other are ten times slower than one alone.

    So when they get less than one core between them, all but one rest, longer each time.
    """

    def __init__(self) -> None:
        self._wall = self._processor = self._resume_at = 0.0
        self._rest = _REST

    @contextmanager
    def paced(self) -> Iterator[None]:
        wall, processor = time.perf_counter(), time.process_time()
        if wall < self._resume_at:
            with limited(1):
                yield
            return
        yield
        self._wall += time.perf_counter() - wall
        self._processor += time.process_time() - processor
        if self._wall > _TRIAL:
            starved = self._processor < 0.9 * self._wall
            self._resume_at = time.perf_counter() + self._rest * starved
            self._rest = min(2 * self._rest, 16 * _REST) if starved else _REST
            self._wall = self._processor = 0.0
