"""The same habitat with half the spacing."""

from dataclasses import replace

import numpy as np

from meshes.boxes import from_grid
from meshes.errors import MeshError, check_size
from meshes.mesh import Mesh
from meshes.nodal import drawn_cells
from meshes.pixels import subdivided
from meshes.simplices import edges_of, match
from meshes.unstructured import from_cells

# The children of a cell, by its corners, then the middles of its edges, then its centre.
_QUAD_EDGES = np.array([(0, 1), (1, 2), (2, 3), (3, 0)])
_QUADS = [(0, 4, 8, 7), (1, 5, 8, 4), (2, 6, 8, 5), (3, 7, 8, 6)]
_SIMPLICES = {
    2: [(0, 2), (2, 1)],
    3: [(0, 3, 4), (1, 5, 3), (2, 4, 5), (3, 5, 4)],
    4: [(0, 4, 5, 6), (1, 4, 7, 8), (2, 5, 7, 9), (3, 6, 8, 9)]
    + [(4, 9, *pair) for pair in ((5, 6), (6, 8), (8, 7), (7, 5))],
}


def refine(mesh: Mesh) -> Mesh:
    """Halve every cell along each axis, keeping the outline, the groups and the fields."""
    if mesh.elements is not None:
        return _refine_nodal(mesh)
    if mesh.grid is None or not (
        mesh.projection or np.allclose(from_grid(mesh.grid).volumes / mesh.volumes, 1)
    ):
        raise MeshError("Only Cartesian FiPy grids can be refined here. Build a finer one in FiPy.")
    return subdivided(mesh, 2)


def _refine_nodal(mesh: Mesh) -> Mesh:
    elements, points, pairs = mesh.elements, mesh.centres, mesh.faces.pairs
    assert elements is not None
    width = elements.nodes.shape[1] - 1
    check_size(len(elements.nodes) * 2**width, "Start from a coarser mesh.")
    quads = mesh.cells.blocks.get("quad", np.empty((0, 4), int))
    cells, cell_simplex = drawn_cells(points, elements.nodes, quads)

    def children(rows: np.ndarray, is_quad: bool = False) -> np.ndarray:
        if rows.shape[1] == 1:
            return rows
        if rows.shape[1] == 4 and not is_quad:
            rows = _shortest_diagonal_first(points, rows)
        edges = _QUAD_EDGES if is_quad else edges_of(rows.shape[1])
        middles = mesh.size + match(rows[:, edges].reshape(-1, 2), pairs).reshape(len(rows), -1)
        centres = mesh.size + len(pairs) + np.arange(len(rows))
        table = _QUADS if is_quad else _SIMPLICES[rows.shape[1]]
        return np.c_[rows, middles, centres][:, table].reshape(-1, rows.shape[1])

    def spread(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values[pairs].mean(axis=1), values[quads].mean(axis=1)])

    facets = mesh.shore.owners.reshape(-1, width)
    finer = from_cells(
        spread(points),
        {kind: children(rows, kind == "quad") for kind, rows in cells.blocks.items()},
        {name: mask[cell_simplex].repeat(2**width) for name, mask in elements.groups.items()},
        {
            name: children(facets[pieces[::width] // width])
            for name, pieces in mesh.shore.groups.items()
            if name != "all"
        },
        {name: spread(values) for name, values in mesh.fields.items()},
    )
    finer = replace(finer, scale=mesh.scale)
    return finer if mesh.projection is None else finer.on_globe(mesh.projection)


def _shortest_diagonal_first(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    """Order the corners to cut the inner octahedron the short way, which keeps the shapes."""
    orders = np.array([(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2)])
    lengths = [np.linalg.norm([1, 1, -1, -1] @ points[tetrahedra[:, o]], axis=1) for o in orders]
    return np.take_along_axis(tetrahedra, orders[np.argmin(lengths, axis=0)], axis=1)
