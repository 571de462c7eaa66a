"""Meeting a surface: when it happens, and which side to go on along."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from odes.integration.flow import ABOVE, BELOW, ON, SLIDING, Flow

# A gap smaller than this share of its terms is rounding error.
_SLACK = 1e-13
_SAMPLES = 7


def margins(flow: Flow, time: float, point: np.ndarray) -> np.ndarray:
    """For each surface, a number that is negative once the flow's side of it no longer holds."""
    gaps, sizes = flow.gaps(time, point)
    room = np.where(flow.sides, gaps * flow.sides, -np.abs(gaps)) + _SLACK * sizes
    if flow.sliding:
        shares = flow.shares(time, point)
        room[flow.sliding] = shares * (1 - shares) + 1e-10
    return room


def first_negative(
    watch: Callable[[np.ndarray], np.ndarray], low: float, high: float, depth: int = 8
) -> float | None:
    """The first time at which any column of `watch(times)` is negative. None is, at `low`."""
    times = np.linspace(low, high, _SAMPLES)
    values = watch(times)
    negative = (values[1:] < 0).any(axis=1)
    clear = int(negative.argmax()) if negative.any() else _SAMPLES - 1
    # Where a column bends by more than its height, it may dip below zero between two samples.
    bends = np.diff(values, 2, axis=0).clip(0).max(axis=0)
    for index in range(clear if depth else 0):
        dips = (values[index : index + 2].min(axis=0) < bends / 4) & (bends > 0)
        if dips.any() and (
            found := first_negative(watch, times[index], times[index + 1], depth - 1)
        ):
            return found
    if not negative.any():
        return None
    low, high = times[clear : clear + 2]
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (low, middle) if (watch(np.array([middle])) < 0).any() else (middle, high)
    return float(high)


def onto_surfaces(flow: Flow, time: float, point: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The point put exactly on each surface that it slides along or has just crossed.

    A stock that was fished to zero is then zero, and not a rounding error that could regrow.
    No coordinate moves by more than its `reach`.
    """
    point = point.copy()
    crossed = margins(flow, time, point) < 0
    for index, side in enumerate(flow.sides):
        if side == SLIDING or crossed[index] and side != ON:
            normal = flow.normals(time, point)[index]
            axis = np.argmax(np.abs(normal) * reach)
            change = flow.gaps(time, point)[0, index] / normal[axis]
            if abs(change) <= reach[axis]:
                point[axis] -= change
    return point


def choose_sides(flow: Flow, point: np.ndarray) -> Flow:
    """The flow that leads on from this point at the flow's origin."""
    gaps, sizes = flow.gaps(0.0, point)
    flow = replace(
        flow, sides=tuple(ABOVE if gap > 0 else ON if gap == 0 else BELOW for gap in gaps)
    )
    touching = np.flatnonzero(np.abs(gaps) <= 4 * _SLACK * sizes)
    # Where surfaces meet, the side of one can change the choice for another.
    for index in np.tile(touching, min(len(touching), 3)):
        flow = _with_side(flow, index, _side(flow, point, index, gaps[index]))
    return flow


def _side(flow: Flow, point: np.ndarray, index: int, gap: float) -> int:
    below, on, above = (
        _with_side(flow, index, side).gap_velocities(0.0, point)[index]
        for side in (BELOW, ON, ABOVE)
    )
    if gap == 0 and on == 0:
        return ON
    if flow.equations.surfaces[index].jumps and above <= 0 <= below and above < below:
        return SLIDING
    heading = (gap or on) if below < 0 < above else (above + below or gap or on)
    return ABOVE if heading > 0 else BELOW


def _with_side(flow: Flow, index: int, side: int) -> Flow:
    return replace(flow, sides=(*flow.sides[:index], side, *flow.sides[index + 1 :]))
