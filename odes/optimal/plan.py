"""States and controls on a grid of times, with three Radau stages in each interval."""

from dataclasses import dataclass, replace

import numpy as np

STAGES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
# Row j integrates the quadratic through the stages from the interval's start to stage j.
MATRIX = (STAGES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(np.vander(STAGES, increasing=True))


@dataclass(frozen=True)
class Plan:
    times: np.ndarray
    levels: np.ndarray  # a row for the first time, then one for each stage
    controls: np.ndarray  # a row for each time
    prices: np.ndarray | None = None  # a row for each time, in current value; None in a guess

    def on(self, times: np.ndarray) -> "Plan":
        """The plan carried to another grid, as a guess."""
        levels = resample(all_times(times), all_times(self.times), self.levels)
        return replace(
            self, times=times, levels=levels, controls=resample(times, self.times, self.controls)
        )


def stage_times(times: np.ndarray) -> np.ndarray:
    """The last of each interval is a little early, so that it comes before a jump at its end."""
    return (times[:-1, None] + np.outer(np.diff(times), np.minimum(STAGES, 1 - 1e-6))).ravel()


def all_times(times: np.ndarray) -> np.ndarray:
    """The time of each row of a plan's levels."""
    return np.append(times[0], stage_times(times))


def stage_controls(controls: np.ndarray) -> np.ndarray:
    shares = STAGES[None, :, None]
    values = (1 - shares) * controls[:-1, None] + shares * controls[1:, None]
    return values.reshape(-1, controls.shape[1])


def resample(new: np.ndarray, old: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(new, old, column) for column in rows.T])
