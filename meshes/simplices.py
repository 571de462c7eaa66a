"""Segments, triangles and tetrahedra alike, as arrays of corners (count, corners, dimension)."""

from itertools import combinations
from math import factorial

import numpy as np


def edges_of(corners: int) -> np.ndarray:
    """The pairs of corners of a simplex, in the order of `Elements.faces`."""
    return np.array(list(combinations(range(corners), 2)))


def measures(corners: np.ndarray) -> np.ndarray:
    sides = corners[:, 1:] - corners[:, :1]
    order, dimension = sides.shape[1:]
    if order == 0:
        return np.ones(len(corners))
    if order == 1:
        return np.linalg.norm(sides[:, 0], axis=1)
    if dimension == 2:
        return np.abs(cross(sides[:, 0], sides[:, 1])) / 2
    normals = np.cross(sides[:, 0], sides[:, 1])
    if order == 2:
        return np.linalg.norm(normals, axis=1) / 2
    return np.abs(dot(normals, sides[:, 2])) / factorial(order)


def gradients(corners: np.ndarray) -> np.ndarray:
    """The gradient of each corner's barycentric coordinate."""
    sides = corners[:, 1:] - corners[:, :1]
    if sides.shape[1] == 1:
        rest = sides / dot(sides, sides)[..., None]
    else:
        rest = np.linalg.inv(sides).transpose(0, 2, 1)
    return np.concatenate([-rest.sum(axis=1, keepdims=True), rest], axis=1)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def labels(rows: np.ndarray) -> np.ndarray:
    """Numbers from 0, the same for rows that hold the same nodes in any order."""
    rows = np.sort(rows, axis=1).astype(np.int64)
    label, base = rows[:, 0], rows.max(initial=0) + 1
    for column in rows.T[1:] if rows.shape[1] > 1 else rows.T:
        label = np.unique(label * base + column, return_inverse=True)[1]
    return label


def match(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each row, the index of a known row with the same nodes, or -1."""
    label = labels(np.concatenate([known, rows]))
    index = np.full(len(label), -1)
    index[label[: len(known)]] = np.arange(len(known))
    return index[label[len(known) :]]


class Locator:
    """Finds the simplex around a point."""

    def __init__(self, points: np.ndarray, nodes: np.ndarray) -> None:
        from scipy.spatial import KDTree

        corners = points[nodes]
        self._nodes = nodes
        self._origins, self._gradients = corners[:, 0], gradients(corners)
        self._tree = KDTree(corners.mean(axis=1))

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes around each point and their weights, some negative if it is outside."""
        found = np.zeros(len(points), int)
        best = np.full(len(points), -np.inf)
        lost = np.arange(len(points))
        for first, last in (1, 1), (2, 8), (9, 96):
            ranks = range(first, min(last, len(self._nodes)) + 1)
            if not (len(lost) and ranks):
                break
            for candidates in self._tree.query(points[lost], k=list(ranks))[1].T:
                depth = self._weights(points[lost], candidates).min(axis=1)
                better = depth > best[lost]
                found[lost[better]], best[lost[better]] = candidates[better], depth[better]
            lost = lost[best[lost] < -1e-9]
        return self._nodes[found], self._weights(points, found)

    def _weights(self, points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
        weights = dot(self._gradients[simplices], (points - self._origins[simplices])[:, None])
        weights[:, 0] += 1
        return weights
