"""The Jacobian of a system, as an operator on some of its unknowns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from spatial.stepping import factors
from spatial.stepping.workspace import Workspace
from spatial.system import System, block_diagonal

Solve = Callable[[np.ndarray], np.ndarray]
ROUNDING = 16 * np.finfo(float).eps
_FEW = 4000  # Unknowns that are quicker to factorise than to cycle over.
_MOST = {1: 4_000_000, 2: 600_000, 3: 60_000}  # Unknowns whose factors fit in memory.
_MOVEMENT: WeakKeyDictionary = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Linearisation:
    """J = movement + slopes, acting on flat vectors of the `kept` unknowns.

    `scales` has each state's typical size. `multigrid`, if given, is linearised at the same state.
    """

    system: System
    slopes: np.ndarray  # (control volumes, states, states)
    kept: np.ndarray  # (control volumes, states)
    scales: np.ndarray
    multigrid: Workspace | None = None

    @classmethod
    def at(cls, workspace: Workspace, y: np.ndarray, scales: np.ndarray) -> "Linearisation":
        system = workspace.system
        plain = cls(system, system.source_jacobian(0.0, y), system.free, scales)
        if workspace.name != "multigrid":
            return plain
        workspace.linearise(0.0, workspace.pack(y))
        return replace(plain, multigrid=workspace)

    def within(self, mask: np.ndarray) -> "Linearisation":
        return replace(self, kept=self.kept & mask)

    @cached_property
    def size(self) -> int:
        return int(self.kept.sum())

    @property
    def large(self) -> bool:
        return self.multigrid is not None and self.size > _FEW

    def factorised(self) -> "Linearisation | None":
        """The same without multigrid, for what defeats that, as Turing modes do; if it fits."""
        fits = self.size <= _MOST[self.system.mesh.dimension]
        return replace(self, multigrid=None) if self.large and fits else None

    def gather(self, values: np.ndarray) -> np.ndarray:
        """The kept entries of anything that broadcasts to (control volumes, states)."""
        whole = np.broadcast_to(values, self.kept.shape)
        return whole.ravel() if self.size == whole.size else whole[self.kept]

    def scatter(self, vector: np.ndarray) -> np.ndarray:
        if self.size == self.kept.size:
            return vector.reshape(self.kept.shape)
        values = np.zeros(self.kept.shape, vector.dtype)
        values[self.kept] = vector
        return values

    @cached_property
    def blocks(self) -> np.ndarray:
        """The slopes among the kept unknowns."""
        if self.size == self.kept.size:
            return self.slopes
        return self.slopes * (self.kept[:, :, None] & self.kept[:, None, :])

    @cached_property
    def couplings(self) -> np.ndarray:
        """The least and the greatest of each slope over the habitat: (2, states, states)."""
        columns = np.ascontiguousarray(self.blocks.transpose(1, 2, 0))
        return np.array([columns.min(axis=2), columns.max(axis=2)])

    @property
    def cooperative(self) -> bool:
        """Whether more of one unknown never slows another. Perron's theorem then applies."""
        others = ~np.eye(len(self.scales), dtype=bool)
        return bool((self.couplings[0][others] >= 0).all()) and all(
            min(each.forward.min(initial=0), each.backward.min(initial=0)) >= 0
            for each in self.system.operators(0.0)
        )

    @property
    def drifts(self) -> bool:
        return any(operator.drifts for operator in self.system.operators(0.0))

    @cached_property
    def mixing(self) -> float:
        """The fastest rate at which movement empties a control volume."""
        departures = movement(self.system).diagonal().reshape(self.kept.shape)
        return float(np.abs(self.gather(departures)).max(initial=0))

    @cached_property
    def pace(self) -> float:
        """The fastest rate of reaction; without any, a rate no faster than the slowest mixing."""
        sizes = np.abs(self.couplings).max(axis=0)
        return float(np.sqrt(sizes * sizes.T).max()) or self.mixing / self.size**2 or 1.0

    @property
    def noise(self) -> float:
        """The rate that rounding hides in an assembled matrix."""
        return ROUNDING * (self.mixing + self.pace)

    @property
    def stiff(self) -> bool:
        return self.noise > 1e-10 * self.pace

    @cached_property
    def matrix(self) -> sparse.csr_array:
        whole = movement(self.system) + block_diagonal(self.slopes)
        kept = np.flatnonzero(self.kept)
        return whole if self.size == self.kept.size else whole[kept][:, kept]

    def apply(self, vector: np.ndarray) -> np.ndarray:
        values = self.scatter(vector)
        if self.stiff:  # Face by face, so that slow reactions are not lost beside fast movement.
            pairs = zip(self.system.operators(0.0), values.T, strict=True)
            moved = np.column_stack([operator.apply(column) for operator, column in pairs])
            moved /= self.system.mesh.volumes[:, None]
        else:
            moved = (movement(self.system) @ values.ravel()).reshape(values.shape)
        return self.gather(moved + np.einsum("isk,ik->is", self.slopes, values))

    def resolvent(self, shift: float) -> Solve:
        """Roughly (shift - J)^-1. A large problem's is valid only until the next is asked for."""
        if not self.large:
            return factorise(self.matrix, shift)
        workspace, weights = self.multigrid, self.system.mesh.volumes[:, None] / shift
        assert workspace is not None
        workspace.factor(1 / shift)

        def cycle(vector: np.ndarray) -> np.ndarray:
            residual = workspace.pack(weights * self.scatter(vector))
            return self.gather(workspace.unpack(workspace.correction(residual)))

        return cycle


def movement(system: System) -> sparse.csr_array:
    """The transport matrix, assembled once for a system and all its quick copies."""
    key = system.transports[0]
    if key not in _MOVEMENT:
        _MOVEMENT[key] = system.transport_matrix(0.0)
    return _MOVEMENT[key]


def factorise(matrix: sparse.sparray, shift: float) -> Solve:
    """(shift - matrix)^-1, giving nan if that is singular."""
    return factors.factorise(shift * sparse.eye_array(matrix.shape[0]) - matrix)
