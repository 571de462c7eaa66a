"""A picture of the mesh itself: its cells, its regions and the names of its shores."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from meshes.mesh import Mesh
from meshes.plot import view
from meshes.plot.figures import maps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_WIRES = 20_000  # beyond this many cells their edges would hide the map
_SHORE_COLOURS = ("#000000", "#d55e00", "#cc79a7", "#0072b2", "#8c564b", "#e69f00")


def preview(mesh: Mesh, regions: Mapping[str, np.ndarray]) -> Figure:
    """The cells are drawn over the depth, or else over the size of the control volumes."""
    from matplotlib.collections import PolyCollection

    has_depth = "depth" in mesh.fields
    shown = {"depth": mesh.fields["depth"]} if has_depth else {"control volume": mesh.volumes}
    figure = maps(mesh, shown, _distinct({**mesh.groups, **regions}))
    if mesh.dimension != 2 or view.is_network(mesh):
        return figure
    if mesh.size <= _MAX_WIRES:
        points = view.on_page(mesh, mesh.cells.points)
        width = min(0.5, 12 / np.sqrt(mesh.size))
        for block in mesh.cells.blocks.values():
            wires = PolyCollection(list(points[block]), facecolors="none", linewidths=width)
            wires.set(edgecolor="white", alpha=0.6, zorder=1.5)
            figure.axes[0].add_collection(wires, autolim=False)
    if mesh.elements is not None:
        _name_shores(figure.axes[0], mesh)
    return figure


def _distinct(groups: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A file's group comes under both its name and its number. Keep the first."""
    first: dict[bytes, str] = {}
    for name, members in groups.items():
        first.setdefault(members.tobytes(), name)
    return {name: groups[name] for name in first.values()}


def _name_shores(axes: Axes, mesh: Mesh) -> None:
    from matplotlib.collections import LineCollection

    segments = view.shoreline(mesh)
    groups = _distinct({name: at for name, at in mesh.shore.groups.items() if name != "all"})
    for (name, pieces), colour in zip(groups.items(), cycle(_SHORE_COLOURS)):
        lines = segments[pieces[::2] // 2]
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=1.8))
        middles = lines.mean(axis=1)
        x, y = middles[np.linalg.norm(middles - middles.mean(axis=0), axis=1).argmin()]
        badge = {"facecolor": "white", "edgecolor": colour, "boxstyle": "round,pad=0.2"}
        axes.text(x, y, view.literal(name), size=8, ha="center", va="center", bbox=badge)
