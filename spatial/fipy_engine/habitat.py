"""A FiPy mesh with a habitat's cells, measured by FiPy itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import fipy
import numpy as np
from fipy.meshes.mesh2D import Mesh2D
from scipy.spatial import KDTree

from meshes import Mesh
from odes.errors import InputError

_JOINED = ("LeftRight", "TopBottom", "FrontBack")


@dataclass(frozen=True, eq=False)
class Habitat:
    mesh: Any
    faces: np.ndarray  # FiPy's face for each piece of the shore

    @classmethod
    def of(cls, mesh: Mesh) -> "Habitat":
        if mesh.elements is not None:
            raise InputError(
                "engine: FiPy runs only on boxes, rasters and orthogonal FiPy meshes, as its flux "
                'does not converge on general triangles. Use engine = "native" on this mesh.'
            )
        # On the globe a pixel's sides are slightly curved, and FiPy's are straight.
        slack = 1e-8 if mesh.projection is None else 1e-2
        for candidate, origin in _candidates(mesh):
            if np.allclose(candidate.cellVolumes, mesh.volumes, rtol=slack, atol=0):
                outer = np.flatnonzero(np.asarray(candidate.exteriorFaces))
                middles = np.asarray(candidate.faceCenters).T[outer] + origin
                return cls(candidate, outer[KDTree(middles).query(mesh.shore.points)[1]])
        raise InputError(
            "engine: this habitat cannot be rebuilt as a FiPy mesh, which takes a full grid, or "
            'any flat cells in two dimensions. Use engine = "native".'
        )


def _candidates(mesh: Mesh) -> Iterator[tuple[Any, np.ndarray]]:
    """FiPy meshes that may be this one, each with the place of its origin."""
    grid, dimension = mesh.grid, mesh.dimension
    whole = grid is not None and np.array_equal(
        np.arange(np.prod(grid.shape)), np.arange(grid.size) if grid.active is None else grid.active
    )
    if grid is not None and whole and grid.projection is None:
        widths = dict(zip(("dx", "dy", "dz"), grid.widths, strict=False))
        origin = np.array([edges[0] for edges in grid.edges])
        if grid.periodic:
            ends = "".join(_JOINED[axis] for axis in grid.periodic)
            name = f"PeriodicGrid{dimension}D" + ends * (len(grid.periodic) < dimension)
            yield getattr(fipy, name)(**widths), origin
            return
        yield getattr(fipy, f"Grid{dimension}D")(**widths), origin
        for name in {1: ["Cylindrical", "Spherical"], 2: ["Cylindrical"], 3: []}[dimension]:
            build = getattr(fipy, f"{name}Grid{dimension}D")
            yield build(**widths, origin=origin[:, None]), 0 * origin
    elif dimension == 2 and not (grid and grid.periodic):
        (corners,) = mesh.cells.blocks.values()
        sides = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1), axis=-1)
        faces, of_cells = np.unique(sides.reshape(-1, 2), axis=0, return_inverse=True)
        points = mesh.cells.points.T
        yield Mesh2D(points, faces.T.copy(), of_cells.reshape(corners.shape).T.copy()), np.zeros(2)
