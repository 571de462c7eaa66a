"""A first look at a steady problem: where constant controls lead, across all their range.

It gives the problem's scales, the seeds for Newton's method, and a check on what that finds.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.optimal.sustained import Settled, Settler
from odes.optimal.task import Task

# How far, as a multiple of a control's present size, an infinite bound is explored.
FAR = 1e9


@dataclass(frozen=True)
class Units:
    """Typical sizes, against which a number is large or small."""

    states: np.ndarray
    controls: np.ndarray
    gain: float
    rate: float

    @property
    def prices(self) -> np.ndarray:
        return self.gain / self.rate / self.states


@dataclass(frozen=True)
class Survey:
    settled: Settled
    gains: np.ndarray
    sustained: np.ndarray  # the rows that are steady, above the floors, and have a finite gain
    units: Units

    @property
    def best(self) -> int:
        return int(np.argmax(np.where(self.sustained, self.gains, -np.inf)))


def survey(task: Task, settle: Settler) -> Survey:
    settled = settle(_settings(task))
    variables = [*task.states, *task.controls]
    points = np.hstack([settled.states, settled.controls])
    values = task.batch([task.gain, *(task.gain.diff(sp.Symbol(v)) for v in variables)])(points)
    gains = values[:, 0]
    # The gain's terms give its scale even where they cancel, as rents do under open access.
    terms = abs(gains) + np.nansum(abs(np.nan_to_num(values[:, 1:], posinf=0) * points), axis=1)
    alive = settled.steady & (settled.states != 0).any(axis=1)
    rows = alive if alive.any() else ~settled.runaway
    units = Units(
        _typical(settled.states[rows], task.start),
        _typical(settled.controls[rows], task.present),
        float(_typical(terms[rows, None], np.ones(1))[0]),
        float(_typical(settled.pace[rows, None], np.ones(1))[0]),
    )
    return Survey(settled, gains, _sustained(task, settled, gains), units)


def climb(task: Task, settle: Settler, seen: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The state and controls with the best steady gain near the survey's best, by sampling alone.

    This is for an optimum that derivatives cannot find: at a jump, or where a species just dies.
    """
    gain = task.batch([task.gain])
    random = np.random.default_rng(0)
    best = seen.best
    state, controls, most = seen.settled.states[best], seen.settled.controls[best], seen.gains[best]
    reach = np.maximum(abs(controls), seen.units.controls) / 2
    for _ in range(40 * len(controls)):
        moves = reach * random.uniform(-1, 1, (16 * len(controls), len(controls)))
        # A stock that is gone has to be put back, or no easing of the controls would revive it.
        near = np.where(state == 0, task.start, state)
        tried = settle(np.clip(controls + moves, task.low, task.high), near)
        gains = gain(np.hstack([tried.states, tried.controls]))[:, 0]
        gains = np.where(_sustained(task, tried, gains), gains, -np.inf)
        if gains.max() > most:
            row = gains.argmax()
            state, controls, most = tried.states[row], tried.controls[row], gains[row]
        reach = reach * 0.55 ** (1 / len(controls))
    return state, controls


def _sustained(task: Task, settled: Settled, gains: np.ndarray) -> np.ndarray:
    return settled.steady & (settled.states >= task.floor).all(axis=1) & np.isfinite(gains)


def _settings(task: Task) -> np.ndarray:
    axes = [_axis(*bounds) for bounds in zip(task.low, task.high, task.present, strict=True)]
    if len(axes) == 1:
        return axes[0][:, None]
    random = np.random.default_rng(0)
    count = min(150 * len(axes), 600)
    columns = []
    for axis, present in zip(axes, task.present, strict=True):
        special = random.choice([axis[0], axis[-1], present], count)
        columns.append(np.where(random.random(count) < 0.3, special, random.choice(axis, count)))
    return np.unique(np.column_stack(columns), axis=0)


def _axis(low: float, high: float, present: float) -> np.ndarray:
    """Even steps, and ever finer ones towards the lower bound, since bounds may be far too wide."""
    size = abs(present) or 1.0
    around = size * np.geomspace(0.1, 10, 13)
    if np.isfinite(high - low):
        shares = np.concatenate([np.linspace(0, 1, 49), np.geomspace(1e-9, 0.02, 24)])
        values = [low + (high - low) * shares, around, [high]]
    else:
        offsets = size * np.append(np.geomspace(1 / FAR, FAR, 55), 0)
        centre = np.clip(0, low, high)
        values = [centre + offsets, centre - offsets, around]
    return np.unique(np.clip(np.concatenate([*values, [present]]), low, high))


def _typical(rows: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """The upper quartile of each column's sizes that are not zero."""
    sizes = []
    for column, default in zip(abs(rows).T, abs(fallback), strict=True):
        column = column[np.isfinite(column) & (column > 0)]
        sizes.append(np.quantile(column, 0.75) if column.size else default or 1.0)
    return np.array(sizes)
