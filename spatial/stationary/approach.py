"""Following a start through time, just until Newton's method can tell where it is going."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from odes.errors import ComputationError
from spatial.linear import Linearisation
from spatial.stationary.laws import Laws
from spatial.stationary.newton import find_root, largest
from spatial.stepping import Stepper, Workspace
from spatial.stepping.course import Course
from spatial.system import System

_FOREVER = 1e30


@dataclass(frozen=True)
class Care:
    tolerance: float  # of the time steps
    near: float  # the longest leap to a steady state, as a share of each state's scale
    slow: float  # the speed below which a leap is worth trying
    window: int  # the steps over which an oscillation is looked for
    windows: int


HASTY = Care(tolerance=4e-3, near=0.25, slow=0.4, window=250, windows=40)
BRISK = Care(tolerance=5e-5, near=0.1, slow=0.16, window=400, windows=40)
CAREFUL = Care(tolerance=1e-6, near=1e-4, slow=3e-3, window=1000, windows=30)


@dataclass(frozen=True, eq=False)
class Arrival:
    """The path has come to `last`: beside the `root`, or circling it with this `swing`."""

    root: np.ndarray | None
    last: np.ndarray
    scales: np.ndarray
    swing: float | None = None


def scales_of(y: np.ndarray, peaks: np.ndarray | float = 0.0) -> np.ndarray:
    """Each state's size. One that is dying out is measured against what it once was."""
    sizes = np.maximum(largest(y), 0.02 * peaks)
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def approach(workspace: Workspace, y: np.ndarray, laws: Laws, care: Care) -> Iterator[Arrival]:
    """Yields each time the path comes to rest, or spends a whole window going in circles."""
    peaks, elapsed = largest(y), 0.0
    for _ in range(care.windows):
        stepper = _stepper(workspace, y, care.tolerance)
        horizon = _horizon(workspace.system, y)
        first, total, squares = y, np.zeros_like(y), np.zeros_like(y)
        marked, speed, travelled, began = elapsed, 0.0, np.zeros(len(peaks)), elapsed
        mark, marked_step = y, 0
        for step in range(1, care.window + 1):
            stepper.step()
            before, y = y, stepper.state()
            span, elapsed = began + stepper.t - elapsed, began + stepper.t
            peaks = np.maximum(peaks, stepper.peaks)
            scales = scales_of(y, peaks)
            if step > care.window // 5:
                travelled += _shift(y, before)
                total += span * y
                squares += span * y * y
            else:
                first, opened = y, elapsed
            if elapsed < 1.25 * marked and step < marked_step + 40:
                continue
            # How far it would go in as long again as it has run. That rises until a path slows.
            slower = speed
            speed = _distance(y, mark, scales) * elapsed / max(elapsed - marked, 1e-300)
            mark, marked, marked_step = y, elapsed, step
            if speed < 1e-9 or speed <= min(slower, care.slow):
                root = find_root(workspace, y, scales, laws, care.near)
                if root is not None:
                    yield Arrival(root, y, scales)
            if elapsed >= horizon:
                raise _unsettled(workspace, y, mark=before, elapsed=elapsed)
        if (_shift(y, first) / scales).sum() < 0.25 * (travelled / scales).sum():
            mean = total / (elapsed - opened)
            swing = np.sqrt(np.maximum(squares / (elapsed - opened) - mean**2, 0))
            root = find_root(workspace, mean, scales_of(mean), laws, None)
            yield Arrival(root, y, scales, float((largest(swing) / scales_of(mean)).max()))
    raise _unsettled(workspace, y, first, elapsed)


def _horizon(system: System, y: np.ndarray) -> float:
    """By this time, whatever can be told from rounding has run its course."""
    if not (slopes := system.source_jacobian(0.0, y)).any():
        mixing = Linearisation(system, slopes, system.free, scales_of(y)).mixing
        return 1e14 / mixing if mixing else _FOREVER
    return min(1e13 / float(np.abs(slopes).max()), _FOREVER)


def _stepper(workspace: Workspace, y: np.ndarray, tolerance: float) -> Stepper:
    system = workspace.system
    change = float(np.nan_to_num(largest(system.rates(0.0, y)) / scales_of(y), nan=1.0).max())
    moment = 1 / max(change, 1e-12)
    course = Course([(0.0, _FOREVER, 0.0, _FOREVER)], np.empty(0), [moment])
    stepper = Stepper(workspace, course, tolerance, y)
    stepper.clock.step = tolerance * moment
    return stepper


def _distance(a: np.ndarray, b: np.ndarray, scales: np.ndarray) -> float:
    return float((largest(a - b) / scales).max())


def _shift(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Summed over space for each state, so that the steps of an advancing front add up."""
    return np.abs(a - b).T @ np.ones(len(a))


def _unsettled(
    workspace: Workspace, y: np.ndarray, mark: np.ndarray, elapsed: float
) -> ComputationError:
    index = int((largest(y - mark) / scales_of(y)).argmax())
    return ComputationError(
        f"No steady state is in sight: at t = {elapsed:.3g}, {workspace.system.states[index]} has "
        f"reached {largest(y)[index]:.3g} and is still changing. Run it to see what it does."
    )
