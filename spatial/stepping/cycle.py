"""One multigrid cycle for volumes * (1 - reach * Jacobian), the states coupled on every level.

It restricts all the way down and smooths only on the way up. A step's residual is smooth already,
so smoothing on the way down as well costs twice as much for the same convergence.
"""

import copy
from collections.abc import Callable
from itertools import count

import numpy as np

from spatial.stepping.factors import factorise
from spatial.stepping.generated import Kernels
from spatial.stepping.hierarchy import Hierarchy, Movement
from spatial.stepping.layout import Slices
from spatial.system import block_diagonal

# Below this many exchanges in a step, sweeps alone converge. Stopping there also keeps a correction
# from spreading further than the fish can, and so from seeding empty water.
_EXCHANGES = 0.7

Call = tuple[Callable[..., None], tuple]


class Cycle:
    """`rhs[0]` is the input and `slopes[0]`, of shape (row state, flat), is volume times slope."""

    def __init__(self, hierarchy: Hierarchy, kernels: Kernels, states: int) -> None:
        self.hierarchy, self.kernels, self.states = hierarchy, kernels, states
        self.rhs: list[np.ndarray] = []
        self.slopes: list[np.ndarray] = []
        self._x: list[np.ndarray] = []
        self._inverses: list[np.ndarray] = []
        self._allocate()

    def twin(self) -> "Cycle":
        """One with a linearisation of its own, in the same working memory."""
        twin = copy.copy(self)
        twin.slopes, twin._inverses = [], []
        twin._allocate()
        return twin

    def prepare(self, movement: Movement, reach: float, factorised: int) -> None:
        """The first level with at most `factorised` unknowns is solved exactly."""
        kernels, levels = self.kernels.smoothing, self.hierarchy.levels
        gain = reach * self.hierarchy.scales
        down: list[Call] = []
        up: list[Call] = []
        bottom: list[Call]
        for depth in count():
            level, stencil = levels[depth], movement.stencil(depth)
            blocks, inverses, rhs, x = (
                level.layout.blocks,
                self._inverses[depth],
                self.rhs[depth],
                self._x[depth],
            )
            kernels.invert(
                blocks, level.volumes, self.slopes[depth], stencil.diagonal, reach, gain, inverses
            )
            sweep = (kernels.sweep, (blocks, *stencil.arrays, gain, inverses, rhs, x))
            bottom = [(x.fill, (0.0,)), sweep, sweep]
            if reach * movement.speed(depth) < _EXCHANGES:
                break
            if len(x) <= factorised:
                bottom = [(self._exact(depth, stencil, reach), ())]
                break
            if not self.hierarchy.reaches(depth + 1):
                break
            if depth + 1 == len(self.slopes):
                self._allocate()
            coarser = levels[depth + 1]
            restriction, prolongation = coarser.transfers
            restrict = (coarser.layout.blocks, *restriction.arrays)
            for source, target in zip(self.slopes[depth], self.slopes[depth + 1], strict=True):
                kernels.transfer(*restrict, source, target)
            down.append((kernels.transfer, (*restrict, rhs, self.rhs[depth + 1])))
            up[:0] = [
                (kernels.transfer, (blocks, *prolongation.arrays, self._x[depth + 1], x)),
                *[sweep] * self.hierarchy.sweeps,
            ]
        self.depth, self._calls = depth, [*down, *bottom, *up]

    def run(self) -> np.ndarray:
        for kernel, arguments in self._calls:
            kernel(*arguments)
        return self._x[0]

    def _exact(self, depth: int, stencil: Slices, reach: float) -> Callable[[], None]:
        volumes, count = self.hierarchy.levels[depth].volumes, self.states
        slopes = self.slopes[depth].reshape(count, -1, count).transpose(1, 0, 2)
        blocks = volumes[:, None, None] * np.eye(count) - reach * slopes
        solve = factorise(block_diagonal(blocks) - stencil.matrix(reach * self.hierarchy.scales))
        return lambda: np.copyto(self._x[depth], solve(self.rhs[depth]))

    def _allocate(self) -> None:
        """The arrays of one more level."""
        size = len(self.hierarchy.levels[len(self.slopes)].volumes) * self.states
        if len(self.rhs) == len(self.slopes):
            self.rhs.append(np.empty(size))
            self._x.append(np.empty(size))
        self.slopes.append(np.empty((self.states, size)))
        self._inverses.append(np.empty(size * self.states))
