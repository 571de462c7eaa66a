"""The array operations that a time step is made of, in NumPy and SuperLU."""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spatial.accounts import Ledger
from spatial.stepping.factors import factorise
from spatial.system import System, block_diagonal


class Budget(NamedTuple):
    """For each body of water: what a step's equations leave unbalanced, and how to restore it."""

    defect: np.ndarray  # (bodies, states): the residual's sum
    response: np.ndarray  # (bodies, states, states): its fall as each state grows by its own size
    lowest: np.ndarray  # (states,): the least value, before any was raised to the bound
    lowest_at: np.ndarray  # (states,): its control volume, numbered as in the mesh
    around_lowest: np.ndarray  # (states, states): every state there


class Workspace:
    """Solves a step's equation, y = base + reach * rates(t, y), by sparse factorisation.

    It needs no compiler, so it serves small problems. Subclasses replace its operations, and may
    keep their arrays in another order: `pack` and `unpack` convert.
    """

    name = "direct"
    stale_reach = 0.3  # The relative change in reach that is worth a new factorisation.
    stale_age = 20  # The steps after which there is one anyway.

    def __init__(self, system: System, ledger: Ledger | None = None) -> None:
        self.system, self.ledger = system, ledger
        self.volumes = system.mesh.volumes[:, None]
        self.bodies = system.mesh.bodies
        self.spare = np.empty((3, *system.free.shape))  # Nothing here outlasts a step.
        self.effort = 0  # How much more than the least `factor` is to spend on its accuracy.
        self._operators: list = []

    def compilation(self) -> tuple[bool, float]:
        """Whether a kernel had to be compiled, and the seconds spent compiling or loading."""
        return False, 0.0

    def patience(self) -> float:
        """The wasted iterations that would pay for more `effort`, if that could help."""
        return np.inf

    def paced(self) -> AbstractContextManager[None]:
        """What a step runs within."""
        return nullcontext()

    def twin(self) -> "Workspace":
        """Another workspace for the same system, which shares what it can."""
        return type(self)(self.system, self.ledger)

    def pack(self, y: np.ndarray) -> np.ndarray:
        return y.copy()

    def unpack(self, y: np.ndarray) -> np.ndarray:
        return y.copy()

    def linearise(self, t: float, y: np.ndarray) -> None:
        self.slopes = self.system.source_jacobian(t, y)
        operators = self.system.operators(t)
        if operators != self._operators:
            self._operators, self._transport = operators, self.system.transport_matrix(t)
        self.losses = np.column_stack([operator.loss for operator in operators])

    def factor(self, reach: float) -> None:
        """Get ready to solve with volumes * (1 - reach * the last linearisation)."""
        identity = np.eye(self.slopes.shape[1])
        matrix = block_diagonal(identity - reach * self.slopes) - reach * self._transport
        volumes = sparse.diags_array(np.repeat(self.volumes, len(identity)))
        self._solve = factorise(volumes @ matrix)

    def residual(self, t: float, y: np.ndarray, base: np.ndarray, reach: float) -> np.ndarray:
        return self.volumes * (base - y + reach * self.system.rates(t, y))

    def correction(self, residual: np.ndarray) -> np.ndarray:
        """Solve with what `factor` prepared, perhaps roughly. The next call may overwrite it."""
        return self._solve(residual.ravel()).reshape(residual.shape)

    def overlap(self, new: np.ndarray, old: np.ndarray) -> np.ndarray:
        """For each state, the sums of new * (new - old) and of (new - old)^2."""
        turn = new - old
        return np.array([np.einsum("is,is->s", new, turn), np.einsum("is,is->s", turn, turn)])

    def move(
        self, y: np.ndarray, new: np.ndarray, old: np.ndarray, moved: np.ndarray, mix: float
    ) -> np.ndarray:
        """Correct y in place, from a blend of this iterate and the last.

        `new` and `old` are their corrections, `moved` their gap. The last two are updated.
        Returns the largest magnitude in each state of the new correction, and of the blend's.
        """
        left = new - mix * (new - old) if mix else new
        moved[:] = left - mix * moved if mix else left
        y += moved
        old[:] = new
        return np.array([_largest(new), _largest(left)])

    def combine(
        self, weights: np.ndarray, past: np.ndarray, slots: np.ndarray, *out: np.ndarray
    ) -> None:
        """out[row] = sum(weights[row] * past[slots]), for two rows that each sum to one."""
        out[0][:], out[1][:] = _combinations(weights, past, slots)

    def bound(
        self,
        y: np.ndarray,
        change: np.ndarray,
        residual: np.ndarray,
        reach: float,
        lower: np.ndarray,
    ) -> Budget:
        """Raise y to `lower` in place. `residual` is from before y took its last `change`."""
        lowest_at = y.argmin(axis=0)
        around_lowest = y[lowest_at]
        change = change + np.maximum(lower - y, 0)
        np.maximum(y, lower, out=y)
        blocks = -reach * self.volumes[:, :, None] * self.slopes
        np.einsum("iss->is", blocks)[:] += self.volumes + reach * self.losses
        defect = self._by_body(residual - np.einsum("isk,ik->is", blocks, change))
        response = self._by_body(blocks * np.abs(y)[:, None, :])
        return Budget(defect, response, around_lowest.diagonal(), lowest_at, around_lowest)

    def measure(
        self,
        y: np.ndarray,
        growth: np.ndarray,
        weights: np.ndarray,
        past: np.ndarray,
        slots: np.ndarray,
    ) -> np.ndarray:
        """Add growth[body] * |y| in place, then return the largest magnitude in each state of:
        y less each of three combinations of the past, y less the newest past value, and y.
        """
        y += growth[self.bodies] * np.abs(y)
        gaps = [*(y - _combinations(weights, past, slots)), y - past[slots[0]], y]
        return np.array([_largest(gap) for gap in gaps])

    def tally(self, t: float, y: np.ndarray) -> np.ndarray:
        """The rates that the accounts integrate."""
        assert self.ledger is not None
        return self.ledger.rates(t, y)

    def glimpse(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns and their last slopes in up to a few thousand control volumes."""
        return y, self.slopes

    def _by_body(self, values: np.ndarray) -> np.ndarray:
        columns = values.reshape(len(values), -1).T
        sums = np.column_stack([np.bincount(self.bodies, column) for column in columns])
        return sums.reshape(-1, *values.shape[1:])


def _combinations(weights: np.ndarray, past: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Working from the newest value keeps a constant exactly."""
    newest = past[slots[0]]
    return newest + np.einsum("rk,kis->ris", weights[:, 1:], past[slots[1:]] - newest)


def _largest(values: np.ndarray) -> np.ndarray:
    return np.abs(values.T, order="C").max(axis=1)
