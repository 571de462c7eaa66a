"""SciPy's DOP853 and Radau as one stepper, which takes whichever suits the moment."""

from typing import Any

import numpy as np

from odes.integration.flow import Flow
from odes.integration.logarithms import SMALLEST

EPSILON = float(np.finfo(float).eps)
# An explicit step that outlasts the fastest decay by this factor is held back by stability.
STIFF = 1.5
_FINEST = 101 * EPSILON


def explicit_tolerance(tolerance: Any) -> Any:
    """What one explicit step may add to the error, leaving room for many steps."""
    return np.maximum(tolerance / 10, _FINEST)


class Stepper:
    """Holds each state to a relative error, however small the state, as far as rounding allows."""

    flow: Flow
    solver: Any

    def __init__(self, tolerance: float, step: float) -> None:
        self.tolerance = tolerance
        self.step = step
        self.implicit = False
        self._recent: list[float] = []
        self._patience = 20

    def start(self, flow: Flow, time: float, point: np.ndarray) -> None:
        from scipy.integrate import DOP853, Radau

        self.flow = flow
        # Radau's own estimate of its error is already far too large.
        tolerance = self.tolerance if self.implicit else explicit_tolerance(self.tolerance)
        method, options = (Radau, {"jac": self._jacobian}) if self.implicit else (DOP853, {})
        self.solver = method(
            flow.slope, time, point, np.inf, first_step=self.step, rtol=tolerance, **options
        )
        self.solver.rtol = np.where(flow.logged, _FINEST, tolerance)
        self._absolute = np.where(flow.logged, tolerance, SMALLEST)

    def advance(self, limit: float) -> bool:
        """Take one step, not past `limit`. False if no step is short enough."""
        solver = self.solver
        solver.t_bound, solver.status = limit, "running"
        solver.atol = self._absolute + self._rounding()
        try:
            solver.step()
        except ValueError:
            # Radau's linear algebra refuses values that are not finite.
            if not self.implicit:
                raise
            return False
        if solver.status == "failed":
            return False
        self.step = max(solver.step_size, self.step) if solver.t == limit else solver.step_size
        self._recent.append(solver.step_size)
        return True

    def review(self) -> None:
        """Every so often, change to the other method if that would take longer steps."""
        if len(self._recent) < (20 if self.implicit else self._patience):
            return
        time, point = self.solver.t, self.solver.y
        decay = -np.linalg.eigvals(self._jacobian(time, point)).real.min()
        stiff = bool(np.max(self._recent[-20:]) * decay > STIFF)
        self._recent.clear()
        if stiff != self.implicit:
            # Each return makes the next trial wait longer, so a close race costs little.
            self._patience = self._patience if stiff else min(2 * self._patience, 500)
            self.implicit = stiff
            self.start(self.flow, time, point)

    def _jacobian(self, time: float, point: np.ndarray) -> np.ndarray:
        matrix = self.flow.jacobian(time, point)
        # Cut an absent species off, or rounding in the linear algebra would introduce it.
        absent = (point == 0) & ~self.flow.logged
        if absent.any():
            absent &= self.flow.slope(time, point) == 0
            matrix[absent] = matrix[:, absent] = 0.0
        return matrix

    def _rounding(self) -> np.ndarray | float:
        """The error that no step can avoid, which matters for a state that is zero by balance."""
        if self.flow.logged.all():
            return 0.0
        memory = 1 / np.abs(np.diag(self.solver.J)) if self.implicit else np.inf
        durations = np.minimum(min(self.step, self.solver.t_bound - self.solver.t), memory)
        return 20 * EPSILON * self.flow.magnitudes(self.solver.t, self.solver.y, durations)
