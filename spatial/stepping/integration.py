"""A verified run on the workspace that suits it, and the time that it takes."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from spatial.accounts import Ledger
from spatial.problem import Problem
from spatial.stepping.course import plan
from spatial.stepping.methods import steps_worth_compiling, workspace_type
from spatial.stepping.verified import VerifiedRun
from spatial.system import System


class _TooLong(Exception):
    """A small problem has proved long enough to repay compiling."""


class Integration:
    def __init__(
        self,
        problem: Problem,
        times: np.ndarray,
        tolerance: float,
        engine: str,
        method: str,
        verify: bool,
    ) -> None:
        self._seconds = 0.0
        self._settings, self._engine = (tolerance, verify), engine
        with self._timed():
            self.system = System(problem)
            self.ledger = Ledger(self.system)
            self.course = plan(self.system, float(times[-1]) or 1.0, times)
        self._start(method)

    def advance(self, t: float, on_progress: Callable[[float], None] | None) -> np.ndarray:
        """The unknowns at time t, which is no earlier than the last one asked for."""

        def after_step(now: float) -> None:
            if self.run.steps > self._patience and now < 0.7 * self.course.end:
                raise _TooLong
            if on_progress:
                on_progress(now)

        try:
            with self._timed():
                return self.run.advance(t, after_step)
        except _TooLong:
            error = self.run.error
            self._start("multigrid")
            self.run.error = error
            return self.advance(t, on_progress)

    def checkpoint(self) -> dict[str, np.ndarray]:
        return self.run.checkpoint() | {"method": np.array(self.workspace.name)}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        if str(saved["method"]) != self.workspace.name:
            self._start(str(saved["method"]))
        self.run.restore(saved)

    @property
    def solve_seconds(self) -> float:
        return self._seconds - self.workspace.compilation()[1]

    def statistics(self) -> dict[str, Any]:
        compiled, compile_seconds = self.workspace.compilation()
        return {
            "method": self.workspace.name,
            "steps": self.run.steps,
            "time_error": self.run.error if self.run.twin else None,
            "compiled": compiled,
            "compile_seconds": compile_seconds,
        }

    def _start(self, method: str) -> None:
        kind = workspace_type(self.system, self._engine, method)
        may_change = method == "auto" and kind.name == "direct"
        self._patience = steps_worth_compiling(self.system) if may_change else np.inf
        with self._timed():
            self.workspace = kind(self.system, self.ledger)
            self.run = VerifiedRun(self.workspace, self.course, *self._settings)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self._seconds += time.perf_counter() - started
