"""The lattice under a box or a raster."""

from dataclasses import dataclass
from itertools import permutations
from math import prod

import numpy as np

from meshes.cells import Cells
from meshes.projection import LONLAT, Projection, convert

_KINDS = ("line", "quad", "hexahedron")
_CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])


@dataclass(frozen=True, eq=False)
class Grid:
    """A product of axes. Its cells are numbered as FiPy numbers them, with x fastest."""

    edges: tuple[np.ndarray, ...]  # increasing, for each axis
    active: np.ndarray | None = None  # the cell of each control volume; None if they are the same
    periodic: tuple[int, ...] = ()  # the axes whose ends are joined
    crs: str | None = None  # of the edges, where they are not the habitat's own x and y
    projection: Projection | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Cells along x, y and z. A field reshapes to the reverse of this."""
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def size(self) -> int:
        return prod(self.shape) if self.active is None else len(self.active)

    @property
    def widths(self) -> list[np.ndarray]:
        """Of the cells along each axis; exactly equal where they differ only by round-off."""
        widths = []
        for edges in self.edges:
            steps = np.diff(edges)
            even = np.ptp(steps) <= 8 * np.spacing(np.abs(edges).max())
            widths.append(np.full_like(steps, np.ptp(edges) / len(steps)) if even else steps)
        return widths

    def positions(self, owners: np.ndarray | None = None) -> list[np.ndarray]:
        """The index along each axis of these control volumes, or of all."""
        cells = np.arange(self.size, dtype=np.int32) if owners is None else owners
        cells = cells if self.active is None else self.active[cells]
        return [cells // prod(self.shape[:axis]) % n for axis, n in enumerate(self.shape)]

    def spread(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """A value for each control volume as an array [z, y, x], with `fill` on land."""
        if self.active is None:
            return values.reshape(self.shape[::-1])
        full = np.full(prod(self.shape), fill, np.result_type(values, fill))
        full[self.active] = values
        return full.reshape(self.shape[::-1])

    def to_plane(self, points: np.ndarray) -> np.ndarray:
        """From the coordinates of the edges to those of the habitat."""
        if self.projection is None:
            return points
        return self.projection.to_plane(convert(points, self.crs or LONLAT, LONLAT))

    def find(self, points: np.ndarray) -> np.ndarray:
        """The control volume around each point of the habitat's plane, or -1."""
        if self.projection is not None:
            points = convert(self.projection.to_lonlat(points), LONLAT, self.crs or LONLAT)
        index, inside = [], np.ones(len(points), bool)
        for edges, along in zip(self.edges, points.T, strict=True):
            index.append(np.searchsorted(edges[1:-1], along))
            inside &= (edges[0] <= along) & (along <= edges[-1])
        return np.where(inside, self.spread(np.arange(self.size), -1)[tuple(index[::-1])], -1)

    def cells(self) -> Cells:
        dimension = len(self.edges)
        strides = np.cumprod([1, *(n + 1 for n in self.shape[:-1])], dtype=np.int32)
        first = np.stack(self.positions(), axis=1) @ strides
        block = first[:, None] + (_CUBE[: 2**dimension, :dimension] @ strides).astype(np.int32)
        points = np.stack(np.meshgrid(*self.edges[::-1], indexing="ij")[::-1], axis=-1)
        points = points.reshape(-1, dimension)
        if self.active is not None:
            used = np.zeros(len(points), bool)
            used[block] = True
            points, block = points[used], (used.cumsum(dtype=np.int32) - 1)[block]
        return Cells(self.to_plane(points), {_KINDS[dimension - 1]: block}, nodal=False)

    def scatter(self, each: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Random points, `each` to a control volume, and their owners."""
        owners = np.arange(self.size, dtype=np.int32)
        points = self._within(owners, random.random((self.size, each, len(self.edges))))
        return points.reshape(-1, len(self.edges)), owners.repeat(each)

    def simplices(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The simplices that make up a mask of control volumes, and their owners."""
        dimension = len(self.edges)
        climb = np.tri(dimension + 1, dimension, -1)
        paths = [climb[:, order] for order in permutations(range(dimension))]
        owners = np.flatnonzero(chosen)
        corners = self._within(owners, np.concatenate(paths)[None])
        return corners.reshape(-1, dimension + 1, dimension), owners.repeat(len(paths))

    def _within(self, owners: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, (owners or 1, points, dimension), in each owner's cell."""
        points = np.empty((len(owners), *unit.shape[1:]))
        for axis, index in enumerate(self.positions(owners)):
            low, high = self.edges[axis][index, None], self.edges[axis][index + 1, None]
            points[..., axis] = low + unit[..., axis] * (high - low)
        return self.to_plane(points)
