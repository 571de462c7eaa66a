"""Which of several steady optima is the best from the start.

With a discount, the steady gain does not decide: a state with a low one may be worth more for the
harvest taken on the way to it. And a state may lie beyond a threshold that no control can cross.
"""

from dataclasses import replace

import numpy as np

from odes.errors import ComputationError
from odes.optimal.collocation import Ends
from odes.optimal.grids import first_grid
from odes.optimal.plan import Plan, all_times
from odes.optimal.planner import Planner
from odes.optimal.programme import Infeasible
from odes.optimal.screening import Neighbourhood

# How close, as a share of its size, a state must come for the approach to count as arriving.
_NEAR = 0.01


def worth(near: Neighbourhood, rivals: list[Neighbourhood]) -> float | None:
    """The gain of the best approach from the start; -inf if there is none, None if not known."""
    conditions = near.conditions
    # A start below a floor is allowed to rebuild.
    task = replace(near.task, floor=np.minimum(near.task.floor, near.task.start / 2))
    state, controls = near.point[conditions.states], near.point[conditions.controls]
    prices, gain = near.point[conditions.prices], conditions.gain(near.point[None])[0, 0]
    margin = _NEAR * np.where(state == 0, np.minimum(conditions.units.states, _size(task.start)), 0)
    margin = np.maximum(margin, _NEAR * abs(state))
    ends = Ends(task.start, state - margin, state + margin, prices if task.discount else 0.0)

    rates = abs(np.concatenate([each.eigenvalues.real for each in rivals])) * conditions.units.rate
    slowest = max(rates.min(), conditions.units.rate / 100)
    span = min(30 / slowest, 8 / task.discount if task.discount else np.inf)
    planner = Planner(task)
    for horizon in (span, max(5 * span, 30 / slowest)):
        times = first_grid(task, 0.0, horizon, 120)
        left = np.exp(-10 * all_times(times) / horizon)[:, None]
        levels = planner.dynamics.levels(state + left * (task.start - state))
        guess = Plan(times, levels, np.tile(controls, (len(times), 1)))
        planner.least_size = conditions.units.gain * horizon / 100
        planner.fit_scales(guess)
        try:
            solved = planner.solve(guess, ends)
        except Infeasible:
            continue
        except ComputationError:
            return None
        if not task.discount:
            return float(gain)
        last = planner.dynamics.states(solved.plan.levels[-1])
        after = gain / task.discount + prices @ (last - state)
        return float(solved.gain + np.exp(-task.discount * horizon) * after)
    return -np.inf


def _size(values: np.ndarray) -> np.ndarray:
    return np.where(values == 0, np.inf, abs(values))
