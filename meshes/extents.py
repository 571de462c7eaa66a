"""How a file's coordinates lie against a habitat's, when nothing says what their unit is."""

import numpy as np

from meshes.mesh import Mesh


def overlap(corners: np.ndarray, points: np.ndarray) -> bool:
    """Whether the boxes around the two meet, along the axes that `corners` has."""
    points = points[:, : corners.shape[1]]
    return bool(((corners.min(0) <= points.max(0)) & (corners.max(0) >= points.min(0))).all())


def share_within(corners: np.ndarray, points: np.ndarray) -> float:
    """The share of the points that lie in the box around the corners."""
    return float(((corners.min(0) <= points) & (points <= corners.max(0))).all(axis=1).mean())


def is_unscaled(corners: np.ndarray, mesh: Mesh) -> bool:
    """Whether the corners fit the habitat's file better than the habitat after its `scale`."""
    points = mesh.cells.points
    if mesh.scale == 1 or not corners.size or not overlap(corners, points / mesh.scale):
        return False
    ratio = np.ptp(corners, axis=0).max() / np.ptp(points, axis=0).max()
    nearer_in_size = (ratio * np.sqrt(mesh.scale) - 1) * (1 - mesh.scale) > 0
    return nearer_in_size or not overlap(corners, points)


def unscaled_note(name: str, mesh: Mesh) -> str:
    return (
        f"{name}: its coordinates are taken in the units of the habitat's file, and multiplied by "
        f'{mesh.scale:g} too. Give crs = "local" if that is wrong.'
    )
