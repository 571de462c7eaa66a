"""Wet pixels as cell-centred control volumes, with their true sizes on the globe."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from meshes.boxes import from_grid
from meshes.errors import MeshError, check_size
from meshes.grid import Grid
from meshes.mesh import Faces, Mesh
from meshes.projection import (
    LONLAT,
    Projection,
    check_degrees,
    convert,
    coordinate_system,
    in_space,
)
from meshes.simplices import cross

_COMPASS = {"left": "west", "right": "east", "bottom": "south", "top": "north"}


def raster(
    x: ArrayLike,
    y: ArrayLike,
    water: ArrayLike,
    fields: Mapping[str, ArrayLike] | None = None,
    crs: str | None = None,
) -> Mesh:
    """The pixels where `water[row, column]` is true, centred on `x[column]` and `y[row]`.

    With a `crs` ("EPSG:4326" for longitude and latitude) the habitat is on the globe, in km.
    Its shore is `coast` beside land and `open` on the frame: west, east, south and north.
    """
    axes, wet = [np.asarray(x, float), np.asarray(y, float)], np.asarray(water, bool)
    layers = {name: np.asarray(values, float) for name, values in (fields or {}).items()}
    shape = (axes[1].size, axes[0].size)
    if any(layer.shape != shape for layer in (wet, *layers.values())):
        raise MeshError(f"The water and each field need a row for each y and so the shape {shape}.")
    crs = crs and coordinate_system(crs)
    if crs == LONLAT:
        check_degrees(axes[0] % 360, axes[1], "Give the right `crs`.")
        axes[0] = np.unwrap(axes[0], period=360)
    for name, axis in zip("xy", axes, strict=True):
        steps = np.diff(axis.ravel())
        one_way = (steps > 0).all() or (steps < 0).all()
        if axis.ndim != 1 or len(axis) < 2 or not (one_way and np.isfinite(axis).all()):
            raise MeshError(f"{name} needs two or more values that only rise or only fall.")
    if not wet.any():
        raise MeshError("The raster has no water.")
    check_size(wet.sum(), "Use a coarser raster or a smaller `window`.")
    rising = np.ix_(np.argsort(axes[1]), np.argsort(axes[0]))
    active = np.flatnonzero(wet[rising]).astype(np.int32)
    grid = Grid(tuple(_edges(np.sort(axis)) for axis in axes), active)
    values = {name: layer[rising].ravel()[active] for name, layer in layers.items()}
    return _habitat(_placed(grid, crs) if crs else grid, values)


def subdivided(mesh: Mesh, parts: int) -> Mesh:
    """A box or a raster with each cell cut into equal parts along each axis."""
    grid = mesh.grid
    assert grid is not None
    if not (parts >= 1 and parts % 1 == 0):
        raise MeshError(f"`subdivide` must be a whole number from 1 up, not {parts!r}.")
    parts = int(parts)
    check_size(mesh.size * parts**mesh.dimension, "Subdivide less, or start from fewer cells.")
    check_size(int(np.prod(grid.shape)) * parts**mesh.dimension, "Crop the land.", 400_000_000)
    parents = grid.spread(np.arange(mesh.size, dtype=np.int32), -1)
    for axis in range(mesh.dimension):
        parents = parents.repeat(parts, axis)
    wet = parents.ravel() >= 0
    edges = tuple(
        np.interp(np.arange(n * parts + 1) / parts, np.arange(n + 1), edges)
        for n, edges in zip(grid.shape, grid.edges, strict=True)
    )
    active = None if grid.active is None else np.flatnonzero(wet).astype(np.int32)
    finer, parents = replace(grid, edges=edges, active=active), parents.ravel()[wet]
    fields = {name: values[parents] for name, values in mesh.fields.items()}
    built = (
        _habitat(finer, fields) if _is_raster(mesh) else replace(from_grid(finer), fields=fields)
    )
    groups = {name: shares[parents] for name, shares in mesh.groups.items()}
    return replace(built, groups=groups, notes=mesh.notes, scale=mesh.scale)


def _is_raster(mesh: Mesh) -> bool:
    return mesh.projection is not None or not {"coast", "open"}.isdisjoint(mesh.shore.groups)


def _edges(centres: np.ndarray) -> np.ndarray:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _placed(grid: Grid, crs: str) -> Grid:
    """The lattice, with the projection that suits its water."""
    x, y = grid.edges
    columns, rows = grid.positions(np.arange(0, grid.size, max(1, grid.size // 50_000)))
    corners = np.c_[np.r_[x[columns], x[columns + 1]], np.r_[y[rows], y[rows + 1]]]
    if not np.isfinite(lonlat := convert(corners, crs, LONLAT)).all():
        raise MeshError("Its coordinates lie outside its coordinate system. Check `crs`.")
    grid = replace(grid, crs=crs, projection=Projection.around(lonlat.clip([-720, -90], [720, 90])))
    if crs != LONLAT:
        return grid
    assert grid.projection is not None
    if np.ptp(x) > 360 - 1e-6:  # all the way round: cut the map at the raster's own seam
        middle = float(180 - (180 - (x[0] + x[-1]) / 2) % 360)
        grid = replace(grid, periodic=(0,), projection=Projection(middle, 0.0, "cea"))
    assert grid.projection is not None
    start = x[columns[0]] + 1e-6
    x = x + 360 * np.round((grid.projection.unwrap(start) - start) / 360)
    return replace(grid, edges=(x, y.clip(-90, 90)))


def _habitat(grid: Grid, fields: Mapping[str, np.ndarray]) -> Mesh:
    mesh = from_grid(grid)
    groups = dict(mesh.shore.groups)
    frame = {_COMPASS[side]: pieces for side, pieces in groups.items() if side in _COMPASS}
    edge = np.sort(np.concatenate([np.empty(0, int), *frame.values()]))
    kinds = {"open": edge, "coast": np.setdiff1d(groups["all"], edge)}
    groups |= frame | {name: pieces for name, pieces in kinds.items() if len(pieces)}
    mesh = replace(mesh, shore=replace(mesh.shore, groups=groups), fields=fields)
    return mesh if grid.projection is None else _on_globe(mesh, grid)


def _on_globe(flat: Mesh, grid: Grid) -> Mesh:
    """Measure in km a mesh that was built in the raster's own coordinates."""

    def length(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        a, b = (in_space(convert(each, grid.crs or LONLAT, LONLAT)) for each in (start, end))
        return np.linalg.norm(a - b, axis=1)

    def breadth(middles: np.ndarray, half_sides: np.ndarray) -> np.ndarray:
        return length(middles - half_sides, middles + half_sides)

    def direction(start: np.ndarray, step: np.ndarray) -> np.ndarray:
        vector = grid.to_plane(start + step / 2) - grid.to_plane(start)
        return vector / np.linalg.norm(vector, axis=1, keepdims=True)

    faces, shore, cells = flat.faces, flat.shore, flat.cells
    a, b, c, d = cells.points[cells.blocks["quad"].T]
    start = flat.centres[faces.pairs[:, 0]]
    to_face = faces.fractions[:, None] * faces.offsets
    distances = length(start, start + faces.offsets)
    areas = breadth(start + to_face, faces.weights[:, None] * faces.offsets[:, ::-1] / 2)
    offsets = distances[:, None] * direction(start, to_face)
    inland = flat.centres[shore.owners]
    lon, lat = convert(flat.centres, grid.crs or LONLAT, LONLAT).T
    assert grid.projection is not None
    return Mesh(
        grid.to_plane(flat.centres),
        np.abs(cross(c - a, d - b)) / 2,
        Faces(faces.pairs, areas / distances, offsets, faces.fractions),
        replace(
            shore,
            areas=breadth(shore.points, shore.areas[:, None] * shore.normals[:, ::-1] / 2),
            distances=length(inland, shore.points),
            points=grid.to_plane(shore.points),
            normals=direction(inland, shore.points - inland),
        ),
        fields={**flat.fields, "lon": grid.projection.unwrap(lon), "lat": lat},
        geometry=grid,
        projection=grid.projection,
    )
