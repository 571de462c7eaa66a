"""Which steady state a start leads to.

Newton's method alone finds any root, stable or not, in any basin. So a hasty run goes first, and
Newton only finishes its journey. If that ends anywhere but at a stable state, the path matters: it
is followed again with care, and nudged off each unstable state that it comes to rest on.
Only where there can be just one stable state is the run left out.
"""

from dataclasses import dataclass, replace

import numpy as np

from odes.errors import ComputationError, InputError
from spatial.linear import Linearisation, Mode, leading_mode
from spatial.stationary.approach import BRISK, CAREFUL, HASTY, Arrival, approach, scales_of
from spatial.stationary.crowding import cooperates, crowded_guess
from spatial.stationary.laws import Laws
from spatial.stationary.newton import find_root, largest
from spatial.stepping import Workspace, choose
from spatial.system import System

_NUDGE, _MAX_NUDGES = 0.01, 12
_CHEAP = 3000  # Unknowns whose run takes a moment, even with shorter steps.


@dataclass(frozen=True, eq=False)
class Rest:
    """Unknowns whose rates vanish, and the disturbance of them that grows fastest."""

    y: np.ndarray
    mode: Mode
    caveat: str = ""


def settle(
    system: System,
    guess: np.ndarray | None = None,
    *,
    absent: np.ndarray | None = None,
    workspace: Workspace | None = None,
) -> Rest:
    """The steady state that the start leads to; with a `guess`, the stable one nearest to that.

    States marked `absent` start at zero, and their invasion does not count against stability.
    """
    require_autonomous(system)
    present = np.ones(len(system.states), bool) if absent is None else ~absent
    y = (system.start() if guess is None else guess) * present
    laws = Laws.of(system, y, scales_of(y))
    search = _Search(workspace or choose(system), laws, present)
    if guess is not None:
        root = find_root(search.workspace, y, scales_of(y), laws, None)
        if (
            root is not None
            and (rest := search.judge(root, scales_of(y))).mode.stability == "stable"
        ):
            return rest
    return search.from_above(y) or search.hastily(y) or search.carefully(y)


def require_autonomous(system: System) -> None:
    if not system.autonomous:
        places = [field.place for field in system.fields if field.varies_in_time]
        raise InputError(
            f"{places[0] if places else 'model.equations'} changes in time, so there is no steady "
            "state. Give it a constant value, or run the scenario instead."
        )


@dataclass(frozen=True, eq=False)
class _Search:
    workspace: Workspace
    laws: Laws
    present: np.ndarray

    def judge(self, root: np.ndarray, scales: np.ndarray) -> Rest:
        linear = Linearisation.at(self.workspace, root, scales).within(self.present)
        mode = leading_mode(linear, 1e-2 if linear.large else 1e-7)
        if mode.stability == "marginal" and mode.error > 1e-5 * linear.pace + 10 * linear.noise:
            doubt = f"{mode.rate.real:.2g} give or take {mode.error:.2g}"
            return Rest(root, mode, f"Stability is undecided: disturbances grow at {doubt}.")
        return Rest(root, mode)

    def from_above(self, y: np.ndarray) -> Rest | None:
        system, empty = self.workspace.system, np.zeros_like(y)
        if not (y.any() and self.present.all() and cooperates(system, empty)):
            return None
        if (guess := crowded_guess(system, scales_of(y))) is None:
            return None
        scales = scales_of(guess, largest(y))
        root = find_root(self.workspace, guess, scales, self.laws, None)
        if root is None or not all(cooperates(system, at) for at in (root, np.maximum(root, y))):
            return None
        rest = self.judge(root, scales)
        return rest if rest.mode.stability == "stable" else None

    def hastily(self, y: np.ndarray) -> Rest | None:
        care = BRISK if y.size <= _CHEAP else HASTY
        try:
            arrival = next(approach(self.workspace, y, self.laws, care))
        except ComputationError:
            return None
        if arrival.root is None or arrival.swing is not None:
            return None
        rest = self.judge(arrival.root, arrival.scales)
        return rest if rest.mode.stability == "stable" or self._only_mixes() else None

    def carefully(self, y: np.ndarray) -> Rest:
        left: list[np.ndarray] = []
        for _ in range(_MAX_NUDGES):
            rest, arrival = self._follow(y)
            if rest.mode.stability != "unstable" or arrival.swing is not None:
                if left and not rest.caveat:
                    caveat = (
                        "The start itself leads to an unstable state, as it does where a stock is "
                        "absent or perfectly even. This is where a small disturbance of that ends."
                    )
                    return replace(rest, caveat=caveat)
                return rest
            visits = sum((largest(rest.y - seen) < 1e-6 * arrival.scales).all() for seen in left)
            if visits == 2:
                break
            left.append(rest.y)
            y = self._nudged(rest, arrival, (-1) ** visits)
        return replace(rest, caveat="No stable state was found: disturbances of this one grow.")

    def _follow(self, y: np.ndarray) -> tuple[Rest, Arrival]:
        swing = np.inf
        for arrival in approach(self.workspace, y, self.laws, CAREFUL):
            if arrival.swing is None:
                assert arrival.root is not None
                return self.judge(arrival.root, arrival.scales), arrival
            if np.isfinite(swing):
                fading = arrival.swing < 0.95 * swing
                if arrival.root is None and not fading:
                    raise ComputationError(
                        "The stock keeps oscillating, and no steady state was found among its "
                        "cycles. Run the scenario to see them."
                    )
                rest = None if arrival.root is None else self.judge(arrival.root, arrival.scales)
                if rest and not fading:
                    return replace(rest, caveat=_CYCLING[rest.mode.stability]), arrival
                if rest and rest.mode.stability == "stable" and arrival.swing < 0.1:
                    return rest, arrival
            swing = arrival.swing
        raise AssertionError("a path that does not end is an error")

    def _nudged(self, rest: Rest, arrival: Arrival, turn: int) -> np.ndarray:
        """Along the growing mode: up from empty water, and otherwise the way the path leans."""
        shape = rest.mode.shape / (largest(rest.mode.shape) / arrival.scales).max()
        lean = shape[rest.y == 0].sum() or np.sum(
            shape * (arrival.last - rest.y) / arrival.scales**2
        )
        y = rest.y + turn * np.copysign(_NUDGE, lean) * shape
        return self.laws.restore(np.where(self.workspace.system.signed, y, np.maximum(y, 0)))

    def _only_mixes(self) -> bool:
        """Whether the totals alone fix the steady state."""
        system = self.workspace.system
        joined = all((each.forward * each.backward).all() for each in system.operators(0.0))
        return joined and len(self.laws.weights) == len(system.states)


_CYCLING = {
    "unstable": "The stock does not settle: it keeps cycling around this unstable state.",
    "marginal": "The stock does not settle: it keeps cycling around this state.",
    "stable": "This state is stable, but the stock still cycles around it, and may never settle.",
}
