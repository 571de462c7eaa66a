"""The outline of a region, from each control volume's share in it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from meshes.mesh import Elements, Mesh
from meshes.plot import view
from meshes.plot.painter import Painter


def borders(mesh: Mesh, shares: np.ndarray) -> np.ndarray:
    """Points on the page, with NaN between one line and the next."""
    elements = mesh.elements
    flat = elements is not None and elements.nodes.shape[1] == 3
    lines = (
        _on_triangles(mesh, elements, shares) if elements and flat else _on_lattice(mesh, shares)
    )
    return np.concatenate([np.empty((0, 2)), *(np.r_[line, [[np.nan] * 2]] for line in lines)])


def _on_triangles(mesh: Mesh, elements: Elements, shares: np.ndarray) -> Iterable[Any]:
    from matplotlib.figure import Figure

    # Where the mesh's edges follow the region, they are a straighter outline than any contour.
    straddling = np.minimum(shares, 1 - shares) @ mesh.volumes
    for name, mask in elements.groups.items():
        if np.abs(mesh.groups[name] - shares) @ mesh.volumes <= 0.05 * straddling:
            total = np.bincount(elements.faces.ravel())
            within = np.bincount(elements.faces[mask].ravel(), minlength=len(total))
            return view.on_page(mesh, mesh.centres[mesh.faces.pairs[(within == 1) & (total == 2)]])
    level = view.outline_level(shares)
    return Figure().add_subplot().tricontour(view.triangulation(mesh), shares, [level]).allsegs[0]


def _on_lattice(mesh: Mesh, shares: np.ndarray) -> Iterable[Any]:
    from contourpy import contour_generator

    if mesh.dimension == 2 and (grid := mesh.grid) is not None:
        # Repeating the outer cells on the frame lets an outline run all the way to it.
        axes = [np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]] for edges in grid.edges]
        x, y = view.lattice(mesh, axes)
        values = np.pad(grid.spread(shares), 1, "edge")
    else:
        painter = Painter(mesh, 300)
        left, right, bottom, top = painter.extent
        values = painter.sample(shares)
        x, y = np.linspace(left, right, values.shape[1]), np.linspace(top, bottom, len(values))
    return contour_generator(x, y, values, line_type="Separate").lines(view.outline_level(shares))
