"""From points and cells, as a file or a mesher gives them, to a checked and repaired habitat."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from meshes.cells import CORNERS
from meshes.delaunay import repair
from meshes.errors import MeshError, MeshWarning, check_size, place
from meshes.mesh import Mesh
from meshes.nodal import assemble
from meshes.simplices import Locator, cross, dot, labels
from meshes.soundness import MEASURES, check_folds, cracks, oriented

ORDERS = {"line": 1, "triangle": 2, "quad": 2, "tetra": 3}


def from_cells(
    points: ArrayLike,
    cells: ArrayLike | Mapping[str, ArrayLike],
    groups: Mapping[str, ArrayLike] | None = None,
    boundaries: Mapping[str, ArrayLike] | None = None,
    fields: Mapping[str, ArrayLike] | None = None,
) -> Mesh:
    """A vertex-centred habitat on lines, triangles, quadrilaterals or tetrahedra.

    `cells` holds rows of point indices, or such rows by kind: {"triangle": ..., "quad": ...}.
    `groups` holds indices or masks of cells, counted through the kinds in their order.
    `boundaries` holds facets as rows of point indices, and `fields` a value for each point.
    The points in use keep their order; any that a repair adds come after them.
    """
    given = np.array(points, float)
    given = given[:, None] if given.ndim == 1 else given
    blocks = _blocks(given, cells)
    order = ORDERS[next(iter(blocks))]
    used = np.unique(np.concatenate([block.ravel() for block in blocks.values()]))
    number = np.full(len(given), -1)
    number[used] = np.arange(len(used))
    for name, field in (fields or {}).items():
        if np.shape(field)[:1] != (len(given),):
            raise MeshError(
                f"The field '{name}' has the shape {np.shape(field)}. Give it a value for each "
                f"of the {len(given):,} points."
            )
    values = {name: np.asarray(field, float)[used] for name, field in (fields or {}).items()}
    flat, heights, notes = _flatten(given[used], order)
    values = heights | values

    simplices, sources, quads = _split(flat, {kind: number[rows] for kind, rows in blocks.items()})
    members = np.zeros((sources.max() + 1, len(groups or {})), bool)
    for column, chosen in zip(members.T, (groups or {}).values(), strict=True):
        column[np.asarray(chosen)] = True
    simplices, members = _merge_repeats(simplices, members[sources])
    simplices = oriented(flat, simplices)
    check_folds(flat, simplices)
    facets = {}
    for name, rows in (boundaries or {}).items():
        tagged = number[np.asarray(rows, int).reshape(-1, order)]
        facets[name] = tagged[(tagged >= 0).all(axis=1)]

    nodes = flat
    if order == 2:
        lines = np.concatenate([np.empty((0, 2), int), *facets.values()])
        tags = np.repeat(np.arange(len(facets)), [len(rows) for rows in facets.values()])
        mended = repair(flat, simplices, _zones(members), lines)
        nodes, added = mended.points, len(mended.points) - len(flat)
        if added and values:
            found, weights = Locator(flat[simplices])(nodes[len(flat) :])
            around = simplices[found]
            values = {name: np.r_[v, dot(v[around], weights)] for name, v in values.items()}
        simplices, members = mended.triangles, members[mended.sources]
        facets = {
            name: mended.lines[tags[mended.line_sources] == k] for k, name in enumerate(facets)
        }
        if mended.flips or added:
            notes.append(
                "The triangles were mended so that densities cannot go negative (edges flipped: "
                f"{mended.flips:,}; nodes added on the shore or on borders: {added:,}). The "
                "outline is unchanged."
            )
    masks = dict(zip(groups or {}, members.T.copy(), strict=True))
    mesh = assemble(nodes, simplices, masks, facets, quads)
    if negative := np.count_nonzero(mesh.faces.weights < 0):
        notes.append(
            f"{negative:,} of {len(mesh.faces.weights):,} edges have a negative weight, from "
            "obtuse angles. They are kept, because the solution would not converge without them."
        )
    return replace(mesh, fields=values, notes=(*notes, *cracks(mesh)))


def _blocks(
    points: np.ndarray, cells: ArrayLike | Mapping[str, ArrayLike]
) -> dict[str, np.ndarray]:
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise MeshError("Points must be rows of 1, 2 or 3 coordinates.")
    if not isinstance(cells, Mapping):
        solid = points.shape[1] == 3 and len(points) > 0 and np.ptp(points, axis=0).all()
        kinds = {2: "line", 3: "triangle", 4: "tetra" if solid else "quad"}
        cells = {kinds.get(np.atleast_2d(cells).shape[1], "polygon"): cells}
    blocks = {kind: np.asarray(rows) for kind, rows in cells.items() if np.size(rows)}
    if not blocks:
        raise MeshError("The mesh has no cells.")
    if not set(blocks) <= set(ORDERS) or len({ORDERS[kind] for kind in blocks}) > 1:
        raise MeshError(
            f"The cells are {' and '.join(blocks)}. Use lines, or triangles and quadrilaterals, "
            "or tetrahedra."
        )
    check_size(sum(map(len, blocks.values())), "Use a coarser mesh.")
    for kind, rows in blocks.items():
        if rows.ndim != 2 or rows.shape[1] != CORNERS[kind] or rows.dtype.kind not in "iu":
            raise MeshError(f"Each {kind} must be a row of {CORNERS[kind]} whole point indices.")
        if rows.min() < 0 or rows.max() >= len(points):
            raise MeshError(f"A {kind} names a point that is not among the {len(points):,} given.")
        if len(bad := rows[~(np.abs(points) < 1e60).all(axis=1)[rows]]):
            raise MeshError(f"Point {bad[0]} (from 0), at {place(points[bad[0]])}, is not finite.")
    return {kind: rows.astype(np.int64) for kind, rows in blocks.items()}


def _flatten(points: np.ndarray, order: int) -> tuple[np.ndarray, dict[str, np.ndarray], list[str]]:
    """Drop the coordinates that the mesh does not extend in."""
    spans = np.ptp(points, axis=0)
    axes = np.flatnonzero(spans > 1e-10 * spans.max())
    if len(axes) < order or spans.max() < 1e-60:
        raise MeshError(f"The mesh is degenerate: it has no {MEASURES[order]}.")
    if order == 2 and len(axes) == 3:
        note = "The surface is not level. It is seen from above, and z is the field `elevation`."
        warnings.warn(note, MeshWarning, stacklevel=3)
        return points[:, :2].copy(), {"elevation": points[:, 2]}, [note]
    notes = []
    if axes[-1] >= len(axes):
        old, new = (", ".join("xyz"[axis] for axis in each) for each in (axes, range(len(axes))))
        notes.append(f"The mesh extends only in {old}, here called {new}.")
    return np.ascontiguousarray(points[:, axes]), {}, notes


def _split(
    points: np.ndarray, blocks: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simplices, the cell that each comes from, and the convex quadrilaterals."""
    simplices, sources, convex, start = [], [], np.empty((0, 4), int), 0
    for kind, rows in blocks.items():
        cells = start + np.arange(len(rows))
        start += len(rows)
        if kind == "quad":
            sides = points[np.roll(rows, -1, axis=1)] - points[rows]
            turns = cross(np.roll(sides, 1, axis=1), sides)
            turns *= np.where(turns.sum(axis=1, keepdims=True) < 0, -1, 1)
            straight = 1e-9 * np.abs(turns).max(axis=1, keepdims=True)
            if (twisted := (turns < -straight).sum(axis=1) > 1).any():
                where = place(points[rows[twisted][0]].mean(axis=0))
                raise MeshError(f"The quadrilateral at {where} crosses itself. Mesh it again.")
            convex = rows[(turns > straight).all(axis=1)]
            # Cut from the bluntest corner. Some formats save a triangle with a corner repeated.
            first = np.where((turns > straight).all(axis=1), 0, turns.argmin(axis=1))
            rows = np.take_along_axis(rows, (first[:, None] + [0, 1, 2, 0, 2, 3]) % 4, axis=1)
            rows, cells = rows.reshape(-1, 3), cells.repeat(2)
            real = (rows != np.roll(rows, 1, axis=1)).all(axis=1)
            real |= ~real.reshape(-1, 2).any(axis=1).repeat(2)
            rows, cells = rows[real], cells[real]
        simplices.append(rows)
        sources.append(cells)
    once = np.sort(np.unique(labels(convex), return_index=True)[1])
    return np.concatenate(simplices), np.concatenate(sources), convex[once]


def _merge_repeats(simplices: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep each cell once. MSH 2 lists a cell again for every group that it is in."""
    label = labels(simplices)
    first = np.sort(np.unique(label, return_index=True)[1])
    merged = np.zeros_like(members)
    rows, columns = np.nonzero(members)
    merged[label[rows], columns] = True
    return simplices[first], merged[label[first]]


def _zones(members: np.ndarray) -> np.ndarray:
    """A number for each combination of groups."""
    zones = np.zeros(len(members), int)
    for column in members.T:
        zones = np.unique(2 * zones + column, return_inverse=True)[1]
    return zones
