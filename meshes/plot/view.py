"""Where a habitat lies on the page. Maps are in degrees if it is on the globe."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from meshes.mesh import Mesh
from meshes.projection import LONLAT
from meshes.simplices import labels

LAND, INK, REGION = "#e6e0d4", "#3a3a3a", "#e8372c"


def literal(text: str) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def on_page(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    return points[..., :2] if mesh.projection is None else mesh.projection.to_lonlat(points)


def lattice(mesh: Mesh, axes: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Where the crossings of lines along a raster's own axes lie on the page."""
    points = np.stack(np.meshgrid(*axes), axis=-1)
    if mesh.grid is not None and mesh.grid.crs not in (None, LONLAT):
        points = on_page(mesh, mesh.grid.to_plane(points))
    return points[..., 0], points[..., 1]


def triangulation(mesh: Mesh) -> Any:
    from matplotlib.tri import Triangulation

    assert mesh.elements is not None
    x, y = on_page(mesh, mesh.centres).T
    return Triangulation(x, y, mesh.elements.nodes)


def bounds(mesh: Mesh) -> np.ndarray:
    """[[left, right], [bottom, top]]; only the first for a line."""
    if mesh.grid is not None and mesh.grid.active is None and mesh.projection is None:
        return np.array([edges[[0, -1]] for edges in mesh.grid.edges[:2]])
    points = on_page(mesh, mesh.cells.points)
    return np.stack([points.min(axis=0), points.max(axis=0)], axis=1)


def stretch(mesh: Mesh) -> float:
    """The length of a vertical unit over that of a horizontal one."""
    return 1.0 if mesh.projection is None else 1 / np.cos(np.radians(bounds(mesh)[1].mean()))


def true_aspect(mesh: Mesh) -> float:
    """Height over width."""
    width, height = np.ptp(bounds(mesh), axis=1)
    return float(stretch(mesh) * height / width)


def aspect(mesh: Mesh) -> float:
    """Height over width as drawn: a long river is widened until it can be read."""
    return float(np.clip(true_aspect(mesh), 1 / 8, 4))


def is_network(mesh: Mesh) -> bool:
    return mesh.dimension > 1 and "line" in mesh.cells.blocks


def section_height(mesh: Mesh) -> float:
    """The z at which a solid habitat is cut: that of the median control volume."""
    return float(np.quantile(mesh.centres[:, 2], 0.5, method="lower"))


def pixels(mesh: Mesh, width: int, height: int) -> np.ndarray:
    """The habitat's point at the centre of each pixel, by rows from the top."""
    (left, right), (bottom, top) = np.resize(bounds(mesh), (2, 2))
    across = left + (right - left) * (np.arange(width) + 0.5) / width
    down = top - (top - bottom) * (np.arange(height) + 0.5) / height
    points = np.stack(np.meshgrid(across, down), axis=-1).reshape(-1, 2)
    if mesh.projection is not None:
        return mesh.projection.to_plane(points)
    if mesh.dimension == 3:
        return np.c_[points, np.full(len(points), section_height(mesh))]
    return points[:, : mesh.dimension]


def shoreline(mesh: Mesh) -> np.ndarray:
    """The segments that bound a two-dimensional habitat."""
    if mesh.elements is not None:
        return on_page(mesh, mesh.shore.points.reshape(-1, 2, 2))
    coastal = np.zeros(mesh.size, bool)
    coastal[mesh.shore.owners] = True
    if not coastal.any():
        return np.empty((0, 2, 2))
    from scipy.spatial import KDTree

    blocks = mesh.cells.blocks.values()
    masks = np.split(coastal, np.cumsum([len(block) for block in blocks])[:-1])
    rims = [block[mask] for block, mask in zip(blocks, masks, strict=True)]
    sides = np.concatenate([np.dstack([r, np.roll(r, 1, axis=1)]).reshape(-1, 2) for r in rims])
    label = labels(sides)
    segments = mesh.cells.points[sides[np.bincount(label)[label] == 1]]
    return on_page(mesh, segments[KDTree(segments.mean(axis=1)).query(mesh.shore.points)[1]])


def outline_level(shares: np.ndarray) -> float:
    """Half of the largest share, so that a region thinner than a cell still shows."""
    return float(np.max(shares)) / 2
