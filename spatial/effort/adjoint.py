"""The total gain at the steady state as a function of the effort fields, and its gradient.

With rates(y, E) = 0 and gain G(y, E), the adjoint p solves -J' p = dG/dy. Then the gradient is
dG/dE + p . d(rates)/dE, for the price of one linear solve however many control volumes there are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy import sparse

from odes.errors import ComputationError
from spatial.linear.linearisation import Linearisation
from spatial.stationary import settle
from spatial.stationary.newton import largest
from spatial.system import System

_ITERATIONS = 60


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays have a row for each control volume."""

    efforts: np.ndarray
    y: np.ndarray
    gain: float
    gradient: np.ndarray  # by each effort
    prices: np.ndarray  # the worth of one more fish, of each state


class SustainedGain:
    """Each steady state is found by Newton's method from a nearby one, reusing its factors."""

    def __init__(self, system: System, gain: sp.Expr, controls: Sequence[str], least: np.ndarray):
        self.system, self.gain, self.controls = system, gain, tuple(controls)
        self.evaluations = 0
        self._by_variable = [gain.diff(sp.Symbol(name)) for name in [*system.states, *controls]]
        self._by_control = [each.diff(sp.Symbol(c)) for each in system.sources for c in controls]
        try:
            self._plenty = settle(self.under(least)).y
        except ComputationError as failure:
            raise ComputationError(
                "The problem may be unbounded: at the least effort there is no steady state. "
                f"{failure}"
            ) from None
        sizes = np.maximum(largest(self._plenty), 1e-6 * largest(system.start()))
        self._scales = np.where(sizes > 0, sizes, 1.0)
        self._solve: Callable[..., np.ndarray] | None = None

    def under(self, efforts: np.ndarray) -> System:
        return self.system.with_values(dict(zip(self.controls, efforts.T.copy(), strict=True)))

    def __call__(self, efforts: np.ndarray, near: Outcome | None = None) -> Outcome | None:
        """None if these efforts have no steady state."""
        self.evaluations += 1
        system = self.under(efforts)
        y = self._newton(system, self._plenty if near is None else self._restocked(near.y))
        if y is None:
            try:
                y = settle(system).y
            except ComputationError:
                return None
        outcome = self.at(efforts, y)
        return outcome if np.isfinite([outcome.gain, outcome.gradient.sum()]).all() else None

    def at(self, efforts: np.ndarray, y: np.ndarray) -> Outcome:
        """The gain and its gradient, given the steady state."""
        system, volumes = self.under(efforts), self.system.mesh.volumes[:, None]
        values = system.evaluate([self.gain, *self._by_variable], 0.0, system.densities(0.0, y))
        gain, by_state, by_effort = np.split(volumes * values, [1, 1 + y.shape[1]], axis=1)
        adjoint = np.zeros_like(y)
        self._solve = self._factorise(system, y)
        adjoint[system.free] = self._solve(by_state[system.free], "T")
        pressure = system.evaluate(self._by_control, 0.0, y).reshape(*y.shape, -1)
        gradient = by_effort + np.einsum("is,isc->ic", adjoint, pressure)
        return Outcome(efforts, y, float(gain.sum()), gradient, adjoint / volumes)

    def _newton(self, system: System, y: np.ndarray) -> np.ndarray | None:
        solve, previous = self._solve, np.inf
        for _ in range(_ITERATIONS):
            fresh, change = solve is None, np.zeros_like(y)
            solve = solve or self._factorise(system, y)
            change[system.free] = solve(system.rates(0.0, y)[system.free])
            step = float((largest(change) / self._scales).max())
            if not fresh and not step < min(previous / 3, 0.3):
                solve = None  # The old factors no longer serve.
                continue
            if not step < 1e3:
                return None
            y = np.where(system.signed, y + change, np.maximum(y + change, y / 20))
            if step < 1e-9:
                return y
            previous = step
        return None

    def _factorise(self, system: System, y: np.ndarray) -> Callable[..., np.ndarray]:
        from scipy.sparse.linalg import splu

        linear = Linearisation(system, system.source_jacobian(0.0, y), system.free, self._scales)
        shift = 1e-12 * linear.pace + linear.noise  # It leaves alone what the equations leave open.
        matrix = sparse.csc_array(shift * sparse.eye_array(linear.size) - linear.matrix)
        try:
            return splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}).solve
        except RuntimeError:
            return lambda side, transpose="N": np.full_like(side, np.nan)

    def _restocked(self, y: np.ndarray) -> np.ndarray:
        """Newton's method would leave an empty body of water empty, though it could recover."""
        bodies = self.system.mesh.bodies
        left, most = (
            np.column_stack([np.bincount(bodies, column) for column in abs(each).T])
            for each in (y, self._plenty)
        )
        return np.where((left < 1e-3 * most)[bodies], self._plenty, y)
