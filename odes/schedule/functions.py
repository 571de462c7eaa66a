"""Jumps and landmarks of a Python function of time, which can only be sampled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from odes.schedule.landmarks import sample_landmarks
from odes.timetable import Timetable

# Enough to see one day in a century, unless each sample is a large array.
_MOST_SAMPLES = 50_000
_FEWEST_SAMPLES = 1_000
_MOST_NUMBERS = 10_000_000


def function_stops(
    function: Callable[[float], Any], start: float, end: float
) -> tuple[np.ndarray, np.ndarray]:
    """The jumps and the landmarks. What fits between two samples is missed."""
    if isinstance(function, Timetable):
        if function.linear:
            return np.empty(0), function.times
        return function.times[1:][np.diff(function.values) != 0], np.empty(0)
    size = np.size(function(start))
    # Uneven weights, so that a change in one place is not cancelled by a change in another.
    weights = np.random.default_rng(0).uniform(1, 2, size)

    def level(t: float) -> float:
        return float(weights @ np.ravel(function(float(t))))

    count = int(np.clip(_MOST_NUMBERS // size, _FEWEST_SAMPLES, _MOST_SAMPLES))
    # Off the round numbers, where a periodic function would be caught at one phase.
    times = np.linspace(start, end, count)
    times[1:-1] += 0.3 * (times[1] - start) * np.sin(np.arange(count - 2))
    levels = np.array([level(t) for t in times])
    slopes = np.diff(levels) / np.diff(times)
    beside = np.pad(np.abs(slopes), 1, constant_values=np.inf)
    noise = 1e-9 * np.abs(levels).max()
    abrupt = np.abs(slopes) > 3 * np.minimum(beside[:-2], beside[2:])
    suspects = np.flatnonzero(abrupt & (np.abs(np.diff(levels)) > noise))
    found = np.array([_jump_within(level, times[i], times[i + 1]) for i in suspects])
    confirmed = suspects[np.isfinite(found)]
    # With its jumps taken out, a function that only jumps has no landmarks.
    rises = np.diff(levels, prepend=0.0)
    rises[confirmed + 1] = 0.0
    return found[np.isfinite(found)], sample_landmarks(times, np.cumsum(rises))


def _jump_within(level: Callable[[float], float], low: float, high: float) -> float:
    """Follow the half that changes more; nan if the change fades, as a smooth one does."""
    below, above = level(low), level(high)
    whole = abs(above - below)
    for _ in range(70):
        middle = (low + high) / 2
        value = level(middle)
        if abs(value - below) > abs(above - value):
            high, above = middle, value
        else:
            low, below = middle, value
        if abs(above - below) < 0.01 * whole:
            return np.nan
    return high
