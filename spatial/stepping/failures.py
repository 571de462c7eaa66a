"""Why a run cannot go on, in words."""

import numpy as np

from odes.errors import ComputationError
from spatial.system import System

BLOWN = 1e150


def dead_end(system: System, t: float, y: np.ndarray, peaks: np.ndarray) -> ComputationError:
    """For a run whose steps have shrunk to nothing, or whose states have passed BLOWN."""
    describe = system.problem.scope.centres.describe
    sizes = np.abs(y).max(axis=0)
    starts = np.maximum(np.abs(system.start()).max(axis=0), 1e-6 * sizes)
    growth = np.nan_to_num(sizes / starts) * (sizes >= peaks)
    index = int(growth.argmax())
    if growth[index] > 10 or sizes[index] > BLOWN:
        place = describe(np.abs(y[:, index]) >= sizes[index] * (1 - 1e-9))
        return ComputationError(
            f"The solution blows up at t = {t:.6g}: {system.states[index]} has reached "
            f"{sizes[index]:.3g} {place}."
        )
    undefined = ~np.isfinite(system.evaluate(system.sources, t, y))
    for state, faulty in zip(system.states, undefined.T, strict=True):
        if faulty.any():
            return ComputationError(
                f"The equation for {state} has no finite value {describe(faulty)}, at t = {t:.6g}."
            )
    return ComputationError(
        f"No step can pass t = {t:.6g}: a rate blows up or becomes undefined there. Look for a "
        "division by zero, or the root or logarithm of a negative number."
    )


def stall(t: float, pace: float) -> ComputationError:
    return ComputationError(
        f"The run stalls at t = {t:.6g}, with steps of {pace:.1e}. The usual cause is a rate that "
        "jumps as a state crosses a threshold: smooth it with tanh."
    )
