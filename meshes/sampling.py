"""From data on a lattice, at stations or on another mesh, to values at a habitat's points.

Each source answers with its values, and with the points that it does not cover. Those get the
nearest value that it has.
"""

import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np

from meshes.errors import MeshWarning
from meshes.mesh import Mesh

Sampled = tuple[np.ndarray, np.ndarray]  # values (times, points), and a mask of the uncovered
_ROUND_OFF = 1e-6  # of the data's extent
_FILLS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768)


def without_fills(values: np.ndarray, name: str) -> np.ndarray:
    """NaN in place of the numbers that people write for "no data"."""
    filled = np.isin(values.clip(-1e6, 0).round(3), _FILLS) | (np.abs(values) > 0.99e20)
    if filled.any():
        count, example = filled.sum(), values[filled][0]
        message = f"{count:,} values of '{name}' such as {example:g} are taken as missing."
        warnings.warn(message, MeshWarning, stacklevel=4)
    return np.where(filled, np.nan, values)


@dataclass(frozen=True, eq=False)
class Lattice:
    axes: tuple[np.ndarray, ...]
    values: np.ndarray  # [time, z, y, x]
    pixels: bool  # whether each value covers half a step around it

    @property
    def corners(self) -> np.ndarray:
        return np.array(list(product(*(axis[[0, -1]] for axis in self.axes))))

    def sample(self, points: np.ndarray) -> Sampled:
        """Multilinear, among the corners that hold a value."""
        sources, weights = np.zeros((len(points), 1), int), np.ones((len(points), 1))
        inside, stride = np.ones(len(points), bool), 1
        for axis, along in zip(self.axes, points.T, strict=True):
            steps = np.diff(axis) if len(axis) > 1 else np.zeros(1)
            margins = steps[[0, -1]] / 2 * self.pixels + _ROUND_OFF * np.ptp(axis)
            inside &= (axis[0] - margins[0] <= along) & (along <= axis[-1] + margins[1])
            position = np.interp(along, axis, np.arange(len(axis)))[:, None]
            below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
            sources = np.c_[sources + stride * below, sources + stride * above]
            weights = np.c_[weights * (1 - position + below), weights * (position - below)]
            stride *= len(axis)
        values = self.values.reshape(len(self.values), -1)
        sampled = _blend(values, sources, weights)
        if np.isnan(sampled).any():
            places = np.stack(np.meshgrid(*self.axes[::-1], indexing="ij")[::-1], axis=-1)
            inside &= _fill(sampled, values, places.reshape(stride, -1), points)
        return sampled, ~inside


@dataclass(frozen=True, eq=False)
class Stations:
    places: tuple[np.ndarray, ...]  # for each time
    values: tuple[np.ndarray, ...]

    @property
    def corners(self) -> np.ndarray:
        return np.concatenate(self.places)

    def sample(self, points: np.ndarray) -> Sampled:
        """Linear between the stations."""
        sampled, inside = np.empty((len(self.values), len(points))), np.ones(len(points), bool)
        previous = None
        for row, places, values in zip(sampled, self.places, self.values, strict=True):
            if previous is None or not np.array_equal(places, previous):
                sources, weights, covered = _between(places, points)
                previous, inside = places, inside & covered
            row[:] = (values[sources] * weights).sum(axis=1)
        return sampled, ~inside


@dataclass(frozen=True, eq=False)
class OnMesh:
    mesh: Mesh
    values: np.ndarray

    @property
    def corners(self) -> np.ndarray:
        return self.mesh.cells.points

    def sample(self, points: np.ndarray) -> Sampled:
        sources, weights, inside = self.mesh.stencil(points)
        sampled = _blend(self.values[None], sources, weights * inside[:, None])
        return sampled, ~_fill(sampled, self.values[None], self.mesh.centres, points)


def _blend(values: np.ndarray, sources: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted means of the values that exist; NaN where none does."""
    sampled = np.full((len(values), len(sources)), np.nan)
    for row, layer in zip(sampled, values, strict=True):
        around = layer[sources]
        known = weights * np.isfinite(around)
        total = known.sum(axis=1)
        np.divide((np.nan_to_num(around) * known).sum(axis=1), total, out=row, where=total > 0)
    return sampled


def _fill(
    sampled: np.ndarray, values: np.ndarray, places: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Give each gap the nearest value, in place, and return the points that had no gap."""
    from scipy.spatial import KDTree

    whole, previous = np.isfinite(sampled).all(axis=0), None
    if whole.all():
        return whole
    for row, layer in zip(sampled, values, strict=True):
        known = np.isfinite(layer)
        if previous is None or (known != previous).any():
            nearest, previous = KDTree(places[known]).query(points[~whole])[1], known
        row[~whole] = np.where(np.isnan(row[~whole]), layer[known][nearest], row[~whole])
    return whole


def _between(places: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point: stations, their weights, and whether they surround it."""
    from scipy.spatial import Delaunay, KDTree, QhullError

    dimension = places.shape[1]
    if dimension == 0:
        return (
            np.zeros((len(points), 1), int),
            np.ones((len(points), 1)),
            np.ones(len(points), bool),
        )
    if dimension == 1:
        order = np.argsort(places[:, 0])
        x, slack = places[order, 0], _ROUND_OFF * np.ptp(places)
        position = np.interp(points[:, 0], x, np.arange(len(x)))
        sources = order[np.c_[np.floor(position), np.ceil(position)].astype(int)]
        covered = (x[0] - slack <= points[:, 0]) & (points[:, 0] <= x[-1] + slack)
        return sources, np.c_[1 - position % 1, position % 1], covered
    places, points = places - places.mean(axis=0), points - places.mean(axis=0)
    gaps, nearest = KDTree(places).query(points)
    sources = nearest[:, None].repeat(dimension + 1, axis=1)
    weights = np.full(sources.shape, 1 / (dimension + 1))
    at_station = gaps <= _ROUND_OFF * np.ptp(places)
    try:
        net = Delaunay(places)
    except QhullError:  # too few, or all in a line: they surround nothing
        return sources, weights, at_station
    simplex = net.find_simplex(points, tol=_ROUND_OFF)
    found = simplex >= 0
    frames = net.transform[simplex[found]]
    partial = np.einsum("pij,pj->pi", frames[:, :-1], points[found] - frames[:, -1])
    sources[found] = net.simplices[simplex[found]]
    weights[found] = np.c_[partial, 1 - partial.sum(axis=1)].clip(0)
    if dimension == 2 and not found.all():
        sources[~found], weights[~found] = _on_hull(places, net.convex_hull, points[~found])
    return sources, weights / weights.sum(axis=1, keepdims=True), found | at_station


def _on_hull(
    places: np.ndarray, hull: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest point of the hull, so that the field does not jump on leaving it."""
    sources, weights = np.zeros((len(points), 3), int), np.zeros((len(points), 3))
    least = np.full(len(points), np.inf)
    for ends in hull:
        start, side = points - places[ends[0]], places[ends[1]] - places[ends[0]]
        along = (start @ side / (side @ side)).clip(0, 1)
        gaps = np.linalg.norm(start - along[:, None] * side, axis=1)
        nearer, least = gaps < least, np.minimum(gaps, least)
        sources[nearer, :2], weights[nearer, :2] = ends, np.c_[1 - along, along][nearer]
    return sources, weights
