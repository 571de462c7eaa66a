"""Removing negative weights from a triangle mesh.

An edge weighs half the sum of the cotangents of the angles that face it. Flipping edges until the
mesh is Delaunay makes every free edge non-negative (Lawson 1977). An edge that must stay is split
instead, on shells around its original ends so that sharp corners settle (Ruppert 1995).
"""

from dataclasses import dataclass, replace

import numpy as np

from meshes.simplices import cross, dot, labels, match

ROUND_OFF = 1e-8  # a weight this close to zero is zero
_MAX_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class Triangulation:
    points: np.ndarray
    triangles: np.ndarray  # anticlockwise
    sources: np.ndarray  # for each triangle, an original one of the same zone
    lines: np.ndarray  # (lines, 2): tagged edges
    line_sources: np.ndarray  # the original line that each is part of
    flips: int = 0


def repair(
    points: np.ndarray, triangles: np.ndarray, zones: np.ndarray, lines: np.ndarray
) -> Triangulation:
    """Flip and split, keeping the shore, the lines and the borders between zones in place."""
    mesh = Triangulation(points, triangles, np.arange(len(triangles)), lines, np.arange(len(lines)))
    for _ in range(_MAX_ROUNDS):
        # Side 3 t + k is the edge of triangle t that faces its corner k.
        sides = mesh.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)
        apex = mesh.points[mesh.triangles.ravel()]
        first, second = mesh.points[sides[:, 0]] - apex, mesh.points[sides[:, 1]] - apex
        parts = dot(first, second) / cross(first, second) / 2
        if parts.min() >= -ROUND_OFF:
            break
        twins = _twins(sides)
        zone = zones[mesh.sources].repeat(3)
        fixed = (twins < 0) | (zone != zone[twins])
        if len(lines):
            fixed |= match(sides, mesh.lines) >= 0
        flippable = ~fixed & (parts + parts[twins] < -ROUND_OFF) & (twins > np.arange(len(twins)))
        # Each side of a border counts alone, since the diffusivity may jump there.
        obtuse = fixed & (parts < -ROUND_OFF)
        if flippable.any():
            mesh = _flip(mesh, _apart(flippable, twins), twins)
        elif obtuse.any():
            mesh = _split(mesh, _apart(obtuse, twins), twins, len(points))
        else:
            break
    return mesh


def _twins(sides: np.ndarray) -> np.ndarray:
    """The same edge as seen from the next triangle, or -1 on the shore."""
    label = labels(sides)
    order = np.argsort(label)
    shared = np.flatnonzero(np.diff(label[order]) == 0)
    twins = np.full(len(sides), -1)
    twins[order[shared]], twins[order[shared + 1]] = order[shared + 1], order[shared]
    return twins


def _apart(wanted: np.ndarray, twins: np.ndarray) -> np.ndarray:
    """Many of the wanted sides, no two of which touch one triangle."""
    # Shuffled, because in file order a long chain of sides would yield one in each round.
    sides = np.random.default_rng(0).permutation(np.flatnonzero(wanted))
    touched = np.stack([sides, np.where(twins[sides] < 0, sides, twins[sides])]) // 3
    rank, claim = np.arange(len(sides)), np.full(len(twins) // 3, len(sides))
    for triangles in touched:
        np.minimum.at(claim, triangles, rank)
    return np.sort(sides[(claim[touched] == rank).all(axis=0)])


def _from_apex(triangles: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The corner that faces each side, then the side's ends."""
    return triangles[sides // 3, (sides + np.arange(3)[:, None]) % 3]


def _flip(mesh: Triangulation, sides: np.ndarray, twins: np.ndarray) -> Triangulation:
    triangles = mesh.triangles.copy()
    apex, start, end = _from_apex(triangles, sides)
    opposite = triangles.ravel()[twins[sides]]
    triangles[sides // 3] = np.stack([apex, start, opposite], axis=1)
    triangles[twins[sides] // 3] = np.stack([apex, opposite, end], axis=1)
    return replace(mesh, triangles=triangles, flips=mesh.flips + len(sides))


def _split(mesh: Triangulation, sides: np.ndarray, twins: np.ndarray, given: int) -> Triangulation:
    ends = np.sort(_from_apex(mesh.triangles, sides)[1:].T, axis=1)
    origin, along = mesh.points[ends[:, 0]], np.diff(mesh.points[ends], axis=1)[:, 0]
    length = np.linalg.norm(along, axis=1)
    shell = 2 ** np.round(np.log2(length / 2)) / length
    fraction = np.where((ends[:, 0] < given) & (ends[:, 1] >= given), shell, 0.5)
    new = len(mesh.points) + np.arange(len(sides))

    inner = twins[sides] >= 0
    cut, middle = np.concatenate([sides, twins[sides[inner]]]), np.concatenate([new, new[inner]])
    apex, start, end = _from_apex(mesh.triangles, cut)
    triangles = np.concatenate([mesh.triangles, np.stack([apex, middle, end], axis=1)])
    triangles[cut // 3] = np.stack([apex, start, middle], axis=1)

    found = match(mesh.lines, ends)
    halved = np.flatnonzero(found >= 0)
    lines = np.concatenate([mesh.lines, np.stack([new[found[halved]], mesh.lines[halved, 1]], 1)])
    lines[halved, 1] = new[found[halved]]
    return Triangulation(
        np.concatenate([mesh.points, origin + fraction[:, None] * along]),
        triangles,
        np.concatenate([mesh.sources, mesh.sources[cut // 3]]),
        lines,
        np.concatenate([mesh.line_sources, mesh.line_sources[halved]]),
        mesh.flips,
    )
