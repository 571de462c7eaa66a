"""The smooth vector field that holds from one restart of the integrator to the next."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from odes.integration.equations import Equations, Function
from odes.integration.logarithms import LOWEST_LOGARITHM
from odes.integration.sliding import blend, sliding_shares
from odes.problem import Problem

BELOW, ON, ABOVE, SLIDING = -1, 0, 1, 2


@dataclass(frozen=True, eq=False)
class Flow:
    """A point holds each state, or the logarithm of its size where `signs` is not zero.

    Time is counted from `origin`, so that steps just after a restart can be as short as they need.
    Formulas see it held within `window`. `sides` has an entry for each surface.
    """

    problem: Problem
    equations: Equations
    signs: np.ndarray
    origin: float
    window: tuple[float, float]
    sides: tuple[int, ...]

    @classmethod
    def through(cls, problem: Problem, states: np.ndarray) -> tuple["Flow", np.ndarray]:
        """A flow at t = 0, its sides not yet chosen, and the point that stands for the states."""
        equations = Equations.of(problem, states != 0)
        signs = np.sign(states) * equations.logged
        flow = cls(problem, equations, signs, 0.0, (0.0, 0.0), (ON,) * len(equations.surfaces))
        return flow, np.where(signs, np.log(np.abs(states)), states)

    @cached_property
    def logged(self) -> np.ndarray:
        return self.signs != 0

    @cached_property
    def sliding(self) -> list[int]:
        return [index for index, side in enumerate(self.sides) if side == SLIDING]

    def states(self, points: np.ndarray) -> np.ndarray:
        return np.where(self.logged, self.signs * np.exp(points), points)

    def slope(self, time: float, point: np.ndarray) -> np.ndarray:
        given = self._given(time, point)
        slope = self._evaluate(self.equations.slopes, given)
        if math.isfinite(slope.sum()):
            return slope
        # A locked branch may be undefined beyond its surface, as in sqrt(max(x, 0)).
        slope = np.array(self.equations.unlocked_slopes(*given, *self._locks[0]))
        absent = (point == 0) & ~self.logged
        if (absent & np.isnan(slope)).any():
            # x*log(K/x) is undefined at zero, but its limit says that x stays there.
            nearby = self._given(time, np.where(absent, 1e-100, point))
            limit = np.array(self.equations.unlocked_slopes(*nearby, *self._locks[0]))
            slope[absent & np.isnan(slope) & (np.abs(limit) < 1e-80)] = 0.0
        return slope

    def outputs(self, time: float, point: np.ndarray) -> np.ndarray:
        return self._evaluate(self.equations.outputs, self._given(time, point))

    def jacobian(self, time: float, point: np.ndarray) -> np.ndarray:
        """Of the slopes by the point's coordinates."""
        given = self._given(time, point)
        matrix = self._evaluate(self.equations.jacobian, given).reshape(len(point), -1)
        matrix = np.nan_to_num(matrix * self._stretch(given), posinf=0.0, neginf=0.0)
        if self.sliding:
            # The shares move so as to cancel any motion off the surfaces.
            corners, shares = self._corners(self.equations.slopes, given), self._shares(given)
            pushes = [blend(corners, shares + unit) for unit in np.eye(len(shares))]
            push = np.nan_to_num(pushes - blend(corners, shares)).T
            normals = np.nan_to_num(self._gradients(given)[0][self.sliding])
            matrix -= push @ np.linalg.pinv(normals @ push) @ normals @ matrix
        return matrix

    def magnitudes(self, time: float, point: np.ndarray, durations: np.ndarray) -> np.ndarray:
        """The size of the terms that go into each coordinate's change over these durations."""
        given = self._given(time, point)
        sizes = states = np.abs(given[: len(point)])
        # Twice, since the rounding in one state reaches the states that it drives.
        for _ in range(2):
            terms = np.array(self.equations.magnitudes(*given, *self._locks[-1], *sizes))
            changes = np.where(np.isfinite(terms), durations * terms, 0.0)
            sizes = np.maximum(states, changes)
        return changes

    def gaps(self, time: float, point: np.ndarray) -> np.ndarray:
        """Two rows: each surface's gap, and the magnitude of its terms."""
        return np.array(self.equations.gaps(*self._given(time, point), *self._locks[0])).reshape(
            2, -1
        )

    def normals(self, time: float, point: np.ndarray) -> np.ndarray:
        return self._gradients(self._given(time, point))[0]

    def gap_velocities(self, time: float, point: np.ndarray) -> np.ndarray:
        normals, drifts = self._gradients(self._given(time, point))
        return normals @ self.slope(time, point) + drifts

    def shares(self, time: float, point: np.ndarray) -> np.ndarray:
        """For each surface being slid along, the share of the time spent above it."""
        return self._shares(self._given(time, point))

    @cached_property
    def _constants(self) -> list[np.float64]:
        return [*np.array([*self.problem.constants.values()])]

    @cached_property
    def _locks(self) -> list[list[float]]:
        """The locks for each choice of sides of the surfaces being slid along."""
        choices = ((BELOW, ABOVE) if side == SLIDING else (side,) for side in self.sides)
        return [
            [float(side == place) for place in (ABOVE, ON) for side in sides]
            for sides in product(*choices)
        ]

    def _given(self, time: float, point: np.ndarray) -> list:
        sizes = np.exp(np.maximum(point, LOWEST_LOGARITHM))
        states = np.where(self.logged, self.signs * sizes, point)
        t = self._held(self.origin + time)
        return [*states, np.float64(t), *self._functions(t), *self._constants]

    def _held(self, t: float) -> float:
        return min(max(t, self.window[0]), self.window[1])

    def _functions(self, t: float) -> list[np.float64]:
        return [np.float64(function(t)) for function in self.problem.functions.values()]

    def _stretch(self, given: list) -> np.ndarray:
        """Each state's derivative by its coordinate."""
        return np.where(self.logged, given[: len(self.signs)], 1.0)

    def _evaluate(self, function: Function, given: list) -> np.ndarray:
        if self.sliding:
            return blend(self._corners(function, given), self._shares(given))
        return np.array(function(*given, *self._locks[0]))

    def _corners(self, function: Function, given: list) -> np.ndarray:
        values = np.array([function(*given, *locks) for locks in self._locks])
        return values.reshape(*[2] * len(self.sliding), values.shape[1])

    def _shares(self, given: list) -> np.ndarray:
        normals, drifts = self._gradients(given)
        corners = self._corners(self.equations.slopes, given)
        return sliding_shares(corners @ normals[self.sliding].T + drifts[self.sliding])

    def _gradients(self, given: list) -> tuple[np.ndarray, np.ndarray]:
        """Each gap's derivatives by the coordinates, and its rate of change at a fixed point."""
        count = len(self.signs)
        matrix = np.reshape(
            self.equations.gap_gradients(*given, *self._locks[0]), (len(self.sides), -1)
        )
        drifts = matrix[:, count]
        if self.equations.gaps_hold_functions:
            reach = 1e-7 * (self.window[1] - self.window[0])
            before, after = self._held(given[count] - reach), self._held(given[count] + reach)
            rises = np.subtract(self._functions(after), self._functions(before))
            drifts = drifts + matrix[:, count + 1 :] @ rises / (after - before)
        return matrix[:, :count] * self._stretch(given), drifts
