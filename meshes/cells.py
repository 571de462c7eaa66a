"""The shapes of a habitat as they are drawn: points, and cells that join them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from meshes.simplices import cross

CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "hexahedron": 8}


@dataclass(frozen=True, eq=False)
class Cells:
    points: np.ndarray
    blocks: Mapping[str, np.ndarray]  # point indices by kind of cell, corners in VTK's order
    nodal: bool  # whether the control volumes belong to the points, or else to the cells

    def scatter(self, each: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Random points, about `each` to a control volume, and their owners."""
        count = sum(map(len, self.blocks.values()))
        each = -(-each * len(self.points) // count) if self.nodal else each
        points, owners = [], []
        for block, owner in self._owned():
            weights = random.exponential(size=(len(block), each, block.shape[1]))
            weights /= weights.sum(axis=2, keepdims=True)
            points.append((weights @ self.points[block]).reshape(-1, self.points.shape[1]))
            owners.append(np.take_along_axis(owner, weights.argmax(axis=2), axis=1).ravel())
        return np.concatenate(points), np.concatenate(owners)

    def simplices(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The simplices that make up a mask of control volumes, and their owners.

        Each runs from a corner to the middle of an edge, of a face and of the cell.
        """
        pieces, owners = [], []
        for kind, (block, owner) in zip(self.blocks, self._owned(), strict=True):
            for path in _QUAD_PATHS if kind == "quad" else permutations(range(block.shape[1])):
                rows = chosen[owner[:, path[0]]]
                corners = self.points[block[rows]]
                part = path[:2] if kind == "quad" else path[:-1]
                steps = corners[:, part].cumsum(axis=1) / np.arange(1, len(part) + 1)[:, None]
                middles = _centroids(corners) if kind == "quad" else corners.mean(axis=1)
                pieces.append(np.concatenate([steps, middles[:, None]], axis=1))
                owners.append(owner[rows, path[0]])
        return np.concatenate(pieces), np.concatenate(owners)

    def _owned(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each block, with the control volume at each corner of its cells."""
        owned, start = [], 0
        for block in self.blocks.values():
            numbers = np.broadcast_to(start + np.arange(len(block))[:, None], block.shape)
            owned.append((block, block if self.nodal else numbers))
            start += len(block)
        return owned


_QUAD_PATHS = [(corner, (corner + turn) % 4) for corner in range(4) for turn in (1, -1)]


def _centroids(quads: np.ndarray) -> np.ndarray:
    """Centres of area. The parts that meet there weigh what bilinear interpolation gives."""
    a, b, c, d = quads.transpose(1, 0, 2)
    first, second = cross(b - a, c - a)[:, None], cross(c - a, d - a)[:, None]
    return (a + c + (first * b + second * d) / (first + second)) / 3
