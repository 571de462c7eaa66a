"""Quantities against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from odes.plot.overlay import Trajectories, check_drawn, labelled
from odes.plot.style import COLOURS, MAX_PANELS, colours, legend_below, literal, panels

_MOST_IN_PANEL = 4
_LONGEST_LABEL = 20
_WIDEST_RATIO = 5.0


def time_series(trajectories: Trajectories, names: Sequence[str] | None = None) -> Figure:
    """The named states and outputs, by default all, against time.

    Several trajectories, in a list or under their labels, are overlaid with a panel for each name.
    """
    runs = labelled(trajectories)
    first = runs[0][1]
    shared = [name for name in first.series if all(name in run.series for _, run in runs)]
    names = [names] if isinstance(names, str) else names or shared
    check_drawn(names, shared)
    if len(runs) == 1:
        series = {name: first.series[name] for name in names}
        return curves(first.times, series, states=first.problem.model.states)
    figure, grid = panels(min(len(names), MAX_PANELS), "t")
    for axes, name in zip(grid, names, strict=False):
        for (label, run), colour in zip(runs, colours(len(runs)), strict=True):
            axes.plot(run.times, run.series[name], color=colour, label=literal(label))
        _finish(axes, name)
    legend_below(figure, grid[0])
    return figure


def curves(times: ArrayLike, series: Mapping[str, ArrayLike], states: Sequence[str] = ()) -> Figure:
    """Each series against time, in a panel of its own. `states` of a like size share one."""
    values = {name: np.asarray(each, dtype=float) for name, each in series.items()}
    groups = _groups(values, states)[:MAX_PANELS]
    figure, grid = panels(len(groups), "t")
    for axes, group in zip(grid, groups, strict=True):
        for name, colour in zip(group, COLOURS, strict=False):
            axes.plot(times, values[name], color=colour, label=literal(name))
        _finish(axes, ", ".join(group))
        if len(group) > 1:
            axes.legend(
                loc="lower right",
                bbox_to_anchor=(1, 0.97),
                ncols=len(group),
                frameon=False,
                handlelength=1,
                handletextpad=0.4,
                columnspacing=0.8,
                borderaxespad=0,
            )
    return figure


def _groups(values: Mapping[str, np.ndarray], states: Sequence[str]) -> list[list[str]]:
    peaks = {name: np.abs(values[name]).max() for name in states if name in values}

    def fits(group: list[str]) -> bool:
        too_many = len(group) > _MOST_IN_PANEL or len("".join(group)) > _LONGEST_LABEL
        if too_many or not {*group} <= peaks.keys():
            return False
        sizes = [peaks[name] for name in group]
        alike = len({_recovers(values[name]) for name in group}) == 1
        return alike and max(sizes) <= _WIDEST_RATIO * min(sizes)

    groups: list[list[str]] = []
    for name in values:
        if (home := next((group for group in groups if fits([*group, name])), None)) is None:
            groups.append([name])
        else:
            home.append(name)
    return groups


def _recovers(values: np.ndarray) -> bool:
    """Whether it all but vanishes and then grows again, which a linear axis would hide."""
    lowest = values.argmin()
    least = values[lowest]
    return bool(
        0 < least < 1e-6 * values[: lowest + 1].max() and values[lowest:].max() > 1e3 * least
    )


def _finish(axes: Axes, label: str) -> None:
    drawn = [np.asarray(line.get_ydata()) for line in axes.lines]
    axes.set_ylabel(literal(label))
    axes.margins(x=0)
    if len(drawn[0]) == 1:
        for line in axes.lines:
            line.set_marker("o")
    if any(map(_recovers, drawn)) and all((values > 0).all() for values in drawn):
        axes.set_yscale("log")
    elif not any((values < 0).any() for values in drawn):
        # From zero, so that a stock that hardly changes does not look as if it did.
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
