"""Cell-centred control volumes on a lattice."""

from collections.abc import Sequence
from math import prod
from numbers import Real

import numpy as np

from meshes.errors import MeshError, check_size
from meshes.grid import Grid
from meshes.mesh import Faces, Mesh, Shore

SIDES = (("left", "right"), ("bottom", "top"), ("front", "back"))


def box(bounds: Sequence[Sequence[float]] | Sequence[float], cells: int | Sequence[int]) -> Mesh:
    """A line, rectangle or cuboid of equal cells, from a (low, high) pair for each axis.

    Its sides are left and right (x), bottom and top (y), front and back (z).
    """
    limits = _limits(bounds)
    counts = _counts(cells, len(limits))
    edges = []
    for name, (low, high), count in zip("xyz", limits.tolist(), counts, strict=False):
        if not low < high:
            raise MeshError(f"The box's {name} runs from {low:g} to {high:g}. Put the lower first.")
        width = (high - low) / count
        if not max(1e-60, 1e-11 * max(abs(low), abs(high))) < width < 1e60:
            raise MeshError(
                f"Cells {width:g} wide at {name} = {low:g} are beyond the computer's precision. "
                "Change the box's units or origin."
            )
        edges.append(_axis(low, high, count))
    return from_grid(Grid(tuple(edges)))


def _axis(low: float, high: float, count: int) -> np.ndarray:
    from fipy import Grid1D

    edges = low + np.asarray(Grid1D(nx=count, dx=(high - low) / count).faceCenters)[0]
    edges[-1] = high
    return edges


def _limits(bounds: object) -> np.ndarray:
    try:
        limits = np.atleast_2d(np.array(bounds, float))
    except (TypeError, ValueError, OverflowError):
        limits = np.empty((0, 0))
    if limits.shape not in [(1, 2), (2, 2), (3, 2)] or not np.isfinite(limits).all():
        raise MeshError("A box is 1, 2 or 3 pairs of finite numbers, such as [[0, 10], [0, 5]].")
    return limits


def _counts(cells: object, dimension: int) -> list[int]:
    counts = np.array(cells, object)
    counts = counts.repeat(dimension) if counts.ndim == 0 else counts
    if counts.shape != (dimension,):
        raise MeshError(f"The box has {dimension} axes, so `cells` needs {dimension} numbers.")
    for count in counts:
        if isinstance(count, bool) or not isinstance(count, Real) or count < 1 or count % 1 != 0:
            raise MeshError(f"`cells` must be whole numbers from 1 up, not {count!r}.")
    whole = [int(count) for count in counts]
    check_size(prod(whole), "Use fewer `cells`.")
    return whole


def from_grid(grid: Grid) -> Mesh:
    """The control volumes of a lattice, measured in the coordinates of its edges."""
    positions, widths = grid.positions(), grid.widths
    centres = np.empty((grid.size, len(positions)))
    volumes = np.ones(grid.size)
    for axis, (edges, index) in enumerate(zip(grid.edges, positions, strict=True)):
        centres[:, axis] = ((edges[:-1] + edges[1:]) / 2)[index]
        volumes *= widths[axis][index]
    return Mesh(
        centres, volumes, _faces(grid, volumes), _shore(grid, centres, volumes), geometry=grid
    )


def _neighbours(grid: Grid, axis: int, step: int) -> np.ndarray:
    """The control volume one step along an axis from each, or -1."""
    beside = np.roll(grid.spread(np.arange(grid.size, dtype=np.int32), -1), -step, axis=-1 - axis)
    if axis not in grid.periodic:
        np.moveaxis(beside, -1 - axis, 0)[-1 if step > 0 else 0] = -1
    return beside.ravel() if grid.active is None else beside.ravel()[grid.active]


def _faces(grid: Grid, volumes: np.ndarray) -> Faces:
    dimension, own = len(grid.edges), np.arange(grid.size, dtype=np.int32)
    above = [_neighbours(grid, axis, 1) for axis in range(dimension)]
    joined = [(other >= 0) & (other != own) for other in above]
    ends = np.cumsum([0, *(mask.sum() for mask in joined)])
    pairs, weights = np.empty((ends[-1], 2), np.int32), np.empty(ends[-1])
    offsets = np.zeros((ends[-1], dimension))
    even = all(np.ptp(widths) == 0 for widths in grid.widths)
    fractions = np.broadcast_to(0.5, ends[-1]) if even else np.empty(ends[-1])
    for axis, (widths, index) in enumerate(zip(grid.widths, grid.positions(), strict=True)):
        part, mask = slice(ends[axis], ends[axis + 1]), joined[axis]
        distances = (widths + np.roll(widths, -1)) / 2
        pairs[part, 0], pairs[part, 1] = own[mask], above[axis][mask]
        weights[part] = volumes[mask] / (widths * distances)[index[mask]]
        offsets[part, axis] = distances[index[mask]]
        if not even:
            fractions[part] = (widths / 2 / distances)[index[mask]]
    return Faces(pairs, weights, offsets, fractions)


def _shore(grid: Grid, centres: np.ndarray, volumes: np.ndarray) -> Shore:
    pieces, groups, count = [], {}, 0
    for axis, edges in enumerate(grid.edges):
        for upper, name in enumerate(SIDES[axis]):
            step = 2 * upper - 1
            owners = np.flatnonzero(_neighbours(grid, axis, step) < 0)
            index = grid.positions(owners)[axis]
            widths, points = grid.widths[axis][index], centres[owners]
            points[:, axis] = edges[index + upper]
            normals = np.zeros_like(points)
            normals[:, axis] = step
            pieces.append((owners, volumes[owners] / widths, widths / 2, points, normals))
            if (on_frame := index == upper * (len(edges) - 2)).any():
                groups[name] = count + np.flatnonzero(on_frame)
            count += len(owners)
    owners, areas, distances, points, normals = map(np.concatenate, zip(*pieces, strict=True))
    return Shore(owners, areas, distances, points, normals, groups | {"all": np.arange(count)})
