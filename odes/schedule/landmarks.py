"""Times that give a smooth formula away: its peaks, its troughs and its sudden rises.

Between two of them the formula is monotone, so whatever it does within a step shows at the step's
ends, where error control sees it.
"""

import numpy as np

from odes.schedule.cells import Cells

# A cell is resolved once the formula varies within it by less than this share of its largest size.
_RESOLVED = 0.25
# A rise is sudden if its middle is this many times as steep as its mean; a sine's is pi/2.
_SUDDEN = 8.0


def formula_landmarks(cells: Cells) -> np.ndarray:
    """Bounds lead the samples to every feature, however narrow."""
    largest = np.zeros(len(cells.table))
    samples = []
    while cells.low.size:
        for end in (cells.low, cells.high):
            (values,) = cells.values([cells.formula], end)
            np.fmax.at(largest, cells.probe, np.abs(values))
            samples.append((cells.probe, end, values))
        (bounds,) = cells.bounds([cells.formula])
        unresolved = bounds.high - bounds.low > _RESOLVED * largest[cells.probe]
        cells = cells.split(cells.divisible & unresolved)
    probes, times, values = map(np.concatenate, zip(*samples, strict=True))
    found = []
    for probe in range(len(largest)):
        own = probes == probe
        distinct, first = np.unique(times[own], return_index=True)
        found.append(sample_landmarks(distinct, values[own][first]))
    return np.concatenate(found)


def sample_landmarks(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The turning points of a sampled curve, and the middle of each sudden rise or fall."""
    finite = np.isfinite(values)
    times, values = times[finite], values[finite]
    if not values.any():
        return np.empty(0)
    # Rounding error must not pass for a wiggle.
    rises = np.diff(np.round(values / np.abs(values).max(), 10))
    moving = np.flatnonzero(rises)
    if not moving.size:
        return np.empty(0)
    turns = moving[:-1][np.diff(np.sign(rises[moving])) != 0] + 1
    ends = np.concatenate([[0], turns, [len(times) - 1]])
    travel = np.concatenate([[0], np.cumsum(np.abs(rises))])
    middle = np.searchsorted(travel, (travel[ends[:-1]] + travel[ends[1:]]) / 2).clip(1)
    steepness = np.abs(rises[middle - 1]) / (times[middle] - times[middle - 1])
    sudden = steepness * np.diff(times[ends]) > _SUDDEN * np.diff(travel[ends])
    return times[np.concatenate([turns, middle[sudden]])]
