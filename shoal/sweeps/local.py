"""Points shared among this machine's cores: this process, and one more for each other core."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from typing import Any

import loky

from shoal.sweeps.job import Answers, Job, Points

Record = Callable[[Answers], None]

_TOGETHER = 128  # compiled trajectories for each thread, between one record and the next
_WORTH_STARTING = 0.2  # seconds that a sweep must last before it starts more processes
_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}


def run_locally(job: Job, points: Points, record: Record, workers: int | None) -> None:
    workers = workers or loky.cpu_count()
    left = dict(points)
    if job.compiled:
        # Compiled code lets go of the interpreter, so threads are enough.
        indices, size = list(points), _TOGETHER * workers
        for first in range(0, len(indices), size):
            answers = job.solve_together(
                {i: left[i] for i in indices[first : first + size]}, workers
            )
            record(answers)
            for index in answers.by_point:
                del left[index]
    _Team(job, left, record).run(min(workers, len(left)) - 1)


class _Team:
    """Each helper process has a thread here that hands it one point at a time.

    So a process that dies takes no other point with it, and nobody waits for one to start.
    """

    def __init__(self, job: Job, points: Points, record: Record) -> None:
        self.job, self.record = job, record
        self.queue = deque(points.items())
        self.unfinished = len(points)
        self.over = threading.Event()
        self.lock = threading.Lock()
        self.processes: list[loky.ProcessPoolExecutor] = []

    def run(self, helpers: int) -> None:
        with ThreadPoolExecutor(max(helpers, 1)) as threads:
            try:
                feeders = [threads.submit(self._feed) for _ in range(helpers)]
                while self.unfinished:
                    if point := self._take():
                        self._finish(self.job.solve_alone(*point))
                    else:
                        self.over.wait(0.1)
                    for feeder in feeders:
                        if feeder.done():
                            feeder.result()
            finally:
                with self.lock:
                    self.over.set()
                for process in self.processes:
                    process.shutdown(kill_workers=True)

    def _take(self) -> tuple[int, Any] | None:
        with self.lock:
            return self.queue.popleft() if self.queue and not self.over.is_set() else None

    def _finish(self, answers: Answers) -> None:
        with self.lock:
            if not self.over.is_set():
                self.record(answers)
                self.unfinished -= 1
            if not self.unfinished:
                self.over.set()

    def _feed(self) -> None:
        process = None if self.over.wait(_WORTH_STARTING) else self._start()
        while process and (point := self._take()):
            # The first death may have been none of this point's doing.
            for _ in range(2):
                try:
                    answers = process.submit(self.job.solve_alone, *point).result()
                    break
                except BrokenExecutor:
                    answers = Answers({point[0]: "Its process died, perhaps for want of memory."})
                    if not (process := self._start()):
                        break
            self._finish(answers)

    def _start(self) -> loky.ProcessPoolExecutor | None:
        """A process that is ready for work; None if the sweep is over, or it will not start."""
        with self.lock:
            if self.over.is_set():
                return None
            process = loky.ProcessPoolExecutor(1, env=_ONE_THREAD)
            self.processes.append(process)
            ready = process.submit(_serve, os.getpid())
        return None if ready.exception() else process


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
