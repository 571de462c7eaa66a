"""Vertex-centred control volumes on simplices, with the weights of linear finite elements."""

from collections.abc import Mapping

import numpy as np

from meshes.cells import Cells
from meshes.delaunay import ROUND_OFF
from meshes.mesh import Elements, Faces, Mesh, Shore
from meshes.simplices import dot, edges_of, gradients, labels, match, measures


def assemble(
    points: np.ndarray,
    nodes: np.ndarray,
    groups: Mapping[str, np.ndarray],
    boundaries: Mapping[str, np.ndarray],
    quads: np.ndarray,
) -> Mesh:
    """A mesh from sound simplices, masks of them, facets by name, and quadrilaterals.

    A quadrilateral whose two halves are among the triangles is drawn and measured whole.
    """
    corners = points[nodes]
    sizes, slopes = measures(corners), gradients(corners)
    faces, index, parts = _faces(points, nodes, sizes, slopes)
    cells, cell_simplex = drawn_cells(points, nodes, quads)
    portions = [_portions(points[block], kind) for kind, block in cells.blocks.items()]

    def gather(mask: np.ndarray) -> np.ndarray:
        masks = np.split(mask[cell_simplex], np.cumsum([len(part) for part in portions])[:-1])
        total = np.zeros(len(points))
        for block, portion, chosen in zip(cells.blocks.values(), portions, masks, strict=True):
            total += np.bincount(block[chosen].ravel(), portion[chosen].ravel(), len(points))
        return total

    volumes = gather(np.ones(len(nodes), bool))
    return Mesh(
        points,
        volumes,
        faces,
        _shore(points, nodes, slopes, boundaries),
        Elements(nodes.astype(np.int32), index, parts, groups),
        groups={name: gather(mask) / volumes for name, mask in groups.items()},
        geometry=cells,
    )


def facets_of(nodes: np.ndarray) -> np.ndarray:
    """Row `corners * simplex + k` is the facet that faces corner k."""
    corners = nodes.shape[1]
    others = [[other for other in range(corners) if other != k] for k in range(corners)]
    return nodes[:, others].reshape(-1, corners - 1)


def _faces(
    points: np.ndarray, nodes: np.ndarray, sizes: np.ndarray, slopes: np.ndarray
) -> tuple[Faces, np.ndarray, np.ndarray]:
    edges = edges_of(nodes.shape[1])
    parts = np.stack([-sizes * dot(slopes[:, i], slopes[:, j]) for i, j in edges], axis=1)
    ends = np.sort(nodes[:, edges].reshape(-1, 2), axis=1)
    index = labels(ends)
    pairs = np.empty((index.max() + 1, 2), np.int32)
    pairs[index] = ends
    # Weights have the dimension of a length to the power (order - 2).
    noise = ROUND_OFF * sizes[:, None] ** (1 - 2 / (nodes.shape[1] - 1))
    parts[(parts < 0) & (parts >= -noise)] = 0
    weights = np.bincount(index, parts.ravel())
    weights[(weights < 0) & (-weights <= np.bincount(index, noise.repeat(len(edges))))] = 0
    offsets = points[pairs[:, 1]] - points[pairs[:, 0]]
    faces = Faces(pairs, weights, offsets, np.broadcast_to(0.5, len(pairs)))
    return faces, index.reshape(parts.shape).astype(np.int32), parts


def _shore(
    points: np.ndarray, nodes: np.ndarray, slopes: np.ndarray, boundaries: Mapping[str, np.ndarray]
) -> Shore:
    facets = facets_of(nodes)
    label = labels(facets)
    outer = np.bincount(label)[label] == 1
    facets, width = facets[outer], facets.shape[1]
    inward = slopes.reshape(-1, points.shape[1])[outer]
    groups = {}
    for name, tagged in boundaries.items():
        if (member := match(facets, tagged) >= 0).any():
            groups[name] = np.flatnonzero(member.repeat(width))
    owners = facets.ravel()
    return Shore(
        owners,
        areas=(measures(points[facets]) / width).repeat(width),
        distances=np.zeros(len(owners)),
        points=points[owners],
        normals=(-inward / np.linalg.norm(inward, axis=1, keepdims=True)).repeat(width, axis=0),
        groups=groups | {"all": np.arange(len(owners))},
    )


def drawn_cells(
    points: np.ndarray, nodes: np.ndarray, quads: np.ndarray
) -> tuple[Cells, np.ndarray]:
    """The cells to draw, and a simplex within each."""
    if not len(quads):
        kind = ("line", "triangle", "tetra")[nodes.shape[1] - 2]
        return Cells(points, {kind: nodes}, nodal=True), np.arange(len(nodes))
    thirds = quads[:, [[0, 1, 2], [2, 3, 0], [1, 2, 3], [3, 0, 1]]].reshape(-1, 3)
    halves = match(thirds, nodes).reshape(-1, 2, 2)
    whole = halves.min(axis=2) >= 0
    quads, halves = quads[whole.any(axis=1)], halves[whole]
    single = np.setdiff1d(np.arange(len(nodes)), halves)
    blocks = {"triangle": nodes[single], "quad": quads}
    cells = Cells(points, {kind: block for kind, block in blocks.items() if len(block)}, nodal=True)
    return cells, np.concatenate([single, halves[:, 0]])


def _portions(corners: np.ndarray, kind: str) -> np.ndarray:
    """The integral over each cell of each corner's interpolating function."""
    if kind != "quad":
        return np.broadcast_to(measures(corners)[:, None] / corners.shape[1], corners.shape[:2])
    ears = np.stack([measures(corners[:, [k - 1, k, (k + 1) % 4]]) for k in range(4)], axis=1)
    return (ears.sum(axis=1, keepdims=True) / 2 + ears) / 6
