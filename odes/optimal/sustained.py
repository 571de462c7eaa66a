"""The state that a fishery settles to under constant controls, for many controls at once."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from odes.optimal.task import Bounds, Task, named, pose
from odes.problem import Problem

_ITERATIONS = 250


@dataclass(frozen=True)
class Settled:
    """A row for each setting of the controls."""

    controls: np.ndarray
    states: np.ndarray  # the last reached, where it did not settle
    steady: np.ndarray  # whether it did
    growth: np.ndarray  # the largest real part of an eigenvalue there
    pace: np.ndarray  # the largest size of one
    runaway: np.ndarray  # whether a state grew without limit


class Settler:
    """Implicit Euler steps that lengthen until they are Newton's (Kelley and Keyes, 1998).

    Steps stay too short to climb a real unstable direction, so they pass saddles by. They do
    find the unstable focus inside a cycle; its `growth` is positive.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        slopes = [rate.diff(sp.Symbol(state)) for rate in task.rates for state in task.states]
        self._evaluate = task.batch([*task.rates, *slopes])

    def __call__(self, controls: np.ndarray, near: np.ndarray | None = None) -> Settled:
        """From the task's start; or, in far fewer steps, from a state `near` the answers."""
        count, stock = len(controls), self.task.floor >= 0
        states = np.tile(self.task.start if near is None else near, (count, 1))
        peak = np.maximum(abs(states), abs(self.task.start))
        caution = np.full(count, 4.0 if near is None else 1e-9)  # 1 / (step * pace)
        steady, runaway = np.zeros((2, count), bool)
        growth, pace = np.zeros((2, count))
        rows = np.arange(count)
        for _ in range(_ITERATIONS):
            old = states[rows]
            rates, jacobian = self._linearise(old, controls[rows])
            defined = np.isfinite(rates).all(axis=1)
            eigenvalues = np.linalg.eigvals(jacobian)
            growth[rows], pace[rows] = eigenvalues.real.max(axis=1), abs(eigenvalues).max(axis=1)
            climb = np.where(eigenvalues.imag == 0, eigenvalues.real, 0).max(axis=1)
            # At the top of a growth curve the slope is nil, though the state moves fast.
            speed = abs(np.nan_to_num(rates)) / np.where(peak[rows] > 0, peak[rows], np.inf)
            haste = np.maximum(pace[rows], speed.max(axis=1))
            shift = np.maximum(caution[rows] * np.where(haste > 0, haste, 1), 2 * climb)
            step = solve_each(shift[:, None, None] * np.eye(len(stock)) - jacobian, rates)
            new = np.where(stock, np.maximum(old + step, old / 10), old + step)
            states[rows] = np.where(defined[:, None], new, old)
            peak[rows] = np.maximum(peak[rows], abs(states[rows]))

            dwindling = (abs(new) < 1e-14 * peak[rows]) & (abs(new) <= abs(old))
            still = abs(step) <= 1e-11 * abs(old) + 1e-14 * peak[rows] * (climb <= 0)[:, None]
            steady[rows] = defined & still.all(axis=1) & (caution[rows] < 1e-8)
            runaway[rows] = (abs(new) > 1e30 * (1 + abs(self.task.start))).any(axis=1)
            calm = (abs(step) <= abs(old) / 2 + peak[rows] / 100).all(axis=1)
            caution[rows] = np.maximum(caution[rows] * np.where(calm, 0.4, 0.8), 1e-40)
            exhausted = (dwindling & self.task.stocks.exhaustible & ~still).any(axis=1)
            rows = rows[defined & ~steady[rows] & ~runaway[rows] & ~exhausted]
            if not rows.size:
                break
        states[abs(states) < 1e-13 * peak] = 0
        return Settled(controls, states, steady, growth, pace, runaway)

    def _linearise(self, states: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size, absent = states.shape[1], self.task.stocks.absent
        values = self._evaluate(np.hstack([states, controls]))
        jacobian = np.nan_to_num(values[:, size:], posinf=0, neginf=0).reshape(-1, size, size)
        # A species that can never arrive must not make the others' rest look unstable.
        jacobian[:, absent, :] = jacobian[:, :, absent] = 0
        return values[:, :size], jacobian


def with_start(problem: Problem, objective: str, controls: Bounds) -> Problem:
    """A steady problem needs no start. A state without one begins at its unfished level."""
    missing = [state for state in problem.model.states if state not in problem.initial]
    if not missing:
        return problem
    # From far above, so as to be clear of any threshold below which the stock dies out.
    plenty = replace(problem, initial={**dict.fromkeys(missing, 1e6), **problem.initial})
    task = pose(plenty, objective, controls)
    unfished = Settler(task)(np.clip(0, task.low, task.high)[None])
    levels = named(task.states, unfished.states[0] * unfished.steady[0])
    found = {state: levels[state] or 1.0 for state in missing}
    return replace(problem, initial={**found, **problem.initial})


def solve_each(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solve a stack of linear systems. A singular one gives a finite answer, not an error."""
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    rows = _positive(abs(matrices).max(axis=2, keepdims=True))
    columns = _positive(abs(matrices / rows).max(axis=1, keepdims=True))
    nudge = 1e-15 * np.diag(np.sqrt(np.arange(sides.shape[1]) + 2))
    with np.errstate(all="ignore"):
        scaled = np.linalg.solve(matrices / rows / columns + nudge, sides[..., None] / rows)
        return np.nan_to_num(scaled[..., 0] / columns[:, 0], posinf=0, neginf=0)


def _positive(sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 1e-300, sizes, 1.0)
