"""States against each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from odes.analysis import equilibria
from odes.errors import InputError
from odes.plot.nullclines import Limits, draw_flow, nullcline
from odes.plot.overlay import Trajectories, check_drawn, labelled
from odes.plot.style import colours, legend_below, literal
from odes.problem import Problem

_FILLS = {"stable": "full", "marginal": "left", "unstable": "none"}
_NULLCLINE_COLOURS = ("#b8860b", "#7b3294", "#1b9e9e")


def phase_portrait(
    trajectories: Trajectories, states: Sequence[str] | None = None, limits: Limits | None = None
) -> Figure:
    """Trajectories in the space of two or three `states`, by default the first, with equilibria.

    Nullclines are drawn if those are all the model's states, and the trajectories share parameters
    that do not vary in time. One state is drawn against its own rate. `limits` is a (low, high)
    for each state; by default it holds the trajectories and the equilibria near them.
    """
    runs = labelled(trajectories)
    first = runs[0][1].problem
    names = list(states or first.model.states[:3])
    check_drawn(names, first.model.states)
    whole = len(names) == len(first.model.states)
    if len({*names}) != len(names) or len(names) > 3 or len(names) == 1 and not whole:
        raise InputError("A phase portrait takes two or three different states.")
    problems = {
        (run.problem.model, *run.problem.parameters.items()): run.problem for _, run in runs
    }
    found = [each for p in problems.values() if p.autonomous for each in equilibria(p)]
    points = np.array([[each.state[name] for name in names] for each in found]).reshape(
        -1, len(names)
    )
    paths = [np.array([run.series[name] for name in names]) for _, run in runs]
    limits = limits or _limits(np.hstack(paths), points)

    figure = Figure(figsize=(6, 5.6), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d" if len(names) == 3 else None)
    if len(names) > 1 and whole and len(problems) == 1 and first.autonomous:
        _draw_field(axes, first, names, limits)
    for (label, run), path, colour in zip(runs, paths, colours(len(runs)), strict=True):
        if len(names) == 1:
            axes.plot(*_rate_curve(run.problem, np.linspace(*limits[0], 300)), color=colour, lw=0.6)
            path = _rate_curve(run.problem, path[0], run.times)
        axes.plot(
            *path, color=colour, label=literal(label), marker="s", markersize=4, markevery=[0]
        )
    low, high = np.transpose(limits)
    for stability, fill in _FILLS.items():
        chosen = np.array([each.stability == stability for each in found], dtype=bool)
        shown = points[chosen & ((low <= points) & (points <= high)).all(axis=1)].T
        if shown.size:
            where = (shown[0], 0 * shown[0]) if len(names) == 1 else shown
            axes.plot(
                *where,
                "ko",
                fillstyle=fill,
                markersize=7,
                label=stability,
                zorder=5,
                clip_on=False,
                in_layout=False,
            )
    for axis, name, span in zip("xyz", names, limits, strict=False):
        axes.set(**{f"{axis}label": literal(name), f"{axis}lim": span})
    if len(names) == 1:
        axes.axhline(0, color="0.6", linewidth=0.6)
        axes.set_ylabel(literal(f"d{names[0]}/dt"))
    if len(names) == 3:
        axes.set_box_aspect(None, zoom=0.88)
        axes.grid(False)
    legend_below(figure, axes)
    return figure


def _limits(paths: np.ndarray, points: np.ndarray) -> Limits:
    """A far equilibrium is left out, since it would shrink the trajectories to a dot."""
    reach = np.abs(paths).max(axis=1)
    near = points[((points <= 3 * reach) | (reach == 0)).all(axis=1)]
    shown = np.hstack([paths, near.T])
    low, high = shown.min(axis=1).clip(max=0), shown.max(axis=1)
    room = 0.08 * np.where(high > low, high - low, 1.0)
    return list(zip(np.where(low < 0, low - room, 0.0), high + room, strict=True))


def _draw_field(axes: Any, problem: Problem, names: list[str], limits: Limits) -> None:
    flat = len(names) == 2
    if flat:
        draw_flow(axes, problem, names, limits)
    style = {"linestyle": "--", "linewidth": 1.3} if flat else {"linewidth": 0.7, "alpha": 0.6}
    for name, colour in zip(names, _NULLCLINE_COLOURS, strict=False):
        for index, line in enumerate(nullcline(problem, name, names, limits)):
            label = "" if index else literal(f"d{name}/dt = 0")
            axes.plot(*line, color=colour, label=label, zorder=3 if flat else 1, **style)


def _rate_curve(
    problem: Problem, values: np.ndarray, times: np.ndarray | None = None
) -> np.ndarray:
    (state,), (rate,) = problem.model.states, problem.rates
    times = np.zeros_like(values) if times is None else times
    return np.array([values, problem.evaluate({state: rate}, times, {state: values})[state]])
