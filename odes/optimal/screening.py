"""Pontryagin's conditions hold at minima, at saddles and at states out of reach. These tell."""

import numpy as np

from odes.optimal.hamiltonian import Conditions

_SMALL = 1e-7


class Neighbourhood:
    """The problem to second order about a point, in units of the typical sizes."""

    def __init__(self, conditions: Conditions, point: np.ndarray) -> None:
        self.conditions, self.task, self.point = conditions, conditions.task, point
        residual, jacobian = conditions.linearise(point[None])
        units, prices = conditions.units, conditions.prices
        terms = conditions.terms(point[None], jacobian)[0]
        self.sloped = abs(residual[0]) > _SMALL * terms
        self.at_bound = (point == conditions.low) | (point == conditions.high)
        unit = np.maximum(conditions.unit, abs(point))
        unit[prices] = units.gain / units.rate / unit[conditions.states]
        finite = np.nan_to_num(jacobian[0], posinf=0, neginf=0)
        self.matrix = unit[:, None] * finite * unit / units.gain
        self.by_state = self.matrix[prices, conditions.states]
        self.by_control = self.matrix[prices, conditions.controls]
        self.discount = self.task.discount / units.rate
        state = point[conditions.states]
        self.lost = (state == 0) & (self.task.start != 0) & self.task.stocks.stock
        self.vanishing = bool((abs(state) < 1e-6 * units.states)[~self.task.stocks.absent].any())
        inert = ~self.by_control.any(axis=0) & ~self.sloped[conditions.controls]
        curved = self.matrix[conditions.controls, conditions.controls].any(axis=0)
        self.idle = inert & ~curved & self.lost.any()  # They act only on what is no longer there.

    @property
    def eigenvalues(self) -> np.ndarray:
        """Of the states that can be present, with the controls held constant."""
        there = ~self.task.stocks.absent
        return np.linalg.eigvals(self.by_state[np.ix_(there, there)])

    @property
    def stability(self) -> str:
        growth = self.eigenvalues.real.max(initial=-np.inf)
        return "marginal" if abs(growth) < 1e-9 else "stable" if growth < 0 else "unstable"

    @property
    def isolated(self) -> bool:
        """Whether no neighbouring point meets the conditions too."""
        free = ~self.at_bound
        matrix = self.matrix[np.ix_(free, free)]
        return bool(np.linalg.matrix_rank(matrix, rtol=1e-11) == len(matrix))

    @property
    def on_step(self) -> bool:
        """Whether the equations or the gain jump at the point."""
        return bool((self._steps() & ~self.sloped[self.conditions.weights]).any())

    @property
    def gain_terms(self) -> float:
        """How large the gain would be if its terms did not cancel."""
        shifted = self.point * (1 + 1e-3 * np.eye(len(self.point))[: self.conditions.weights.start])
        gains = self.conditions.gain(np.vstack([self.point, shifted]))[:, 0]
        return float(1e3 * np.nansum(abs(gains[1:] - gains[0])))

    def objection(self) -> str | None:
        """Why the point is not an optimum, if it is not."""
        if not self._attainable():
            return "no policy leads to it"
        if self._better_idle():
            return "on the way to it, another policy does better"
        if self._on_wrong_switch() or self._curves_up(0.0):
            return "it is a saddle, or the worst of its neighbours"
        return None

    def rewards_cycling(self, settings: np.ndarray) -> bool:
        """Whether to oscillate about the point, or to pulse to one of `settings`, does better.

        The first is the frequency test of Bittanti, Fronza and Guardabassi (1973).
        """
        pulses = np.tile(self.point, (len(settings) + 1, 1))
        pulses[1:, self.conditions.controls] = settings
        if self.conditions.weights.start == self.conditions.weights.stop:
            here, *there = self.conditions.hamiltonian(pulses)[:, 0]
            reach = 1 + abs(settings / self.conditions.units.controls).max(axis=1)
            if (np.array(there) - here > _SMALL * self.conditions.units.gain * reach).any():
                return True
        return any(self._curves_up(frequency) for frequency in np.geomspace(1e-3, 1e2, 41))

    def _attainable(self) -> bool:
        """Hautus's test: each growing disturbance must be one that the controls can steer."""
        absent = self.task.stocks.absent
        if self.point[self.conditions.states][absent].any():
            return False
        by_state = self.by_state[np.ix_(~absent, ~absent)]
        by_control = self.by_control[np.ix_(~absent, self.task.low < self.task.high)]
        for value in self.eigenvalues[self.eigenvalues.real > 1e-9]:
            pencil = np.hstack([value * np.eye(len(by_state)) - by_state, by_control])
            if np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-9 * max(1, abs(value)):
                return False
        return True

    def _better_idle(self) -> bool:
        """An idle control has no slope at the point, but it has one while the last fish remain."""
        if not self.idle.any():
            return False
        controls = self.conditions.controls
        decay = self.by_state[np.ix_(self.lost, self.lost)]
        slowest = np.linalg.eigvals(decay).real.max()
        shifted = (slowest + abs(slowest) / 10 + 1e-9) * np.eye(len(decay)) - decay
        remnant = np.linalg.matrix_power(np.linalg.inv(shifted), 4).sum(axis=1)
        mixed = self.matrix[controls, self.conditions.states][:, self.lost]
        slope = mixed @ (remnant / abs(remnant).max())
        setting = self.point[controls]
        room = np.where(slope > 0, setting < self.task.high, setting > self.task.low)
        return bool((self.idle & room & (abs(slope) > 1e-12)).any())

    def _on_wrong_switch(self) -> bool:
        """A best point can lie on a ridge of the Hamiltonian, but not in a crease or on a step."""
        weights, variables = self.conditions.weights, slice(self.conditions.weights.start)
        bend = np.sum(self.matrix[weights, variables] * self.matrix[variables, weights].T, axis=1)
        return bool((~self.at_bound[weights] & ((bend > 0) | self._steps())).any())

    def _steps(self) -> np.ndarray:
        """For each switch, whether its two sides differ here."""
        point = self.point.copy()
        point[self.conditions.weights] = 0.5
        jumps = self.conditions.jumps(point[None])[0]
        return abs(jumps) > _SMALL * self.conditions.units.gain

    def _curves_up(self, frequency: float) -> bool:
        """Whether a small allowed departure of this frequency gains, to second order."""
        from scipy.linalg import null_space

        conditions = self.conditions
        count = conditions.weights.start
        dynamics = self.matrix[conditions.prices, :count].astype(complex)
        dynamics -= (self.discount / 2 + 1j * frequency) * np.eye(len(dynamics), count)
        pinned = self.at_bound[:count].copy()
        pinned[conditions.states] |= self.lost | self.task.stocks.absent
        ridges = self.matrix[conditions.weights, :count][~self.at_bound[conditions.weights]]
        moves = null_space(np.vstack([dynamics, ridges])[:, ~pinned], rcond=1e-11)
        hessian = self.matrix[:count, :count][np.ix_(~pinned, ~pinned)]
        if not moves.size:
            return False
        curvature = np.linalg.eigvalsh(moves.conj().T @ hessian @ moves)[-1]
        return bool(curvature > _SMALL * (abs(moves).T @ abs(hessian) @ abs(moves)).max() + 1e-13)
