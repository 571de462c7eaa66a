"""One multigrid V-cycle for volumes * (1 - reach * Jacobian), with the states coupled on every level."""

from collections.abc import Callable, Sequence

import numpy as np

from spatial.stepping.generated import Kernels
from spatial.stepping.hierarchy import Hierarchy, Movement, arrays
from spatial.stepping.threads import limited

# Below this many exchanges in a step, sweeps alone converge. Stopping there also keeps a correction
# from spreading further than the fish can, and so from seeding empty water.
_EXCHANGES = 0.7
_NONE = np.empty(0)


class Cycle:
    """`rhs[0]` is the input and `slopes[0]`, of shape (row state, flat), is volume times slope."""

    def __init__(self, hierarchy: Hierarchy, kernels: Kernels, states: int) -> None:
        self.hierarchy, self.kernels, self.states = hierarchy, kernels, states
        self.rhs: list[np.ndarray] = []
        self.slopes: list[np.ndarray] = []
        self._x: list[np.ndarray] = []
        self._inverses: list[np.ndarray] = []
        self._allocate()
        self._left = np.empty_like(self.rhs[0])

    def prepare(self, movement: Movement, reach: float) -> None:
        kernels, levels = self.kernels.smoothing, self.hierarchy.levels
        gain = reach * self.hierarchy.scales
        down, up = [], []
        depth = 0
        while True:
            stencil, blocks = movement.stencil(depth), levels[depth].layout.blocks
            inverses, rhs, x = self._inverses[depth], self.rhs[depth], self._x[depth]
            kernels.invert(
                blocks,
                levels[depth].volumes,
                self.slopes[depth],
                stencil.diagonal,
                reach,
                gain,
                inverses,
            )
            last = reach * movement.speed(depth) < _EXCHANGES or not self.hierarchy.reaches(
                depth + 1
            )
            equation = (stencil.columns, stencil.weights, gain, inverses, rhs, x)
            down.append(
                (
                    kernels.descend,
                    (
                        blocks,
                        stencil.starts,
                        stencil.middles,
                        *equation,
                        _NONE if last else self._left,
                    ),
                )
            )
            up.append((kernels.ascend, (blocks, stencil.starts, *equation)))
            if last:
                break
            depth += 1
            if depth == len(self.rhs):
                self._allocate()
            restriction = (levels[depth].layout.blocks, *arrays(levels[depth].restriction))
            for finer, coarser in zip(self.slopes[depth - 1], self.slopes[depth], strict=True):
                kernels.transfer(*restriction, finer, coarser, False)
            down.append((kernels.transfer, (*restriction, self._left, self.rhs[depth], False)))
            up.append(
                (
                    kernels.transfer,
                    (blocks, *arrays(levels[depth].prolongation), self._x[depth], x, True),
                )
            )
        # Waking a thread costs more than the small levels do. Each level is two calls each way.
        shared = sum(level.layout.is_shared for level in levels[: depth + 1])
        cut = 2 * shared - 1 if self.kernels.threaded else len(down)
        self._down, self._small, self._up = (
            down[:cut],
            [*down[cut:], *up[cut:][::-1]],
            up[:cut][::-1],
        )

    def run(self) -> np.ndarray:
        _call(self._down)
        if self._small:
            with limited(1):
                _call(self._small)
        _call(self._up)
        return self._x[0]

    def _allocate(self) -> None:
        size = len(self.hierarchy.levels[len(self.rhs)].volumes) * self.states
        self.rhs.append(np.empty(size))
        self._x.append(np.empty(size))
        self.slopes.append(np.empty((self.states, size)))
        self._inverses.append(np.empty(size * self.states))


def _call(calls: Sequence[tuple[Callable[..., None], tuple]]) -> None:
    for kernel, arguments in calls:
        kernel(*arguments)
