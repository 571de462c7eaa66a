"""Why a trajectory cannot go on, in words."""

import numpy as np

from odes.display import spell_state
from odes.errors import ComputationError
from odes.integration.flow import Flow

_MAX_STEPS = 5_000_000
_MAX_SWITCHES = 50_000
# A busy spell may pass, so only this many in a row end the run.
_PATIENCE = 3


class Pace:
    """Gives up early on a run that at its present pace would take hours, or for ever."""

    def __init__(self, end: float) -> None:
        self.end = end
        self._steps = self._switches = self._slow_spells = 0
        self._steps_began = self._switches_began = 0.0

    def stepped(self, origin: float, time: float) -> None:
        self._steps += 1
        if self._steps < _MAX_STEPS // 1000:
            return
        t = origin + time
        # Steps that keep growing from a very short start will soon be long enough.
        growing = time > 2 * (self._steps_began - origin) >= 0
        slow = not growing and self.end - t > 1000 * (t - self._steps_began)
        self._slow_spells = self._slow_spells + 1 if slow else 0
        if self._slow_spells == _PATIENCE:
            raise ComputationError(
                f"Near t = {t:.6g} the steps are too short ever to reach t = {self.end:g}. "
                "Look for a rate that becomes infinite there, or shorten the run."
            )
        self._steps, self._steps_began = 0, t

    def switched(self, t: float) -> None:
        self._switches += 1
        if self._switches < _MAX_SWITCHES // 100:
            return
        if self.end - t > 100 * (t - self._switches_began):
            raise ComputationError(
                f"Near t = {t:.6g} the equations switch back and forth too fast to follow. "
                "Smooth the switch, for example with tanh."
            )
        self._switches, self._switches_began = 0, t


def relative_rates(flow: Flow, time: float, point: np.ndarray) -> np.ndarray:
    return flow.slope(time, point) / np.where(flow.logged, 1.0, point)


def breakdown(flow: Flow, time: float, point: np.ndarray) -> ComputationError:
    """The error for a point from which no step succeeds."""
    t, names, states = flow.origin + time, flow.equations.states, flow.states(point)
    growth = np.where(states == 0, 0.0, relative_rates(flow, time, point))
    undefined = ~np.isfinite(flow.slope(time, point))
    if undefined.any():
        cause = f"the rate of {names[undefined.argmax()]} is not a finite number"
    elif growth.max() * t > 1e6:
        return blow_up(names[growth.argmax()], t)
    else:
        cause = "a rate becomes infinite or undefined"
    place = spell_state(dict(zip(names, states, strict=True)), 6)
    return ComputationError(
        f"The solution cannot be followed past t = {t:.6g}, where {place}: {cause}. "
        "Look for a division by zero, or a root or logarithm of a negative number."
    )


def blow_up(state: str, t: float) -> ComputationError:
    return ComputationError(
        f"The solution blows up at t = {t:.6g}: {state} grows without bound. "
        "End the run earlier, or add a term that limits it."
    )
