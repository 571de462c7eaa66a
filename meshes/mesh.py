"""The one type that every habitat ends in: control volumes, and weighted faces between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np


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
    """The triangles or tetrahedra of a vertex-centred mesh. A face's weight sums their parts."""

    nodes: np.ndarray  # (elements, dimension + 1)
    faces: np.ndarray  # (elements, edges): each edge's index in `Faces`
    weights: np.ndarray  # (elements, edges): this element's part of that face's weight
    groups: Mapping[str, np.ndarray]  # a mask of elements, under the keys of `Mesh.groups`


@dataclass(frozen=True, eq=False)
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
