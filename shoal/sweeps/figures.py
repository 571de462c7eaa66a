"""A sweep's picture, with a panel for each total."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from odes import InputError
from odes.plot.overlay import check_drawn
from odes.plot.style import COLOURS, MAX_PANELS, legend_below, literal, panels
from shoal.formats import brief
from shoal.sweeps.design import is_number
from shoal.sweeps.result import Sweep, percentiles

_MOST_MARKERS = 30


def draw(sweep: Sweep, names: Sequence[str] | None) -> Figure:
    names = list(names or sweep.series)[:MAX_PANELS]
    if not names:
        raise InputError("Every point of the sweep failed, so there is nothing to draw.")
    check_drawn(names, list(sweep.series))
    design = sweep.design
    keys = [key for key, values in design.grid.items() if len(values) > 1]
    shown = keys[:2] or list(design.sampled or design.grid)[:1]
    figure, grid = panels(len(names), "t" if sweep.times else shown[0], height=2.6)
    for axes, name in zip(grid, names, strict=True):
        finals = sweep.series[name][:, -1]
        axes.set_ylabel(literal(name))
        if sweep.times:
            _band(axes, np.array(sweep.times), sweep.bands(name)[:, 0], spread=True)
        elif shown[0] in design.sampled:
            axes.plot(design.sampled[shown[0]], finals, ".", color=COLOURS[0])
        else:
            values = [design.grid[key] for key in shown]
            levels = percentiles(finals.reshape(*map(len, values), -1), axis=-1)
            places = [
                _places(*pair) for pair in zip((axes.xaxis, axes.yaxis), values, strict=False)
            ]
            if len(shown) == 1:
                _band(axes, places[0], levels, spread=bool(design.sampled))
            else:
                _heat_map(axes, places, levels[1])
                axes.set_ylabel(literal(shown[1]))
                axes.set_title(literal(name), fontsize="medium")
    if len(shown) == 2 and (rest := [*keys[2:], *design.sampled]):
        figure.suptitle(literal(f"Medians over {', '.join(rest)}"), fontsize="medium")
    legend_below(figure, grid[0])
    return figure


def _places(axis: Axis, values: list[Any]) -> np.ndarray:
    """Where the values go along the axis, which is given the scale or the labels that they need."""
    if not all(map(is_number, values)):
        axis.set_ticks(range(len(values)), [literal(brief(value)[:24]) for value in values])
        if axis is axis.axes.xaxis:
            axis.set_tick_params(labelrotation=30)
        return np.arange(len(values), dtype=float)
    numbers = np.array(values, dtype=float)
    ordered = np.sort(numbers)
    if len(values) > 2 and 0 < 10 * ordered[0] < ordered[-1]:
        gaps, ratios = np.diff(ordered), np.diff(np.log(ordered))
        if ratios.std() / ratios.mean() < gaps.std() / gaps.mean():
            axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
    return numbers


def _band(axes: Axes, places: np.ndarray, levels: np.ndarray, spread: bool) -> None:
    order = np.argsort(places)
    places, (low, middle, high) = places[order], levels[:, order]
    marker = "." if len(places) <= _MOST_MARKERS else None
    axes.plot(places, middle, color=COLOURS[0], marker=marker, label="median" if spread else "")
    if spread:
        label = "5% to 95% of samples"
        axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.25, linewidth=0, label=label)
    axes.set_ylim(_widened(*axes.get_ylim()))


def _heat_map(axes: Axes, places: list[np.ndarray], values: np.ndarray) -> None:
    """Failed points are grey."""
    orders = [np.argsort(each) for each in places]
    edges = []
    for axis, each, order in zip((axes.xaxis, axes.yaxis), places, orders, strict=True):
        scale = axis.get_transform()
        centres = np.pad(scale.transform(each[order]), 1, "reflect", reflect_type="odd")
        edges.append(scale.inverted().transform((centres[:-1] + centres[1:]) / 2))
    colours = colormaps["viridis"].with_extremes(bad="0.85")
    image = axes.pcolormesh(*edges, values[np.ix_(*orders)].T, cmap=colours, rasterized=True)
    if np.isfinite(values).any():
        image.set_clim(_widened(np.nanmin(values), np.nanmax(values)))
    axes.figure.colorbar(image, ax=axes)


def _widened(least: float, greatest: float) -> tuple[float, float]:
    """A total that is the same everywhere differs by the solver's error. Do not magnify that."""
    room = 0.05 * abs(greatest) if greatest - least < 1e-6 * abs(greatest) else 0.0
    return least - room, greatest + room
