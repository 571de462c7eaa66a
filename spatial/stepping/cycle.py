"""One multigrid V-cycle for volumes * (1 - reach * Jacobian), with the states coupled on every level."""

from collections.abc import Callable
from itertools import count

import numpy as np

from spatial.stepping.generated import Kernels
from spatial.stepping.hierarchy import Hierarchy, Movement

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

    def prepare(self, movement: Movement, reach: float) -> None:
        kernels, levels = self.kernels.smoothing, self.hierarchy.levels
        gain = reach * self.hierarchy.scales
        down: list[Call] = []
        up: list[Call] = []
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
            if reach * movement.speed(depth) < _EXCHANGES or not self.hierarchy.reaches(depth + 1):
                break
            if depth + 1 == len(self.rhs):
                self._allocate()
            coarser = levels[depth + 1]
            restriction, prolongation = coarser.transfers
            restrict = (coarser.layout.blocks, *restriction.arrays)
            for source, target in zip(self.slopes[depth], self.slopes[depth + 1], strict=True):
                kernels.transfer(*restrict, source, target)
            down.append((kernels.transfer, (*restrict, rhs, self.rhs[depth + 1])))
            up[:0] = [
                (kernels.transfer, (blocks, *prolongation.arrays, self._x[depth + 1], x)),
                sweep,
            ]
        self._calls = [*down, (x.fill, (0.0,)), sweep, sweep, *up]

    def run(self) -> np.ndarray:
        for kernel, arguments in self._calls:
            kernel(*arguments)
        return self._x[0]

    def _allocate(self) -> None:
        size = len(self.hierarchy.levels[len(self.rhs)].volumes) * self.states
        self.rhs.append(np.empty(size))
        self._x.append(np.empty(size))
        self.slopes.append(np.empty((self.states, size)))
        self._inverses.append(np.empty(size * self.states))
