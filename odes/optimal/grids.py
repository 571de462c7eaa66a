"""Grids of times for a path: a first one, and a finer one where a plan calls for it."""

from itertools import pairwise

import numpy as np

from odes.optimal.collocation import control_sizes
from odes.optimal.dynamics import Dynamics
from odes.optimal.plan import STAGES, Plan
from odes.optimal.task import Task
from odes.schedule import find_stops

# The weights that carry the quadratic through an interval's stages back to its start.
_TO_START = np.linalg.inv(np.vander(STAGES, increasing=True))[0]
_SLIVER = 1e-6  # of a season, or of the horizon
_LOCAL_ERROR = 1e-4
# After this many e-foldings of the discount, a control counts for too little to be resolved.
VISIBLE = 7.0


def first_grid(task: Task, begin: float, end: float, intervals: int) -> np.ndarray:
    """Even steps, finer at the ends where the transients are, and stops at the seasons."""
    edge = (end - begin) / intervals * 3.0 ** -np.arange(1, 5)
    functions = task.problem.functions.values()
    stops = find_stops([*task.rates, task.gain], begin, end, task.constants, functions)
    # A sliver before each jump lets the control jump too.
    seasons = np.diff([begin, *stops.jumps, end])
    slivers = stops.jumps - _SLIVER * np.minimum(seasons[:-1], seasons[1:])
    kept = np.unique([begin, end, *stops.jumps, *slivers, *stops.landmarks])
    even = np.concatenate([np.linspace(begin, end, intervals + 1), begin + edge, end - edge])
    nearest = kept[np.rint(np.interp(even, kept, range(len(kept)))).astype(int)]
    return np.union1d(kept, even[abs(even - nearest) > edge[-1] / 2])


def _local_errors(dynamics: Dynamics, plan: Plan, size: float) -> np.ndarray:
    """For each interval, how far the slopes at its start are from what its stages imply."""
    steps = np.diff(plan.times)
    stages = dynamics.at_stages(plan)[0].reshape(len(steps), 3, -1)
    starts = dynamics.at(plan.times[:-1] + 1e-6 * steps, plan.levels[:-1:3], plan.controls[:-1])[0]
    with np.errstate(all="ignore"):
        missed = abs(starts - _TO_START @ stages) * steps[:, None]
        missed[:, -1] *= dynamics.discounts(plan.times)[::3]
        unit = np.where(dynamics.logged, 1, abs(plan.levels).max(axis=0))
        return np.nan_to_num(missed / [*unit, size / 10]).max(axis=1)


def finer_grid(dynamics: Dynamics, plan: Plan, size: float) -> np.ndarray:
    """Each interval that counts halved, and cut further at a switch or a large error."""
    task, times = dynamics.task, plan.times
    sizes = np.minimum(control_sizes(task, plan), task.high - task.low)
    switching = (abs(np.diff(plan.controls, axis=0)) > (sizes[:-1] + sizes[1:]) / 10).any(axis=1)
    switching |= (sizes[:-1] > 10 * sizes.min(axis=0)).any(axis=1)  # within a spike
    parts = np.where(np.convolve(switching, np.ones(3), "same") > 0, 5, 2)
    seen, shares = visibility(task, times)[:-1], np.diff(times) / np.ptp(times)
    parts[(shares < 2 * _SLIVER) | (seen < 1e-2)] = 1
    # A local error is of order four in the step.
    errors = np.minimum(seen * _local_errors(dynamics, plan, size), 1)
    parts = np.maximum(parts, np.ceil((errors / _LOCAL_ERROR) ** 0.25) * (shares > _SLIVER / 1e3))
    pieces = (
        np.linspace(a, b, int(count), endpoint=False)
        for (a, b), count in zip(pairwise(times), parts, strict=True)
    )
    return np.concatenate([*pieces, times[-1:]])


def visibility(task: Task, times: np.ndarray) -> np.ndarray:
    """How much errors matter at each time: fully at first, and later as little as the discount."""
    return np.exp(np.minimum(0, 1.5 * VISIBLE - task.discount * (times - times[0])))
