"""Segments, triangles and tetrahedra alike, as arrays of corners (count, corners, dimension)."""

from itertools import combinations
from math import factorial

import numpy as np

ON_FACET = 1e-7  # a barycentric weight this far below zero still counts as inside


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

    def __init__(self, corners: np.ndarray) -> None:
        from scipy.spatial import KDTree

        middles = corners.mean(axis=1)
        self._origins, self._gradients = corners[:, 0], gradients(corners)
        self._tree = KDTree(middles)
        # Simplices of like size are searched together, so a graded mesh keeps the searches short.
        radii = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1) * (1 + 1e-6)
        grades = np.floor(np.log2(radii.max() / radii))
        members = [np.flatnonzero(grades == grade) for grade in np.unique(grades)]
        self._grades = [(each, KDTree(middles[each]), radii[each].max()) for each in members]

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's simplex and barycentric weights; if outside, a near one's, some negative."""
        from scipy.spatial import KDTree

        found = self._tree.query(points)[1]
        lost = np.flatnonzero(self._weights(points, found).min(axis=1) < -ON_FACET)
        for start in range(0, len(lost), 8192):
            batch = lost[start : start + 8192]
            tree = KDTree(points[batch])
            for members, middles, radius in self._grades:
                near = tree.sparse_distance_matrix(middles, radius, output_type="ndarray")
                point, simplex = batch[near["i"]], members[near["j"]]
                hit = self._weights(points[point], simplex).min(axis=1) >= -ON_FACET
                found[point[hit]] = simplex[hit]
        return found, self._weights(points, found)

    def _weights(self, points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
        weights = dot(self._gradients[simplices], (points - self._origins[simplices])[:, None])
        weights[:, 0] += 1
        return weights
