"""Figures by which to judge a mesh."""

from dataclasses import dataclass

import numpy as np

from meshes.mesh import Mesh
from meshes.simplices import dot, edges_of, gradients
from meshes.soundness import MEASURES


@dataclass(frozen=True)
class Quality:
    """Spacings are between neighbouring centres. Angles, in degrees, are between a cell's sides."""

    min_spacing: float | None
    median_spacing: float | None
    max_spacing: float | None
    min_angle: float | None
    max_angle: float | None
    negative_weights: int


def quality(mesh: Mesh) -> Quality:
    spacings = np.linalg.norm(mesh.faces.offsets[mesh.faces.weights != 0], axis=1)
    least, median, most = (
        np.quantile(spacings, [0, 0.5, 1]).tolist() if len(spacings) else [None] * 3
    )
    angles = _angles(mesh)
    narrowest, widest = (float(angles.min()), float(angles.max())) if len(angles) else (None, None)
    return Quality(least, median, most, narrowest, widest, int((mesh.faces.weights < 0).sum()))


def _angles(mesh: Mesh) -> np.ndarray:
    if mesh.elements is None or mesh.elements.nodes.shape[1] < 3:
        return np.empty(0)
    normals = gradients(mesh.centres[mesh.elements.nodes])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    i, j = edges_of(normals.shape[1]).T
    return np.degrees(np.arccos(-dot(normals[:, i], normals[:, j]).clip(-1, 1)))


def describe_measure(mesh: Mesh) -> str:
    """Such as "area 12.5 km²". A river network has a length, though it lies in a plane."""
    order = mesh.dimension if mesh.elements is None else mesh.elements.nodes.shape[1] - 1
    unit = "" if mesh.projection is None else " km²" if order == 2 else " km"
    return f"{MEASURES[order]} {mesh.measure:,.6g}{unit}"


def islands(mesh: Mesh) -> int | None:
    """The holes in a flat habitat, by Euler's formula; None for any other."""
    if mesh.dimension != 2 or (mesh.grid is not None and mesh.grid.periodic):
        return None
    if mesh.grid is not None:
        from scipy import ndimage

        # Land that touches at a corner blocks the water, so it is one island.
        land = np.pad(np.isnan(mesh.grid.spread(mesh.volumes)), 1, constant_values=True)
        return ndimage.label(land, np.ones((3, 3)))[1] - 1
    if mesh.elements is None or mesh.elements.nodes.shape[1] != 3:
        return None
    euler = mesh.size - len(mesh.faces.pairs) + len(mesh.elements.nodes)
    return int(mesh.bodies.max() + 1 - euler)
