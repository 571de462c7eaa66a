"""Figures for a paper: curves on a line, maps on a plane, a section through a solid."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from meshes.errors import MeshError
from meshes.mesh import Mesh
from meshes.plot import view
from meshes.plot.borders import borders
from meshes.plot.painter import Painter

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Update = Callable[[np.ndarray], None]
Regions = Mapping[str, np.ndarray]
Limits = tuple[float, float]

_REGION_COLOURS = (view.REGION, "#ff9f1c", "#f15bb5", "#00bbf9", "#111111")


def maps(
    mesh: Mesh,
    fields: Mapping[str, ArrayLike],
    regions: Regions | None = None,
    title: str | None = None,
    limits: Mapping[str, Limits] | None = None,
) -> Figure:
    """A panel for each field, with the outlines of regions given by their shares."""
    from matplotlib.figure import Figure

    if not fields:
        raise MeshError("There is no field to draw.")
    ratio = 0.6 if mesh.dimension == 1 else view.aspect(mesh)
    most = 1 if ratio < 0.3 else 2 if len(fields) == 4 else 3
    columns = min(len(fields), most)
    rows = -(-len(fields) // columns)
    width = min(7.0 if most == 1 else 4.6 if columns == 1 else 3.5, 5 / ratio)
    size = (
        columns * (width + 1.7),
        rows * (width * ratio + 0.85) + 0.3 * (bool(title) + bool(regions)),
    )
    figure = Figure(figsize=size, layout="compressed")
    for index, (name, values) in enumerate(fields.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        draw(axes, mesh, values, name, (limits or {}).get(name), regions)
    if title:
        figure.suptitle(view.literal(title))
    if handles := [each for each in figure.axes[0].get_children() if each.get_gid() == "region"]:
        names = [str(handle.get_label()) for handle in handles]
        figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw(
    axes: Axes,
    mesh: Mesh,
    values: ArrayLike,
    label: str | None = None,
    limits: Limits | None = None,
    regions: Regions | None = None,
    cmap: str | None = None,
    colorbar: bool = True,
) -> Update:
    """Draw one field. The function returned shows other values on the same scale."""
    if np.shape(values) not in [(), (mesh.size,)]:
        raise MeshError(f"A field needs {mesh.size:,} values to be drawn, not {np.shape(values)}.")
    values = np.broadcast_to(np.asarray(values, float), mesh.size)
    title = view.literal(label or "")
    regions = {name: shares for name, shares in (regions or {}).items() if np.ptp(shares) > 1e-9}
    if mesh.dimension == 1:
        axes.set(xlabel="x", ylabel=title, xlim=view.bounds(mesh)[0])
        return _curve(axes, mesh, values, limits, regions)

    artist, arrange = _surface(axes, mesh)
    artist.set_array(arrange(values))
    artist.set(cmap=cmap or "viridis", clim=_scale(values, limits), rasterized=True)
    if mesh.dimension == 3:
        title += f"{' at ' if title else ''}z = {view.section_height(mesh):.3g}"
    axes.set_title(title)
    _frame(axes, mesh)
    _outline_regions(axes, mesh, regions)
    if colorbar:
        axes.figure.colorbar(artist, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    return lambda values: artist.set_array(arrange(values))


def _scale(values: np.ndarray, limits: Limits | None) -> Limits:
    """Colour limits that do not blow round-off up into a pattern."""
    finite = values[np.isfinite(values)]
    low, high = limits or ((finite.min(), finite.max()) if len(finite) else (0, 1))
    if high - low > 1e-9 * abs(high):
        return low, high
    return (low - abs(low) / 20, high + abs(high) / 20) if high else (0, 1)


def _curve(
    axes: Axes, mesh: Mesh, values: np.ndarray, limits: Limits | None, regions: Regions
) -> Update:
    order = np.argsort(mesh.centres[:, 0])
    x = mesh.centres[order, 0]
    gaps = np.flatnonzero(np.diff(mesh.bodies[order])) + 1
    (line,) = axes.plot(np.insert(x, gaps, np.nan), np.insert(values[order], gaps, np.nan))
    low, high = _scale(values, limits)
    axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
    for (name, shares), colour in zip(regions.items(), cycle(_REGION_COLOURS)):
        ends = mesh.geometry.simplices(shares > view.outline_level(shares))[0]
        spans = np.stack([ends.min(axis=(1, 2)), np.ptp(ends, axis=(1, 2))], axis=1)
        bands = axes.broken_barh(spans.tolist(), (0, 1), transform=axes.get_xaxis_transform())
        bands.set(facecolor=colour, alpha=0.15, antialiased=False, label=view.literal(name))
        bands.set_gid("region")
    return lambda values: line.set_ydata(np.insert(values[order], gaps, np.nan))


def _surface(axes: Axes, mesh: Mesh) -> tuple[Any, Callable[[np.ndarray], np.ndarray]]:
    """An artist for the habitat, and how to arrange a field as its array."""
    from matplotlib.collections import LineCollection, PolyCollection

    grid = mesh.grid
    if view.is_network(mesh):
        lines = mesh.cells.blocks["line"]
        network = LineCollection(list(view.on_page(mesh, mesh.centres)[lines]), linewidths=3)
        return axes.add_collection(network), lambda values: values[lines].mean(axis=1)
    if mesh.dimension == 3:
        painter = Painter(mesh, 400)
        left, right, bottom, top = painter.extent
        return axes.imshow(
            np.zeros(painter.shape), extent=(left, right, bottom, top)
        ), painter.sample
    if grid is not None:
        x, y = view.lattice(mesh, grid.edges)
        return axes.pcolormesh(x, y, np.zeros(grid.shape[::-1])), grid.spread
    if mesh.elements is not None:
        blank = np.zeros(mesh.size)
        return axes.tripcolor(view.triangulation(mesh), blank, shading="gouraud"), np.asarray
    points = view.on_page(mesh, mesh.cells.points)
    polygons = [polygon for block in mesh.cells.blocks.values() for polygon in points[block]]
    return axes.add_collection(PolyCollection(polygons, antialiased=False)), np.asarray


def _frame(axes: Axes, mesh: Mesh) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    limits = view.bounds(mesh)
    if mesh.dimension == 2 and not view.is_network(mesh):
        shore = LineCollection(list(view.shoreline(mesh)), colors=view.INK, linewidths=0.5)
        axes.add_collection(shore)
    if mesh.grid is None and mesh.measure < 0.999 * np.ptp(mesh.cells.points, axis=0).prod():
        limits = limits + np.ptp(limits, axis=1, keepdims=True) * [-0.02, 0.02]
    axes.set(xlim=limits[0], ylim=limits[1], facecolor=view.LAND)
    axes.set_aspect(view.stretch(mesh) * view.aspect(mesh) / view.true_aspect(mesh))
    if mesh.projection is None:
        axes.set(xlabel="x", ylabel="y")
        return
    for axis, letters in (axes.xaxis, "EW"), (axes.yaxis, "NS"):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(partial(_degrees, *letters))


def _degrees(positive: str, negative: str, value: float, _position: int) -> str:
    value = round((value + 180) % 360 - 180, 8)
    return f"{abs(value):.8g}°" + ("" if value % 180 == 0 else positive if value > 0 else negative)


def _outline_regions(axes: Axes, mesh: Mesh, regions: Regions) -> None:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.4, foreground="white")]
    for (name, shares), colour in zip(regions.items(), cycle(_REGION_COLOURS)):
        x, y = borders(mesh, shares).T
        (line,) = axes.plot(x, y, color=colour, scalex=False, scaley=False, linewidth=1.2)
        line.set(label=view.literal(name), path_effects=halo, gid="region")
