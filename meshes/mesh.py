"""The one type that every habitat ends in: control volumes, and weighted faces between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from meshes.cells import Cells
from meshes.grid import Grid
from meshes.projection import Projection
from meshes.simplices import ON_FACET, Locator


@dataclass(frozen=True, eq=False)
class Faces:
    """Interior faces. With diffusivity D, the flow from i to j is D * weight * (u[i] - u[j])."""

    pairs: np.ndarray  # (faces, 2) int32: the control volumes i and j
    weights: np.ndarray  # area over distance; negative only among tetrahedra
    offsets: np.ndarray  # (faces, dimension): from centre i to centre j, the short way if periodic
    fractions: np.ndarray  # how far along the offset the face lies, from 0 to 1


@dataclass(frozen=True, eq=False)
class Shore:
    """The boundary, in pieces that each belong to one control volume."""

    owners: np.ndarray
    areas: np.ndarray
    distances: np.ndarray  # from the owner's centre; 0 where the centre is a node on the shore
    points: np.ndarray  # (pieces, dimension): where boundary data are sampled
    normals: np.ndarray  # (pieces, dimension): outward, of unit length
    groups: Mapping[str, np.ndarray]  # indices of pieces, by name or number; "all" is always there


@dataclass(frozen=True, eq=False)
class Elements:
    """The simplices of a vertex-centred mesh. A face's weight is the sum of their parts."""

    nodes: np.ndarray  # (elements, dimension + 1)
    faces: np.ndarray  # (elements, edges): each edge's index in `Faces`
    weights: np.ndarray  # (elements, edges): this element's part of that face's weight
    groups: Mapping[str, np.ndarray]  # a mask of elements, under the keys of `Mesh.groups`


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A habitat. Grids are cell-centred; meshes with `elements` are vertex-centred."""

    centres: np.ndarray  # (control volumes, dimension): cell centres or nodes
    volumes: np.ndarray
    faces: Faces
    shore: Shore
    elements: Elements | None = None
    # Each control volume's share in a file's groups, by name and by number (as text).
    groups: Mapping[str, np.ndarray] = field(default_factory=dict)
    # Values that come with the habitat, such as depth, lon and lat.
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    # What was repaired while building it, in sentences for the user.
    notes: tuple[str, ...] = ()
    # The shapes of the control volumes.
    geometry: Grid | Cells = field(kw_only=True)
    # Present if the habitat is on the globe; x and y are then in km.
    projection: Projection | None = None
    # What the coordinates of its file were multiplied by.
    scale: float = 1.0

    def __repr__(self) -> str:
        kind = "cells" if self.elements is None else "nodes"
        return f"<Mesh: {self.size:,} {kind} in {self.dimension}-D, measure {self.measure:.6g}>"

    @property
    def grid(self) -> Grid | None:
        """The lattice, if this is a box or a raster."""
        return self.geometry if isinstance(self.geometry, Grid) else None

    @cached_property
    def cells(self) -> Cells:
        """The points and cells to draw."""
        return self.geometry.cells() if isinstance(self.geometry, Grid) else self.geometry

    @property
    def size(self) -> int:
        return len(self.volumes)

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    @property
    def measure(self) -> float:
        """The length, area or volume."""
        return float(self.volumes.sum())

    @cached_property
    def bodies(self) -> np.ndarray:
        """For each control volume, the number of its separate body of water, largest first."""
        from scipy.sparse import coo_array, csgraph

        i, j = self.faces.pairs.T
        graph = coo_array((np.ones(len(i), bool), (i, j)), shape=(self.size, self.size))
        labels = csgraph.connected_components(graph, directed=False)[1]
        by_size = np.argsort(-np.bincount(labels, self.volumes), kind="stable")
        return np.argsort(by_size).astype(np.int32)[labels]

    def on_globe(self, projection: Projection) -> "Mesh":
        """This habitat, with its x and y understood as that projection's."""
        lon, lat = projection.to_lonlat(self.centres).T
        return replace(self, projection=projection, fields={**self.fields, "lon": lon, "lat": lat})

    def locate(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The coordinates of any points by name: x, y, z, and lon, lat on the globe."""
        coordinates = dict(zip("xyz", points.T, strict=False))
        if self.projection is not None:
            coordinates["lon"], coordinates["lat"] = self.projection.to_lonlat(points).T
        return coordinates

    def fields_at(
        self, points: np.ndarray, owners: np.ndarray, names: Iterable[str] | None = None
    ) -> dict[str, np.ndarray]:
        """`fields`, or those among `names`, at points within the given control volumes."""
        wanted = set(self.fields if names is None else names) & set(self.fields)
        exact = self.locate(points) if self.projection and wanted & {"lon", "lat"} else {}
        found = {name: exact[name] for name in wanted & set(exact)}
        if rest := sorted(wanted - set(found)):
            if self.elements is None:
                return found | {name: self.fields[name][owners] for name in rest}
            values = self.interpolate(np.array([self.fields[name] for name in rest]), points)
            found |= zip(rest, values, strict=True)
        return found

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Values (..., size) at points in the habitat: linear between nodes, constant in a cell."""
        sources, weights, inside = self.stencil(points)
        if self.grid is not None and not inside.all():
            from scipy.spatial import KDTree

            sources[~inside, 0] = KDTree(self.centres).query(points[~inside])[1]
        # Summing differences keeps a level stretch exactly level, as `depth > 50` needs.
        around = np.asarray(values, float)[..., sources]
        return around[..., 0] + ((around - around[..., :1]) * weights).sum(axis=-1)

    def stencil(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point: control volumes, their weights, and whether it is in the habitat."""
        if self.grid is not None:
            owners = self.grid.find(points)
            return owners[:, None], np.ones((len(points), 1)), owners >= 0
        locator, sources = self._locator
        found, weights = locator(points)
        inside = weights.min(axis=1) >= -ON_FACET
        weights = weights.clip(0)
        return sources[found], weights / weights.sum(axis=1, keepdims=True), inside

    @cached_property
    def _locator(self) -> tuple[Locator, np.ndarray]:
        """With the control volume that gives its value to each corner of each simplex."""
        if self.elements is not None:
            return Locator(self.centres[self.elements.nodes]), self.elements.nodes
        corners, owners = self.geometry.simplices(np.ones(self.size, bool))
        return Locator(corners), np.broadcast_to(owners[:, None], corners.shape[:2])
