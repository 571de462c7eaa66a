"""What a mesh file holds, whatever its format, and the habitat that it describes."""

from dataclasses import dataclass, field

import numpy as np

from meshes.errors import MeshError
from meshes.mesh import Mesh
from meshes.simplices import measures
from meshes.unstructured import from_cells

# The dimension of each kind of cell and its corners, which come first in a higher-order cell.
KINDS = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
_FACES: dict[str, list[tuple[int, ...]]] = {
    "pyramid": [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    "wedge": [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [
        (0, 1, 2, 3),
        (4, 5, 6, 7),
        (0, 1, 5, 4),
        (1, 2, 6, 5),
        (2, 3, 7, 6),
        (3, 0, 4, 7),
    ],
}


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one kind."""

    kind: str
    nodes: np.ndarray
    groups: dict[str, np.ndarray] = field(default_factory=dict)  # masks of the cells
    fields: dict[str, np.ndarray] = field(default_factory=dict)  # a value for each cell

    @property
    def dimension(self) -> int:
        return KINDS[self.kind][0]

    def cut(self, kind: str, nodes: np.ndarray, parents: np.ndarray) -> "Block":
        groups = {name: mask[parents] for name, mask in self.groups.items()}
        return Block(kind, nodes, groups, {name: v[parents] for name, v in self.fields.items()})


@dataclass(frozen=True, eq=False)
class Contents:
    points: np.ndarray
    blocks: list[Block]
    fields: dict[str, np.ndarray]  # a value for each point


def components(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """A scalar under its name, or a vector as name_x, name_y and name_z."""
    columns = np.asarray(values, float).reshape(len(values), -1 if len(values) else 1).T
    if len(columns) == 1:
        return {name: columns[0]}
    names = [f"{name}_{axis}" for axis in "xyz"] if len(columns) <= 3 else []
    return dict(zip(names, columns, strict=False))


def build(contents: Contents) -> Mesh:
    """The cells of the highest dimension are the habitat; those one lower name its shores."""
    blocks = [block for block in contents.blocks if len(block.nodes)]
    if not (top := max((block.dimension for block in blocks), default=0)):
        raise MeshError("it has no cells. In Gmsh, put the water in a physical surface too.")
    blocks = [_simplified(block) if top == 3 else block for block in blocks]
    boundaries: dict[str, list[np.ndarray]] = {}
    for block in blocks:
        for name, mask in block.groups.items() if block.dimension == top - 1 else ():
            boundaries.setdefault(name, []).append(block.nodes[mask])
    water = [block for block in blocks if block.dimension == top]
    water.sort(key=lambda block: block.kind)
    kinds = dict.fromkeys(block.kind for block in water)
    groups = {
        name: np.concatenate([b.groups.get(name, np.zeros(len(b.nodes), bool)) for b in water])
        for name in dict.fromkeys(name for block in water for name in block.groups)
    }
    mesh = from_cells(
        contents.points,
        {kind: np.concatenate([b.nodes for b in water if b.kind == kind]) for kind in kinds},
        {name: mask for name, mask in groups.items() if mask.any()},
        {name: np.concatenate(rows) for name, rows in boundaries.items()},
        _at_points(contents.points, water) | contents.fields,
    )
    if top < mesh.dimension and not len(mesh.shore.owners):
        raise MeshError(
            "it holds only closed outlines, and no cells within them. In Gmsh, mesh the surface "
            "and put it in a physical group too."
        )
    return mesh


def _simplified(block: Block) -> Block:
    """Cut solids into tetrahedra, and their faces into triangles.

    Cutting each from its lowest-numbered point makes neighbours agree (Dompierre et al. 1999).
    """
    cells = np.arange(len(block.nodes))
    if block.kind == "quad":
        return block.cut("triangle", np.concatenate(_fan(block.nodes)), np.tile(cells, 2))
    if block.kind not in _FACES:
        return block
    apex, tetrahedra, parents = block.nodes.min(axis=1), [], []
    for face in _FACES[block.kind]:
        far = (block.nodes[:, face] != apex[:, None]).all(axis=1)
        for triangles in _fan(block.nodes[far][:, face]):
            tetrahedra.append(np.c_[apex[far], triangles])
            parents.append(cells[far])
    return block.cut("tetra", np.concatenate(tetrahedra), np.concatenate(parents))


def _fan(polygons: np.ndarray) -> list[np.ndarray]:
    sides = polygons.shape[1]
    turned = (polygons.argmin(axis=1)[:, None] + np.arange(sides)) % sides
    polygons = np.take_along_axis(polygons, turned, axis=1)
    return [polygons[:, [0, k, k + 1]] for k in range(1, sides - 1)]


def _at_points(points: np.ndarray, blocks: list[Block]) -> dict[str, np.ndarray]:
    """Cell data as the mean around each point, weighted by size."""
    totals: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for block in blocks:
        if not block.fields:
            continue
        parts = _fan(block.nodes) if block.kind == "quad" else [block.nodes]
        corners = block.nodes.shape[1]
        portions = np.sum([measures(points[part]) for part in parts], axis=0) / corners
        for name, values in block.fields.items():
            known = np.isfinite(values)
            blank = np.zeros(len(points))
            total, weight = totals.setdefault(name, (blank, blank.copy()))
            np.add.at(total, block.nodes, (portions * np.where(known, values, 0))[:, None])
            np.add.at(weight, block.nodes, (portions * known)[:, None])
    with np.errstate(invalid="ignore"):
        return {name: total / weight for name, (total, weight) in totals.items()}
