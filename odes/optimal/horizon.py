"""The optimal path over a horizon."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from odes.display import html_table, spell, spell_state
from odes.errors import ComputationError, InputError
from odes.optimal.hamiltonian import hamiltonian, price_names
from odes.optimal.plan import Plan
from odes.optimal.task import Bounds, Task, check_floor, check_number, check_tolerance, named, pose
from odes.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from odes.optimal.course import Course


@dataclass(frozen=True)
class OptimalPath:
    """Each array has a value for each of `times`. The controls run straight between them."""

    objective: float  # the discounted integral, from the replay by `odes.simulate`
    error: float  # an estimate, relative to the objective
    times: np.ndarray
    controls: dict[str, np.ndarray]
    state: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    shadow_prices: dict[str, np.ndarray]  # what one more unit adds to the objective, at its time
    switching: dict[str, np.ndarray]  # the Hamiltonian's slope in each control
    floor: dict[str, float]
    notes: tuple[str, ...]

    def summary(self) -> list[str]:
        return [
            f"The best path gives {spell(self.objective)}, to a relative error of about "
            f"{self.error:.0e}, on {len(self.times) - 1} intervals.",
            *self.notes,
        ]

    def table(self) -> tuple[list[str], list[list[float]]]:
        prices = {f"shadow price of {name}": each for name, each in self.shadow_prices.items()}
        slopes = {f"switching function of {name}": each for name, each in self.switching.items()}
        series = {"t": self.times, **self.controls, **self.state, **self.outputs} | prices | slopes
        return [*series], np.column_stack([*series.values()]).tolist()

    def plot(self) -> "Figure":
        """The states, the controls, the shadow prices and the switching functions."""
        from odes.optimal.figures import path_figure

        return path_figure(self)

    def _repr_html_(self) -> str:
        columns, rows = self.table()
        shown = np.searchsorted(self.times, np.linspace(0, self.times[-1], 11))
        return html_table(self.summary(), columns, [rows[index] for index in shown])


def path(
    problem: Problem,
    objective: str,
    controls: Bounds,
    horizon: float,
    *,
    discount: float = 0.0,
    sense: str = "max",
    floor: Mapping[str, float] | None = None,
    final_floor: Mapping[str, float] | None = None,
    tolerance: float = 1e-4,
) -> OptimalPath:
    """The controls over time that optimise the integral of exp(-discount*t) * objective.

    `controls` gives each one's bounds. `floor` is the least value of a state along the way, and
    `final_floor` at the horizon. `tolerance` bounds the relative error of the objective.
    """
    from odes.optimal.course import best_course

    task = pose(problem, objective, controls, sense, discount, floor)
    if not 0 < check_number(horizon, "optimize.horizon") < math.inf:
        raise InputError(
            f"optimize.horizon is {horizon}. Give a positive time, or none for the steady state."
        )
    check_tolerance(tolerance)
    unset = np.full(len(task.states), -np.inf)
    least = check_floor(final_floor, task.states, "optimize.final_floor", unset)
    for index in np.flatnonzero(task.start < task.floor):
        raise ComputationError(
            f"The problem is infeasible: {task.states[index]} starts at {task.start[index]:g}, "
            f"below its floor of {task.floor[index]:g}. To rebuild a stock, use final_floor."
        )
    return _described(task, best_course(task, float(horizon), least, tolerance))


def _described(task: Task, course: "Course") -> OptimalPath:
    plan = course.plan
    prices = np.asarray(plan.prices)
    total = hamiltonian(task, task.gain, task.rates)
    slopes = [task.sign * total.diff(sp.Symbol(name)) for name in task.controls]
    evaluate = task.batch([*slopes, *task.outputs.values()], [*task.clock, *price_names(task)])
    values = evaluate(np.hstack([course.states, plan.controls, task.clock_at(plan.times), prices]))

    def columns(names: tuple[str, ...], rows: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(names, rows.T + 0.0, strict=True))

    floors = named(task.states, task.floor)
    return OptimalPath(
        objective=float(task.sign * course.gain) + 0.0,
        error=float(course.error),
        times=plan.times,
        controls=columns(task.controls, plan.controls),
        state=columns(task.states, course.states),
        outputs=columns((*task.outputs,), values[:, len(slopes) :]),
        shadow_prices=columns(
            task.states, np.where(task.stocks.absent, np.nan, task.sign * prices)
        ),
        switching=columns(task.controls, values[:, : len(slopes)]),
        floor={name: value for name, value in floors.items() if value not in (0, -math.inf)},
        notes=(*_arcs(task, plan), *_floors_met(task, course), *course.notes),
    )


def _arcs(task: Task, plan: Plan) -> list[str]:
    """For each control, when it is at which bound."""
    sentences, brief = [], plan.times[-1] / 500
    for name, values, low, high in zip(
        task.controls, plan.controls.T, task.low, task.high, strict=True
    ):
        kinds = np.select([values == low, values == high], [0, 1], 2)
        words = [f"at {low:g}", f"at {high:g}", "between its bounds"]
        edges = [0, *(np.flatnonzero(np.diff(kinds)) + 1), len(kinds)]
        # A moment between opposite bounds is a switch, not an arc.
        arcs = [
            (a, b)
            for a, b in pairwise(edges)
            if kinds[a] != 2
            or kinds[a - 1] == kinds[b % len(kinds)]
            or np.ptp(plan.times[a:b]) > brief
        ]
        parts = [f"{words[kinds[a]]} until t = {plan.times[b - 1]:.5g}" for a, b in arcs]
        if len(parts) > 6:
            parts[3:] = [f"changes {len(parts) - 3} more times"]
        sentences.append(f"{name} is {', then '.join(parts)}.")
    return sentences


def _floors_met(task: Task, course: "Course") -> list[str]:
    reached = course.states.min(axis=0) <= task.floor + 1e-5 * abs(course.states).max(axis=0)
    reached &= (task.floor != 0) | task.stocks.exhaustible
    floors = named(task.states, task.floor)
    met = {name: floors[name] for name, it in zip(task.states, reached, strict=True) if it}
    return [f"The floor binds: {spell_state(met)}."] if met else []
