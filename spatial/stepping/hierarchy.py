"""Ever coarser copies of the transport operators, by the method of Ruge and Stüben (1987).

One hierarchy serves every state and every step size: volumes, transport and reaction are coarsened
apart and combined level by level. A level is built when a step is first long enough to need it.
"""

from dataclasses import dataclass

import numpy as np
from pyamg.classical import interpolate, split
from pyamg.strength import classical_strength_of_connection
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spatial.stepping.layout import Layout, Stencil, bandwidth, inverse, rearranged, unsigned
from spatial.system import System
from spatial.transport import Operator

Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Level:
    layout: Layout
    volumes: np.ndarray
    # To and from the next finer level.
    prolongation: sparse.csr_array | None = None
    restriction: sparse.csr_array | None = None


class Hierarchy:
    """The levels, which depend on the mesh and on where movement is easy, but not on time."""

    def __init__(self, system: System) -> None:
        mesh = system.mesh
        operators = system.operators(0.0)
        steady = not any(transport.operator_varies for transport in system.transports)
        # The states whose operators are stored. If that is one, the rest are multiples of it.
        self.kept, self.scales = _proportions(operators, steady)
        self.width = len(self.kept)
        self.drifts = not steady or any(operator.drifts for operator in operators)
        self.is_guide = self.width == 1 and not self.drifts
        guide = operators[self.kept[0]] if self.is_guide else _guide(operators, steady)
        self._guide = guide.matrix()
        band = np.arange(mesh.size, dtype=np.int32)
        if bandwidth(self._guide) > 2 * mesh.size ** (1 - 1 / mesh.dimension):
            band = reverse_cuthill_mckee(self._guide, symmetric_mode=True)
            self._guide = rearranged(self._guide, band, inverse(band))
        self.levels: list[Level] = []
        self.stencils: list[Stencil] = []  # of the guide, where that is the operator
        layout = self._split()
        self.order = band[layout.order]
        self.ranks = inverse(self.order)
        self.levels.append(Level(layout, mesh.volumes[self.order]))

    def reaches(self, depth: int) -> bool:
        """Build the levels down to this one, if there are so many."""
        while len(self.levels) <= depth and 0 < self._coarse.sum() < len(self._coarse):
            finer = self.levels[-1]
            prolongation = interpolate.direct_interpolation(
                -self._guide, self._strong, self._coarse
            )
            prolongation.data[~np.isfinite(prolongation.data)] = 0
            self._guide = prolongation.T.tocsr() @ (self._guide @ prolongation)
            layout = self._split()
            prolongation = rearranged(prolongation, finer.layout.order, layout.ranks)
            restriction = prolongation.T.tocsr()
            self.levels.append(
                Level(layout, restriction @ finer.volumes, prolongation, restriction)
            )
        return depth < len(self.levels)

    def _split(self) -> Layout:
        self._strong = classical_strength_of_connection(-self._guide, theta=0.25, norm="min")
        self._coarse = split.RS(self._strong)
        layout = Layout.of(self._guide, self._coarse)
        if self.is_guide:
            self.stencils.append(Stencil.of([rearranged(self._guide, layout.order, layout.ranks)]))
        return layout


class Movement:
    """The operators of one moment, on each level."""

    def __init__(self, hierarchy: Hierarchy, operators: list[Operator]) -> None:
        self.hierarchy, self.operators = hierarchy, operators
        kept, order = [operators[state] for state in hierarchy.kept], hierarchy.order
        self.row_sums = np.column_stack([operator.row_sums()[order] for operator in kept]).ravel()
        self.losses = np.column_stack([operator.loss[order] for operator in kept]).ravel()
        self._stencils = hierarchy.stencils
        self._speeds: list[float] = []
        if not hierarchy.is_guide:
            self._matrices = [rearranged(each.matrix(), order, hierarchy.ranks) for each in kept]
            self._stencils = [Stencil.of(self._matrices)]

    def stencil(self, depth: int) -> Stencil:
        while len(self._stencils) <= depth:
            level = self.hierarchy.levels[len(self._stencils)]
            self._matrices = [
                level.restriction @ (each @ level.prolongation) for each in self._matrices
            ]
            if self.hierarchy.drifts:
                self._matrices = [_upwinded(matrix) for matrix in self._matrices]
            self._stencils.append(Stencil.of(self._matrices))
        return self._stencils[depth]

    def speed(self, depth: int) -> float:
        """The fastest rate at which a control volume of this level empties into its neighbours."""
        while len(self._speeds) <= depth:
            volumes = self.hierarchy.levels[len(self._speeds)].volumes
            diagonal = self.stencil(len(self._speeds)).diagonal.reshape(len(volumes), -1)
            self._speeds.append(float(np.abs(diagonal / volumes[:, None]).max()))
        return self._speeds[depth]


def arrays(matrix: sparse.csr_array) -> Arrays:
    return unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data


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
