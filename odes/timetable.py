"""A parameter given as a table over time."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from odes.errors import InputError, ModelWarning


@dataclass(frozen=True, eq=False, init=False)
class Timetable:
    """Each value holds from its time until the next; if `linear`, straight lines join them.

    The first value also holds before the first time, and the last after the last. Unlike a plain
    function of time, a table tells the integrator exactly where it changes.
    """

    times: np.ndarray
    values: np.ndarray
    linear: bool

    def __init__(self, times: ArrayLike, values: ArrayLike, linear: bool = False) -> None:
        times, values = np.array(times, dtype=float), np.array(values, dtype=float)
        if times.ndim != 1 or times.shape != values.shape or not times.size:
            raise InputError("Timetable: give one value for each time, and at least one.")
        if not (np.isfinite(times).all() and np.isfinite(values).all()):
            raise InputError("Timetable: every time and value must be a finite number.")
        if (np.diff(times) <= 0).any():
            raise InputError("Timetable: the times must increase.")
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "linear", linear)

    def __call__(self, t: float) -> float:
        if self.linear:
            return float(np.interp(t, self.times, self.values))
        return float(self.values[max(int(self.times.searchsorted(t, "right")) - 1, 0)])


def warn_of_short_data(place: str, times: np.ndarray, end: float) -> None:
    if times[0] > 0 or times[-1] < end:
        message = (
            f"{place}: its data run from t = {times[0]:g} to {times[-1]:g}, and the run from 0 to "
            f"{end:g}. Beyond the data, the nearest record holds."
        )
        warnings.warn(message, ModelWarning, stacklevel=3)
