"""The times at which a run reports."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from odes.errors import InputError

MAX_OUTPUTS = 1_000_000


def output_times(end: float, outputs: int | ArrayLike, limit: int = MAX_OUTPUTS) -> np.ndarray:
    """That many times evenly spaced from 0 to `end`, or else exactly the times listed."""
    if isinstance(end, bool) or not isinstance(end, Real) or not 0 < float(end) < math.inf:
        raise InputError(f"time.end: expected a positive, finite number, not {end!r}.")
    try:
        times = np.array(outputs, dtype=float)
    except (TypeError, ValueError, OverflowError):
        times = np.empty(0)
    if times.ndim > 1 or not times.size:
        raise InputError("time.outputs: give a count, or a list of times.")
    count = times.size if times.ndim else float(times)
    if count > limit:
        raise InputError(f"time.outputs: {count:,.0f} is past the limit, {limit:,}. Ask for fewer.")
    if not times.ndim:
        if not (count >= 2 and count == int(count)):
            raise InputError(
                f"time.outputs: a count is a whole number, 2 or more, not {count:g}. "
                "For particular times, give a list."
            )
        return np.linspace(0.0, float(end), int(count))
    if (outside := times[~((times >= 0) & (times <= end))]).size:
        raise InputError(f"time.outputs: {outside[0]:g} is not between 0 and time.end, {end:g}.")
    if (np.diff(times) <= 0).any():
        raise InputError("time.outputs: list the times in increasing order, each once.")
    return times
