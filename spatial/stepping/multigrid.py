"""The operations of a time step as compiled, threaded kernels, with multigrid for its equation."""

import copy
from contextlib import AbstractContextManager
from itertools import pairwise

import numpy as np

from spatial.accounts import Ledger
from spatial.stepping.compiling import Compilation
from spatial.stepping.cycle import Cycle
from spatial.stepping.formulas import KEPT
from spatial.stepping.generated import Kernels
from spatial.stepping.hierarchy import Hierarchy, Movement
from spatial.stepping.layout import unsigned
from spatial.stepping.threads import Governor
from spatial.stepping.workspace import Budget, Workspace
from spatial.system import System

_RUN = 4096
_GLIMPSED = 2000
_MOST_FACTORISED = {1: 10_000_000, 2: 600_000, 3: 40_000}


class Multigrid(Workspace):
    """Its cost is in proportion to the mesh, whatever the diffusion and the dimension."""

    name = "multigrid"
    stale_reach = 0.15
    stale_age = 8

    def __init__(self, system: System, ledger: Ledger | None = None) -> None:
        super().__init__(system, ledger)
        self._compilation = Compilation()
        self.hierarchy = hierarchy = Hierarchy(system)
        with self._compilation.generating():
            self.kernels = Kernels(system, ledger or Ledger(system), hierarchy)
        self.volumes = hierarchy.levels[0].volumes
        self.bodies = unsigned(self.bodies[hierarchy.order])
        self._body_count = int(self.bodies.max()) + 1
        self._blocks = hierarchy.levels[0].layout.blocks
        self._movement = Movement(hierarchy, system.operators(0.0))
        self._cycle = Cycle(hierarchy, self.kernels, len(system.states))
        self._governor = Governor()
        if ledger:
            whole = ledger.whole[:, hierarchy.order].sorted_indices()
            self._cells, self._amounts = unsigned(whole.indices), whole.data
            runs = [np.arange(a, max(b, a + 1), _RUN) for a, b in pairwise(whole.indptr)]
            self._first_runs = np.cumsum([0, *map(len, runs[:-1])])
            self._cuts = unsigned(np.concatenate([*runs, whole.indptr[-1:]]))
            self._parts = hierarchy.ranks[ledger.parts.owners]

    def compilation(self) -> tuple[bool, float]:
        return self._compilation.happened, self._compilation.seconds

    def patience(self) -> float:
        """Strong drift can stall the cycle. Then ever finer levels are solved by factorising."""
        unknowns = self.system.free.size
        more = min(_factorised(self.effort + 1), unknowns)
        affordable = _factorised(self.effort) < more <= _MOST_FACTORISED[self.system.mesh.dimension]
        return 100 + 1000 * more / unknowns if affordable and self._cycle.depth else np.inf

    def paced(self) -> AbstractContextManager[None]:
        return self._governor.paced() if self.kernels.threaded else super().paced()

    def twin(self) -> "Multigrid":
        twin = copy.copy(self)
        twin._cycle = self._cycle.twin()
        return twin

    def pack(self, y: np.ndarray) -> np.ndarray:
        return y.take(self.hierarchy.order, axis=0)

    def unpack(self, y: np.ndarray) -> np.ndarray:
        return y.take(self.hierarchy.ranks, axis=0)

    def linearise(self, t: float, y: np.ndarray) -> None:
        self.kernels.reaction.linearise(
            self._blocks, *self.kernels.inputs(t, y), self.volumes, self._cycle.slopes[0]
        )
        self._linearised = self._moving(t)

    def factor(self, reach: float) -> None:
        self._cycle.prepare(self._linearised, float(reach), _factorised(self.effort))

    def residual(self, t: float, y: np.ndarray, base: np.ndarray, reach: float) -> np.ndarray:
        movement, out = self._moving(t), self._cycle.rhs[0]
        stencil = movement.stencil(0)
        self.kernels.reaction.residual(
            self._blocks, *self.kernels.inputs(t, y), base.ravel(), float(reach), self.volumes,
            *stencil.arrays, movement.row_sums, reach * self.hierarchy.scales, out,
        )  # fmt: skip
        return out.reshape(y.shape)

    def correction(self, residual: np.ndarray) -> np.ndarray:
        if residual.base is not self._cycle.rhs[0]:
            self._cycle.rhs[0][:] = residual.ravel()
        return self._cycle.run().reshape(residual.shape)

    def overlap(self, new: np.ndarray, old: np.ndarray) -> np.ndarray:
        sums = self._by_pair(2, new.shape[1])
        self.kernels.vectors.overlap(self._blocks, new.ravel(), old.ravel(), sums)
        return sums.sum(axis=0)

    def move(
        self, y: np.ndarray, new: np.ndarray, old: np.ndarray, moved: np.ndarray, mix: float
    ) -> np.ndarray:
        largest = self._by_pair(2, y.shape[1])
        self.kernels.vectors.move(
            self._blocks, y.ravel(), new.ravel(), old.ravel(), moved.ravel(), mix, largest
        )
        return largest.max(axis=0)

    def combine(
        self, weights: np.ndarray, past: np.ndarray, slots: np.ndarray, *out: np.ndarray
    ) -> None:
        self.kernels.vectors.combine(
            self._blocks, *_padded(weights, past, slots), out[0].ravel(), out[1].ravel()
        )

    def bound(
        self,
        y: np.ndarray,
        change: np.ndarray,
        residual: np.ndarray,
        reach: float,
        lower: np.ndarray,
    ) -> Budget:
        count = y.shape[1]
        by_pair, lowest = (
            self._by_pair(self._body_count, count + count**2),
            self._by_pair(count, 2 + count),
        )
        self.kernels.vectors.bound(
            self._blocks, y.ravel(), change.ravel(), residual.ravel(), float(reach), lower,
            self.volumes, self._cycle.slopes[0], self._movement.losses,
            reach * self.hierarchy.scales, self.bodies, by_pair, lowest,
        )  # fmt: skip
        sums, lowest = by_pair.sum(axis=0), lowest[lowest[:, :, 0].argmin(axis=0), np.arange(count)]
        cells = self.hierarchy.order[lowest[:, 1].astype(int)]
        return Budget(
            sums[:, :count],
            sums[:, count:].reshape(-1, count, count),
            lowest[:, 0],
            cells,
            lowest[:, 2:],
        )

    def measure(
        self,
        y: np.ndarray,
        growth: np.ndarray,
        weights: np.ndarray,
        past: np.ndarray,
        slots: np.ndarray,
    ) -> np.ndarray:
        largest = self._by_pair(5, y.shape[1])
        self.kernels.vectors.measure(
            self._blocks,
            y.ravel(),
            growth.ravel(),
            self.bodies,
            *_padded(weights, past, slots),
            largest,
        )
        return largest.max(axis=0)

    def tally(self, t: float, y: np.ndarray) -> np.ndarray:
        assert self.ledger is not None
        sums = np.empty((len(self._cuts) - 1, self.ledger.shape[1]))
        self.kernels.reaction.tally(
            self._cuts, *self.kernels.inputs(t, y), self._cells, self._amounts, sums
        )
        return np.add.reduceat(sums, self._first_runs) + self.ledger.rates_in_parts(
            t, y[self._parts]
        )

    def glimpse(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        some = slice(None, None, len(y) // _GLIMPSED | 1)
        slopes = self._cycle.slopes[0].reshape(-1, *y.shape)[:, some] / self.volumes[some, None]
        return y[some], slopes.transpose(1, 0, 2)

    def _moving(self, t: float) -> Movement:
        if (
            self.hierarchy.drifts
            and (operators := self.system.operators(t)) != self._movement.operators
        ):
            self._movement = Movement(self.hierarchy, operators)
        return self._movement

    def _by_pair(self, *shape: int) -> np.ndarray:
        return np.zeros((self._blocks.shape[1], *shape))


def _factorised(effort: int) -> int:
    """The most unknowns of a level that is factorised."""
    return 500 * 4**effort if effort else 0


def _padded(weights: np.ndarray, past: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, ...]:
    """The kernels always read the whole past."""
    full, all_slots = np.zeros((len(weights), KEPT)), np.full(KEPT, slots[0])
    full[:, : len(slots)], all_slots[: len(slots)] = weights, slots
    return full, past.reshape(len(past), -1), all_slots
