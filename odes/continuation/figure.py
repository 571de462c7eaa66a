"""The picture of a bifurcation diagram."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from odes.continuation.diagram import Branch, Diagram
from odes.plot.style import panels

# White gaps keep dashed branches that overlap from adding up to a solid line.
_LINES: dict[str, dict] = {
    "stable": {"linestyle": "-", "color": "#0b3c5d", "linewidth": 2.0, "zorder": 3},
    "unstable": {"linestyle": "--", "color": "#8a8f98", "linewidth": 1.1, "gapcolor": "white"},
    "marginal": {"linestyle": ":", "color": "#0b3c5d", "linewidth": 1.6},
}
_POINTS = {
    "fold": ("F", "fold", "s", "#d55e00"),
    "hopf": ("H", "Hopf point", "D", "#cc79a7"),
    "branch": ("B", "branch point", "o", "#e69f00"),
    "switch": ("S", "switch", "^", "#56b4e9"),
}
_CYCLES: dict = {"linestyle": "", "marker": "o", "markersize": 3.5, "color": "#009e73"}
_LABELLED_WITH_VALUES = 6


def draw(diagram: Diagram) -> Figure:
    """A panel for each state, and one for the period of any cycles."""
    names = [*diagram.states, *["period"] * bool(diagram.cycles)] or [""]
    figure, grid = panels(len(names), diagram.parameter, height=3.0)
    for index, (name, axes) in enumerate(zip(names, grid, strict=True)):
        if index < len(diagram.states):
            _draw_state(axes, diagram, name)
        elif cycles := diagram.cycles:
            axes.plot([c.value for c in cycles], [c.period for c in cycles], **_CYCLES)
            axes.set_ylim(0, 1.1 * max(c.period for c in cycles))
        axes.set(ylabel=name, xlim=(diagram.low, diagram.high))
    if handles := _legend(diagram):
        across = min(len(handles), 3 if len(names) < 5 else 6)
        figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)
    return figure


def _draw_state(axes: Axes, diagram: Diagram, name: str) -> None:
    for branch in diagram.branches:
        for stability, part in _stretches(branch):
            axes.plot(branch.values[part], branch.states[name][part], **_LINES[stability])
    extremes = [(c.value, side[name]) for c in diagram.cycles for side in (c.minimum, c.maximum)]
    if extremes:
        axes.plot(*zip(*extremes, strict=True), **_CYCLES)
    points = [*diagram.points, *diagram.switches]
    _limit_height(
        axes, diagram, name, [*(p.state[name] for p in points), *(y for _, y in extremes)]
    )
    labelled: list[np.ndarray] = []
    for point in points:
        letter, _, marker, colour = _POINTS[point.kind]
        place = (point.value, point.state[name])
        axes.plot(*place, marker, color=colour, markeredgecolor="white", zorder=4)
        within = axes.transLimits.transform(place)
        if all((abs(within - other) > (0.12, 0.06)).any() for other in labelled):
            labelled.append(within)
            value = round(point.value / (diagram.high - diagram.low), 9) * (
                diagram.high - diagram.low
            )
            text = f"{letter} {value + 0.0:.4g}" if len(points) <= _LABELLED_WITH_VALUES else letter
            side, align = (-5, "right") if within[0] > 0.85 else (5, "left")
            axes.annotate(text, place, (side, 5), textcoords="offset points", ha=align, size=8)


def _limit_height(axes: Axes, diagram: Diagram, name: str, marked: list[float]) -> None:
    """Keep a branch that shoots up within a sliver of the range from flattening the rest."""
    tops = [max(marked, default=0)]
    for branch in diagram.branches:
        order = np.argsort(-branch.states[name])
        covered = np.cumsum(abs(np.gradient(branch.values))[order])
        sliver = min(0.04 * (diagram.high - diagram.low), covered[-1] / 2)
        tops.append(branch.states[name][order[np.searchsorted(covered, sliver)]])
    if axes.get_ylim()[1] > 3 * max(tops) > 0:
        axes.set_ylim(-0.05 * max(tops), 1.3 * max(tops))


def _stretches(branch: Branch) -> Iterator[tuple[str, slice]]:
    """Runs of one stability. A marginal end does not break a run, so lines meet at bifurcations."""
    pairs = zip(branch.stability, branch.stability[1:], strict=False)
    start = 0
    for stability, run in groupby(b if a == "marginal" else a for a, b in pairs):
        stop = start + len(list(run))
        yield stability, slice(start, stop + 1)
        start = stop


def _legend(diagram: Diagram) -> list[Line2D]:
    drawn = {stability for branch in diagram.branches for stability, _ in _stretches(branch)}
    kinds = {point.kind for point in (*diagram.points, *diagram.switches)}
    handles = [
        Line2D([], [], label=name, **style) for name, style in _LINES.items() if name in drawn
    ]
    handles += [
        Line2D([], [], linestyle="", marker=marker, color=colour, label=f"{letter}: {noun}")
        for kind, (letter, noun, marker, colour) in _POINTS.items()
        if kind in kinds
    ]
    if diagram.cycles:
        handles.append(Line2D([], [], label="extremes of stable cycles", **_CYCLES))
    return handles
