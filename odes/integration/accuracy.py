"""The error of a whole trajectory, found by following it twice.

Each step's error is controlled, but they add up over an oscillation and grow near a threshold.
The sum is about proportional to what a step is allowed, so the gap between a coarse run and a
fine one tells the fine one's error, and how much finer the next must be.
"""

import numpy as np

from odes.integration.logarithms import SMALLEST

# Step tolerances, first as multiples of the tolerance. Below the finest, rounding takes over.
_COARSE, _FINE = 10.0, 1 / 3
_LOOSEST, FINEST = 1e-4, 2.5e-13
# No run is asked to prove a smaller error than this, since the gap would be rounding.
_PROVABLE = 1e-11
# Runs further apart than this have parted ways, and their gap says nothing of either.
_PARTED = 0.1


def first_tolerances(tolerance: float) -> tuple[float, float]:
    """What a step is allowed in the coarse run, and in the fine one."""
    fine = min(max(_FINE * tolerance, FINEST), _LOOSEST)
    return fine * _COARSE / _FINE, fine


def next_tolerance(last: np.ndarray | float, excess: np.ndarray) -> np.ndarray:
    """For the run after one whose error was `excess` times too large."""
    wanted = last / np.clip(3 * excess, 10, 1e4)
    # Rounding spoils the proportion near the finest, so that is judged only from close by.
    return np.where(last < 50 * FINEST, FINEST, np.maximum(wanted, 10 * FINEST))


def allowed_error(tolerance: float) -> float:
    return max(tolerance, _PROVABLE)


def least_sizes(lowest: np.ndarray, highest: np.ndarray, logged: np.ndarray) -> np.ndarray:
    """The size that each state's error is relative to when the state itself is smaller.

    One that passes through zero, or ends there by a balance, has no relative accuracy near it.
    """
    share = np.where((lowest < 0) & (highest > 0), 1.0, 1e-3)
    return np.where(logged, 0.0, share * np.maximum(-lowest, highest))


def errors(
    coarse: np.ndarray, fine: np.ndarray, least: np.ndarray, ratio: np.ndarray | float
) -> np.ndarray:
    """The fine run's relative error at each time, given states as (..., times, states).

    `ratio` is of the runs' step tolerances. Only a third of it is counted on.
    """
    sizes = np.maximum(np.maximum(np.abs(coarse), np.abs(fine)), least + 1e20 * SMALLEST)
    gaps = (np.abs(coarse - fine) / sizes).max(axis=-1)
    parted = np.maximum.accumulate(gaps, axis=-1) > _PARTED
    return np.where(parted, gaps, gaps / np.clip(ratio / 3, 1, 300))


def shortfall(times: np.ndarray, error: np.ndarray, tolerance: float) -> str:
    """In words, for errors at these times that no run could bring within the tolerance."""
    first = times[np.argmax(error > allowed_error(tolerance))]
    if error.max() > _PARTED:
        lost = times[np.argmax(error > _PARTED)]
        size = f"by t = {lost:.6g} the values may have no correct digit"
    else:
        size = f"the relative error may reach {error.max():.0e}"
    return (
        f"time.tolerance = {tolerance:g} cannot be met at t = {first:.6g}, and {size}. Small "
        "errors grow in this run, as under chaos or near a threshold. Shorten it, or rely only "
        "on its general behaviour."
    )
