"""Ever coarser copies of the transport operators, by the method of Ruge and Stüben (1987).

One hierarchy serves every state and every step size: volumes, transport and reaction are coarsened
apart and combined level by level. A level is built when a step is first long enough to need it.
"""

from dataclasses import dataclass, replace

import numpy as np
from pyamg.classical import interpolate, split
from pyamg.strength import classical_strength_of_connection
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spatial.stepping.layout import Layout, Slices, bandwidth, inverse, rearranged
from spatial.system import System
from spatial.transport import Operator

# Interpolation is improved on levels with less than this share of the rows, where that is cheap.
_IMPROVED_BELOW = 0.4
_NEGLIGIBLE = 0.2


@dataclass(frozen=True, eq=False)
class Level:
    layout: Layout
    volumes: np.ndarray
    stencil: Slices | None  # where the guide is the only operator
    # From and to the next finer level. The matrix is kept if there are operators to coarsen.
    transfers: tuple[Slices, ...] = ()
    interpolation: sparse.csr_array | None = None


class Hierarchy:
    """The levels, which depend on the mesh and on where movement is easy, but not on time."""

    def __init__(self, system: System) -> None:
        mesh, self.states = system.mesh, len(system.states)
        operators = system.operators(0.0)
        steady = not any(transport.operator_varies for transport in system.transports)
        # The states whose operators are stored. If that is one, the rest are multiples of it.
        self.kept, self.scales = _proportions(operators, steady)
        self.width = len(self.kept)
        self.drifts = not steady or any(operator.drifts for operator in operators)
        self.sweeps = 1 if mesh.elements is None else 2  # Irregular meshes smooth less well.
        self.is_guide = self.width == 1 and not self.drifts
        guide = operators[self.kept[0]] if self.is_guide else _guide(operators, steady)
        self._guide = guide.matrix()
        self.band = np.arange(mesh.size, dtype=np.int32)
        if bandwidth(self._guide) > 2 * mesh.size ** (1 - 1 / mesh.dimension):
            self.band = reverse_cuthill_mckee(self._guide, symmetric_mode=True)
            self._guide = rearranged(self._guide, self.band, inverse(self.band))
        self._volumes = mesh.volumes[self.band]
        self.levels = [self._level()]
        self.order = self.band[self.levels[0].layout.order]
        self.ranks = inverse(self.order)

    def reaches(self, depth: int) -> bool:
        """Build the levels down to this one, if there are so many."""
        while len(self.levels) <= depth and 0 < self._coarse.sum() < len(self._coarse):
            up = interpolate.direct_interpolation(-self._guide, self._strong, self._coarse)
            up.data[~np.isfinite(up.data)] = 0
            if up.shape[0] < _IMPROVED_BELOW * len(self.order):
                up = _improved(up, self._guide, self._coarse)
            down = up.T.tocsr()
            self._guide, self._volumes = down @ (self._guide @ up), down @ self._volumes
            level, finer = self._level(), self.levels[-1].layout
            transfers = (
                Slices.of([down], level.layout.order, finer.ranks, self.states),
                Slices.of([up], finer.order, level.layout.ranks, self.states),
            )
            self.levels.append(
                replace(level, transfers=transfers, interpolation=None if self.is_guide else up)
            )
        return depth < len(self.levels)

    def _level(self) -> Level:
        self._strong = classical_strength_of_connection(-self._guide, theta=0.25, norm="min")
        self._coarse = split.RS(self._strong)
        # The splitting can leave a row with neighbours, but no coarse one to interpolate from.
        self._coarse[(self._strong @ self._coarse == 0) & (np.diff(self._strong.indptr) > 1)] = 1
        layout = Layout.of(self._guide, self._coarse)
        stencil = (
            Slices.of([self._guide], layout.order, layout.ranks, self.states)
            if self.is_guide
            else None
        )
        return Level(layout, self._volumes[layout.order], stencil)


class Movement:
    """The operators of one moment, on each level."""

    def __init__(self, hierarchy: Hierarchy, operators: list[Operator]) -> None:
        self.hierarchy, self.operators = hierarchy, operators
        kept, order = [operators[state] for state in hierarchy.kept], hierarchy.order
        self.row_sums = np.column_stack([operator.row_sums()[order] for operator in kept]).ravel()
        self.losses = np.column_stack([operator.loss[order] for operator in kept]).ravel()
        self._stencils: list[Slices] = []
        self._speeds: list[float] = []
        if not hierarchy.is_guide:
            band = hierarchy.band
            self._matrices = [rearranged(each.matrix(), band, inverse(band)) for each in kept]

    def stencil(self, depth: int) -> Slices:
        hierarchy = self.hierarchy
        while len(self._stencils) <= depth:
            level = hierarchy.levels[len(self._stencils)]
            if (up := level.interpolation) is not None:
                self._matrices = [up.T.tocsr() @ (each @ up) for each in self._matrices]
                if hierarchy.drifts:
                    self._matrices = [_upwinded(matrix) for matrix in self._matrices]
            order, ranks = level.layout.order, level.layout.ranks
            self._stencils.append(
                level.stencil or Slices.of(self._matrices, order, ranks, hierarchy.states)
            )
        return self._stencils[depth]

    def speed(self, depth: int) -> float:
        """The fastest rate at which a control volume of this level empties into its neighbours."""
        while len(self._speeds) <= depth:
            volumes = self.hierarchy.levels[len(self._speeds)].volumes
            diagonal = self.stencil(len(self._speeds)).diagonal.reshape(len(volumes), -1)
            self._speeds.append(float(np.abs(diagonal / volumes[:, None]).max()))
        return self._speeds[depth]


def _improved(
    up: sparse.csr_array, guide: sparse.csr_array, coarse: np.ndarray
) -> sparse.csr_array:
    """One Jacobi sweep on the fine rows, which lets them see coarse points two steps away."""
    diagonal = guide.diagonal()
    relaxed = np.divide(1 - coarse, diagonal, out=np.zeros(len(coarse)), where=diagonal != 0)
    up = up - sparse.diags_array(relaxed) @ (guide @ up)
    sums, lengths = up.sum(axis=1), np.diff(up.indptr)
    largest = np.maximum.reduceat(up.data, up.indptr[:-1][lengths > 0])
    up.data[up.data < _NEGLIGIBLE * np.repeat(np.abs(largest), lengths[lengths > 0])] = 0
    up.eliminate_zeros()
    rows = np.repeat(np.arange(len(sums)), np.diff(up.indptr))
    up.data *= np.maximum(sums[rows], 0) / up.sum(axis=1)[rows]
    return up


def _proportions(operators: list[Operator], steady: bool) -> tuple[list[int], np.ndarray]:
    sizes = np.array(
        [np.abs(operator.forward).sum() + np.abs(operator.backward).sum() for operator in operators]
    )
    largest = int(sizes.argmax())
    scales = sizes / sizes[largest] if sizes[largest] else np.ones(len(sizes))

    def follows(operator: Operator, scale: float) -> bool:
        parts = ["forward", "loss", *["backward"] * (operator.drifts or operators[largest].drifts)]
        pairs = ((getattr(operator, part), getattr(operators[largest], part)) for part in parts)
        return all(
            own is other or (np.abs(own - scale * other) <= 1e-14 * np.abs(own)).all()
            for own, other in pairs
        )

    if steady and all(map(follows, operators, scales)):
        return [largest], scales
    return list(range(len(operators))), np.ones(len(operators))


def _guide(operators: list[Operator], steady: bool) -> Operator:
    """A symmetric operator that is strong wherever any state moves easily."""
    mesh = operators[0].mesh
    ties = [(each.forward + each.backward) / 2 for each in operators]
    moving = [
        (tie / size, each.loss / size)
        for tie, each in zip(ties, operators, strict=True)
        if (size := np.abs(tie).sum())
    ]
    if not steady or not moving:
        moving.append((mesh.faces.weights / np.abs(mesh.faces.weights).sum(), np.zeros(mesh.size)))
    tie = np.mean([tie for tie, _ in moving], axis=0)
    return Operator(mesh, tie, tie, np.maximum(np.min([loss for _, loss in moving], axis=0), 0))


def _upwinded(matrix: sparse.csr_array) -> sparse.csr_array:
    """Add the least diffusion that leaves no coupling negative, as sweeps diverge on those."""
    deficit = (sparse.diags_array(matrix.diagonal()) - matrix).maximum(0)
    deficit = deficit.maximum(deficit.T)
    return sparse.csr_array(matrix + deficit - sparse.diags_array(deficit.sum(axis=1)))
