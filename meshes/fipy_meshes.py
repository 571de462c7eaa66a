"""A user's own FiPy mesh."""

from typing import Any

import numpy as np

from meshes.boxes import SIDES
from meshes.cells import Cells
from meshes.errors import MeshError, check_size, place
from meshes.grid import Grid
from meshes.mesh import Faces, Mesh, Shore
from meshes.simplices import dot

_MAX_SKEW = 1e-6  # radians


def from_fipy(mesh: Any) -> Mesh:
    """An orthogonal FiPy mesh, with its cells in their order.

    It may be graded, periodic, cylindrical or joined from grids.
    """
    if not hasattr(mesh, "faceCellIDs"):
        raise MeshError(f"This is a {type(mesh).__name__}, not a FiPy mesh.")
    check_size(mesh.numberOfCells, "Use a coarser mesh.")
    centres = np.array(mesh.cellCenters, float).T.copy()
    volumes = np.array(mesh.cellVolumes, float)
    if not (len(volumes) and (volumes > 0).all()):
        raise MeshError("The FiPy mesh has cells of no size, or none. Make every spacing positive.")
    middles = np.array(mesh.faceCenters, float).T
    areas = np.array(mesh._faceAreas, float) * np.ones(len(middles))
    normals = np.array(mesh.faceNormals, float).T
    first, second = np.ma.filled(mesh.faceCellIDs, -1)
    outward = normals * np.sign(dot(middles - centres[first], normals))[:, None]
    reach = dot(middles - centres[first], outward)

    # Joining the ends of a periodic mesh leaves one of each pair of faces attached to no cell.
    attached = np.isin(np.arange(len(middles)), np.ma.compressed(mesh.cellFaceIDs))
    inner = attached & (second >= 0) & (second != first)
    outer = attached & np.array(mesh.exteriorFaces, bool) & (second < 0)
    vertices = np.array(mesh.vertexCoords, float).T
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    # Both cells of a periodic face lie on one side of it: carry the farther round to the other.
    back, forth = middles[inner] - centres[first[inner]], centres[second[inner]] - middles[inner]
    wrapped = dot(back, normals[inner]) * dot(forth, normals[inner]) < 0
    first_is_far = wrapped & (dot(back, back) > dot(forth, forth))
    period = (high - low) * outward[inner]
    back[first_is_far] -= period[first_is_far]
    forth[wrapped & ~first_is_far] += period[wrapped & ~first_is_far]
    across = np.where(first_is_far[:, None], -outward[inner], outward[inner])
    offsets = back + forth
    distances = np.linalg.norm(offsets, axis=1)
    _check_orthogonal(offsets / distances[:, None], across, middles[inner])

    pairs = np.stack([first[inner], second[inner]], axis=1).astype(np.int32)
    faces = Faces(pairs, areas[inner] / distances, offsets, dot(back, across) / distances)
    groups = {"all": np.arange(outer.sum())}
    for axis, names in enumerate(SIDES[: centres.shape[1]]):
        for name, end in zip(names, (low[axis], high[axis]), strict=True):
            on_side = np.abs(middles[outer, axis] - end) <= 1e-9 * (high - low)[axis]
            if on_side.any():
                groups[name] = np.flatnonzero(on_side)
    shore = Shore(first[outer], areas[outer], reach[outer], middles[outer], outward[outer], groups)
    periodic = tuple(np.unique(np.abs(offsets[wrapped]).argmax(axis=1)).tolist())
    geometry = _lattice(vertices, centres, periodic) or _polygons(mesh, vertices, centres)
    return Mesh(centres, volumes, faces, shore, geometry=geometry)


def _check_orthogonal(directions: np.ndarray, normals: np.ndarray, places: np.ndarray) -> None:
    skew = 2 * np.arcsin(np.linalg.norm(directions - normals, axis=1).clip(max=2) / 2)
    if skew.max(initial=0) > _MAX_SKEW:
        raise MeshError(
            f"The FiPy mesh is not orthogonal: at {place(places[skew.argmax()])} the line between "
            f"two cell centres is {np.degrees(skew.max()):.3g}° off their face's normal, and the "
            "flux there would not converge. Pass its points and cells to meshes.from_cells, or "
            "its file to meshes.read."
        )


def _lattice(vertices: np.ndarray, centres: np.ndarray, periodic: tuple[int, ...]) -> Grid | None:
    edges, index = [], []
    for along, middles in zip(vertices.T, centres.T, strict=True):
        ticks, near = np.unique(along), 1e-10 * np.ptp(along)
        ticks = ticks[np.diff(ticks, prepend=-np.inf) > near]
        at = np.searchsorted(ticks[1:-1], middles)
        if np.abs((ticks[at] + ticks[at + 1]) / 2 - middles).max() > near:
            return None
        edges.append(ticks)
        index.append(at)
    shape = [len(ticks) - 1 for ticks in edges]
    active = np.ravel_multi_index(index[::-1], shape[::-1]).astype(np.int32)
    whole = len(active) == np.prod(shape) and (np.diff(active) == 1).all()
    return Grid(tuple(edges), None if whole else active, periodic)


def _polygons(mesh: Any, vertices: np.ndarray, centres: np.ndarray) -> Cells:
    sides = np.ma.filled(mesh.cellFaceIDs, -1).T
    if centres.shape[1] != 2 or sides.shape[1] > 4 or (sides < 0).any():
        raise MeshError(
            "A FiPy mesh must be a grid along the axes, or all triangles, or all quadrilaterals. "
            "Pass this one's points and cells to meshes.from_cells."
        )
    corners = np.ma.filled(mesh.faceVertexIDs, -1).T[sides].reshape(len(sides), -1)
    corners = np.sort(corners, axis=1)[:, ::2]  # each is the end of two sides
    x, y = (vertices[corners] - centres[:, None]).transpose(2, 0, 1)
    corners = np.take_along_axis(corners, np.arctan2(y, x).argsort(axis=1), axis=1)
    return Cells(vertices, {"triangle" if sides.shape[1] == 3 else "quad": corners}, nodal=False)
