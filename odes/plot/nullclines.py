"""Where each state stands still, and which way the others move."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from matplotlib.axes import Axes

from odes.integration.logarithms import per_capita
from odes.problem import Problem

Limits = Sequence[tuple[float, float]]


def nullcline(
    problem: Problem, state: str, axes: Sequence[str], limits: Limits
) -> list[np.ndarray]:
    """Lines, each a row of coordinates for each axis. A surface comes as a net of its sections."""
    rate = problem.rates[problem.model.states.index(state)]
    # Without the state as a factor, the curve does not break up where it meets the axis.
    share = per_capita(rate, sp.Symbol(state))
    formula = rate if share is None else share
    if len(axes) == 2:
        lines = _zeros(problem, formula, axes, limits, {})
        if share is not None:
            ends = [
                (0.0, 0.0) if name == state else span
                for name, span in zip(axes, limits, strict=True)
            ]
            lines.append(np.array(ends))
        return lines
    return [
        line
        for cut in range(3)
        for level in np.linspace(*limits[cut], 5)
        for line in _zeros(problem, formula, axes, limits, {axes[cut]: level})
    ]


def draw_flow(axes: Axes, problem: Problem, names: Sequence[str], limits: Limits) -> None:
    x, y = np.meshgrid(*(np.linspace(low, high, 40) for low, high in limits))
    formulas = dict(zip(problem.model.states, problem.rates, strict=True))
    rates = problem.evaluate(formulas, np.zeros_like(x), dict(zip(names, (x, y), strict=True)))
    u, v = (np.ma.masked_invalid(rates[name]) for name in names)
    axes.streamplot(x, y, u, v, color="0.82", linewidth=0.6, density=0.8, arrowsize=0.8, zorder=0)


def _zeros(
    problem: Problem, formula: sp.Expr, axes: Sequence[str], limits: Limits, fixed: dict[str, Any]
) -> list[np.ndarray]:
    free = {name: span for name, span in zip(axes, limits, strict=True) if name not in fixed}
    x, y = np.meshgrid(*(np.linspace(*span, 60 if fixed else 300) for span in free.values()))
    states = fixed | dict(zip(free, (x, y), strict=True))
    values = problem.evaluate({"rate": formula}, np.zeros_like(x), states)["rate"]
    lines = []
    for line in contour_generator(x, y, np.ma.masked_invalid(values)).lines(0.0):
        columns = fixed | dict(zip(free, np.asarray(line).T, strict=True))
        lines.append(np.array(np.broadcast_arrays(*(columns[name] for name in axes))))
    return lines
