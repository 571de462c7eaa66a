"""Newton's method for one step, with a linearisation that is kept for as long as it serves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial.stepping.workspace import Workspace

_LOOSEST, _TIGHTEST = 0.15, 0.003  # The iteration's error, as a share of the step's.
_MAX_ITERATIONS = 20
_SURVEY_EVERY = 5


@dataclass
class Memory:
    """What one solve leaves for the next."""

    time: float | None = None  # of the linearisation
    reach: float = 0.0  # of the factorisation
    age: int = 0
    stale: bool = True
    contraction: float = 0.5
    accuracy: float = _LOOSEST
    fastest: float = np.inf  # the steepest slope of the reaction
    rare_growth: float = 0.0
    surveyed: int = 0  # the steps until those two are due again
    iterations: int = 0
    wasted: float = 0.0  # iterations beyond the usual, in the last few dozen steps
    effort: int = 0


class Newton:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.memory = Memory()
        self.anchor = np.zeros(workspace.system.free.shape)  # where it was linearised
        _, self._last, self._moved = workspace.spare

    def solve(
        self, t: float, y: np.ndarray, base: np.ndarray, reach: float, allowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Improve y in place. Returns the last change and the residual before it, or None."""
        memory, workspace = self.memory, self.workspace
        drifted = not abs(reach - memory.reach) <= workspace.stale_reach * memory.reach
        if memory.stale or memory.age >= workspace.stale_age or drifted:
            self.anchor[:] = y
            memory.time, memory.reach, memory.age, memory.stale = t, reach, 0, False
            self._prepare()
            if memory.surveyed <= 0:
                values, slopes = workspace.glimpse(y)
                memory.fastest, memory.rare_growth = (
                    float(np.abs(slopes).max()),
                    _rare_growth(values, slopes),
                )
                memory.surveyed = _SURVEY_EVERY
        memory.surveyed -= 1
        memory.age += 1
        before = memory.iterations
        result = self._iterate(t, y, base, reach, allowed)
        wasted = max(memory.iterations - before - 3, 0) + 50 * (result is None and memory.age == 1)
        memory.wasted = 0.95 * memory.wasted + wasted
        if memory.wasted > workspace.patience():
            memory.effort, memory.wasted, memory.stale = memory.effort + 1, 0.0, True
        if result is None:
            memory.stale, memory.contraction = True, 0.5
        return result

    def forget(self) -> None:
        """After a jump, nothing that was learnt of the equations holds."""
        self.memory.stale, self.memory.surveyed = True, 0

    def heed(self, noisy: bool) -> None:
        """Error estimates magnify what an iteration leaves, and that can hold steps short."""
        self.memory.accuracy = min(
            max(self.memory.accuracy * (0.5 if noisy else 1.15), _TIGHTEST), _LOOSEST
        )

    def restore(self, memory: dict[str, Any], anchor: np.ndarray) -> None:
        vars(self.memory).update(memory)
        self.anchor[:] = anchor
        self._prepare()

    def _prepare(self) -> None:
        if self.memory.time is not None:
            self.workspace.effort = self.memory.effort
            self.workspace.linearise(self.memory.time, self.anchor)
            self.workspace.factor(self.memory.reach)

    def _iterate(
        self, t: float, y: np.ndarray, base: np.ndarray, reach: float, allowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        memory, workspace = self.memory, self.workspace
        weights = np.where(allowed > 0, 1 / allowed, 0.0)
        first = previous = np.inf
        # A contraction that is only remembered is trusted a little less at each step.
        contraction = min(max(1.3 * memory.contraction, abs(reach / memory.reach - 1)), 0.6)
        for count in range(_MAX_ITERATIONS):
            residual = workspace.residual(t, y, base, reach)
            correction = workspace.correction(residual)
            mix = self._mix(correction, weights) if count else 0.0
            sizes = workspace.move(y, correction, self._last, self._moved, mix)
            plain, size = (sizes * weights).max(axis=1).tolist()
            memory.iterations += 1
            if count == 0:
                first = size
            else:
                contraction = min(max(plain / previous, 0.3 * contraction), 0.9)
            if not size <= 10 * first < np.inf:
                return None
            if size * contraction / (1 - contraction) <= memory.accuracy:
                memory.contraction = contraction
                memory.stale = count >= 3 and memory.age > 1
                return self._moved, residual
            previous = size
        return None

    def _mix(self, correction: np.ndarray, weights: np.ndarray) -> float:
        """The last iterate's share in the blend with the least correction (Anderson, 1965)."""
        along, square = (self.workspace.overlap(correction, self._last) * weights * weights).sum(
            axis=1
        )
        return min(max(float(along / square), -10.0), 0.9) if 0 < square < np.inf else 0.0


def _rare_growth(y: np.ndarray, slopes: np.ndarray) -> float:
    """The fastest local growth where some state is under a thousandth of its largest value."""
    sizes = np.abs(y.T, order="C")
    rare = ((sizes > 0) & (sizes < 1e-3 * sizes.max(axis=1, keepdims=True))).any(axis=0)
    blocks = slopes[rare]
    if not len(blocks) or not np.isfinite(blocks).all():
        return 0.0
    diagonal = np.einsum("iss->is", blocks)
    bounds = (np.abs(blocks).sum(axis=2) - np.abs(diagonal) + diagonal).max(axis=1)
    likeliest = np.r_[np.argsort(-bounds)[:8], np.arange(0, len(blocks), len(blocks) // 16 + 1)]
    return float(np.linalg.eigvals(blocks[likeliest]).real.max())
