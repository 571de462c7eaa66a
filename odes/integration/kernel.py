"""The explicit Runge-Kutta method DOP853 (Hairer, Norsett and Wanner 1993), for Numba.

It takes the steps that `march` would take on an easy trajectory, and gives up on any other.
"""

from collections.abc import Callable

import numpy as np
from numba import njit
from scipy.integrate import DOP853

from odes.integration.logarithms import LARGEST, SMALLEST

_STAGES = DOP853.n_stages
# The last row gives the new point, so its slope is the first stage of the next step.
_WEIGHTS = np.vstack([DOP853.A, DOP853.B])
_NODES = np.append(DOP853.C, 1.0)
_FIFTH, _THIRD = DOP853.E5.copy(), DOP853.E3.copy()
# Beyond about this many steps, an implicit method wins even in Python.
_MOST_STEPS = 1_000_000
_MOST_KINKS = 10_000

inlined = njit(inline="always", error_model="numpy")


@inlined
def follow(
    slopes: Callable,
    logged: tuple[bool, ...],
    point: np.ndarray,
    given: np.ndarray,
    stops: np.ndarray,
    tolerance: float,
    path: np.ndarray,
    extremes: np.ndarray,
) -> bool:
    """Fill a row of `path` at each stop. False if this trajectory needs more care.

    `slopes(t, point, given, out)` returns a number that changes when the point passes a kink.
    A row of `stops` is its time, and the window that formulas see on the way to it.
    The two rows of `extremes` are widened to each coordinate's least and greatest value.
    """
    size, end = len(logged), stops[-1, 0]
    stages, trial = np.empty((_STAGES + 1, size)), np.empty(size)
    t, step, steps, kinks = 0.0, 1e-3 * end * tolerance**0.125, 0, 0
    for row in range(len(stops)):
        stop, first, last = stops[row, 0], stops[row, 1], stops[row, 2]
        branch = slopes(min(max(t, first), last), point, given, stages[0])
        while t < stop:
            steps += 1
            hopeless = steps > 10_000 + _MOST_STEPS * t / end + 100 * row
            if hopeless or kinks > _MOST_KINKS or step <= 1e-15 * t:
                return False
            reach, bent, reached = min(step, stop - t), False, branch
            for stage in range(1, _STAGES + 1):
                for i in range(size):
                    trial[i] = point[i] + reach * _combined(_WEIGHTS[stage], stages, stage, i)
                time = min(max(t + _NODES[stage] * reach, first), last)
                reached = slopes(time, trial, given, stages[stage])
                bent |= reached != branch
            error = reach * _error(logged, point, trial, stages, tolerance)
            factor = 0.9 / np.sqrt(np.sqrt(np.sqrt(error)))
            # The error estimate is not to be trusted across a kink, unless the step is very short.
            if not error < 1 or bent and reach > 1e-9 * end:
                step = reach * (min(factor, 0.5 if bent else 1.0) if factor > 0.2 else 0.2)
                continue
            for i in range(size):
                sinking = abs(trial[i]) < min(abs(point[i]), 1e10 * SMALLEST)
                if trial[i] > np.log(LARGEST) if logged[i] else sinking or abs(trial[i]) > LARGEST:
                    return False
                point[i], stages[0, i] = trial[i], stages[_STAGES, i]
                extremes[0, i] = min(extremes[0, i], trial[i])
                extremes[1, i] = max(extremes[1, i], trial[i])
            t = stop if reach == stop - t else t + reach
            step = step if reach < step else reach * min(factor, 2.0 if bent else 10.0)
            branch, kinks = reached, kinks + bent
        for i in range(size):
            path[row, i] = point[i]
    return True


@inlined
def _combined(weights: np.ndarray, stages: np.ndarray, count: int, i: int) -> float:
    total = 0.0
    for stage in range(count):
        total += weights[stage] * stages[stage, i]
    return total


@inlined
def _error(
    logged: tuple[bool, ...], old: np.ndarray, new: np.ndarray, stages: np.ndarray, tolerance: float
) -> float:
    """For a step of unit length, as a share of what is allowed."""
    fifth = third = 0.0
    for i in range(len(logged)):
        size = max(abs(old[i]), abs(new[i]))
        allowed = tolerance + 2e-14 * size if logged[i] else tolerance * size + SMALLEST
        fifth += (_combined(_FIFTH, stages, _STAGES + 1, i) / allowed) ** 2
        third += (_combined(_THIRD, stages, _STAGES + 1, i) / allowed) ** 2
    if not fifth + third < np.inf:
        return np.inf
    return fifth / np.sqrt((fifth + 0.01 * third) * len(logged)) if fifth else 0.0
