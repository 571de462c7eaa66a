"""d(total)/dt = the integral of the reaction, with each state spread in its resting profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from odes.errors import ComputationError
from spatial.bodies import body_measures, body_totals
from spatial.stepping import plan
from spatial.system import System

_TOLERANCE, _MAX_STEPS = 1e-11, 200_000


@dataclass(frozen=True, eq=False)
class Totals:
    """Totals have the shape (bodies of water, states)."""

    system: System
    profiles: np.ndarray

    @cached_property
    def measures(self) -> np.ndarray:
        return body_measures(self.system.mesh)

    def densities(self, totals: np.ndarray) -> np.ndarray:
        return (totals / self.measures[:, None])[self.system.mesh.bodies] * self.profiles

    def evaluate(self, formulas: Sequence[sp.Expr], t: float, totals: np.ndarray) -> np.ndarray:
        values = self.system.evaluate(formulas, t, self.densities(totals))
        return body_totals(self.system.mesh, values)

    def integrate(self, times: np.ndarray) -> np.ndarray:
        """The totals at each of the times."""
        totals = body_totals(self.system.mesh, self.system.start())
        found = np.tile(totals, (len(times), 1, 1))
        if times[-1] == 0:
            return found
        # A state that multiplies its own rate may come back from any depth, so has no floor.
        system, size = self.system, np.abs(totals).max(axis=0)
        pairs = zip(system.states, system.sources, strict=True)
        floorless = [source.xreplace({sp.Symbol(state): sp.S.Zero}) == 0 for state, source in pairs]
        floors = np.where(floorless, 1e-150, 1e-14 * np.where(size > 0, size, size.max() or 1))
        floors = np.outer(self.measures / self.measures.sum(), floors)
        course = plan(system, float(times[-1]))
        for start, end, first, last in course.pieces:
            marks = course.landmarks[(first < course.landmarks) & (course.landmarks < last)]
            for stop in (*marks, end):
                due = (start < times) & (times <= stop)
                path = self._leg(totals, start, np.r_[times[due], stop], (first, last), floors)
                found[due], totals, start = path[:-1], path[-1], stop
        return found

    def _leg(
        self,
        totals: np.ndarray,
        start: float,
        times: np.ndarray,
        within: tuple[float, float],
        floors: np.ndarray,
    ) -> np.ndarray:
        from scipy.integrate import LSODA

        def rates(elapsed: float, flat: np.ndarray) -> np.ndarray:
            t = min(max(start + elapsed, within[0]), within[1])
            return self.evaluate(self.system.sources, t, flat.reshape(totals.shape)).ravel()

        spans, band = times - start, totals.shape[1] - 1
        solver = LSODA(
            rates, 0.0, totals.ravel(), spans[-1],
            rtol=_TOLERANCE, atol=floors.ravel(), lband=band, uband=band,
        )  # fmt: skip
        path: list[np.ndarray] = []
        for _ in range(_MAX_STEPS):
            solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < 1e100:
                break
            due = spans[len(path) : np.searchsorted(spans, solver.t, side="right")]
            path += [solver.dense_output()(span) for span in due]
            if len(path) == len(spans):
                return np.reshape(path, (-1, *totals.shape))
        raise ComputationError(
            f"The aggregated ODE blows up, or has no finite rate, at t = {start + solver.t:.6g}."
        )
