"""A path on a grid of times as a nonlinear programme, solved by IPOPT.

States follow Radau collocation of order five, and controls are straight between the grid's times.
A small charge on the controls' total variation removes the chatter that a grid otherwise excites
beside a singular arc. Unlike a charge on squares, it leaves a switch sharp.

Near a kink, the absolute value of its gap is an unknown that is at least the gap and its negative,
and is charged for any excess. A path can then run along the kink, where rounding would stall.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from odes.optimal.dynamics import Dynamics, Rounding
from odes.optimal.plan import MATRIX, STAGES, Plan, stage_times
from odes.optimal.programme import Programme
from odes.optimal.task import Task

# For crossing a control's usual size, as a share of the objective.
_VARIATION_CHARGE = 1e-6
# IPOPT's tolerances are absolute, and suit an objective of about this size.
_OBJECTIVE_SIZE = 1e3


@dataclass(frozen=True)
class Ends:
    """The state at the first time, and bounds on that at the last."""

    start: np.ndarray
    least: np.ndarray
    most: np.ndarray | float = np.inf
    prices: np.ndarray | float = 0.0  # what a unit of each is worth at the last


def collocate(
    dynamics: Dynamics,
    guess: Plan,
    ends: Ends,
    size: float,
    rounding: Rounding,
    restraint: float = 0.0,
    iterations: int = 120,
) -> Plan:
    """The best plan near the guess, on its grid. `size` is that of the objective.

    `restraint` charges for the mean square departure from the guess, as a share of the objective.
    """
    task, times = dynamics.task, guess.times
    count, first = len(times) - 1, dynamics.levels(ends.start)
    largest = abs(guess.levels).max(axis=0)
    unit = np.where(dynamics.logged | (largest == 0), 1.0, largest)
    control_unit = control_sizes(task, guess)
    move_unit = np.maximum(control_unit[:-1], control_unit[1:])
    discounts, weights = dynamics.discounts(times), dynamics.weights(times)
    gap_guess = dynamics.at_stages(guess)[1] / rounding.scales
    lifted = dynamics.kinked & (abs(gap_guess) < 0.5)

    programme = Programme()
    least, most = _level_bounds(dynamics, ends, 3 * count)
    levels = programme.unknown(guess.levels[1:] / unit, least / unit, most / unit)
    low, high = _control_bounds(dynamics, guess, unit, control_unit.min(axis=0))
    scaled = programme.unknown(*(each / control_unit for each in (guess.controls, low, high)))
    moves = programme.unknown(abs(np.diff(guess.controls, axis=0)) / move_unit)
    limit = np.where(lifted, np.inf, 0)
    sizes = programme.unknown(lifted * abs(gap_guess), -limit, limit)

    controls = scaled * control_unit.T
    defects, gains, gaps = _interval(dynamics, unit, rounding.scales).map(count)(
        ca.horzcat(ca.DM(first / unit), levels[:, 2:-1:3]),
        levels,
        controls[:, :-1],
        controls[:, 1:],
        sizes,
        dynamics.given(stage_times(times), lifted, rounding.share * rounding.scales),
        np.diff(times)[None],
    )
    programme.require(defects, 0, 0)
    changes = (controls[:, 1:] - controls[:, :-1]) / move_unit.T
    near = np.flatnonzero(lifted).tolist()
    for sign in (1, -1):
        programme.require(moves + sign * changes, 0)
        programme.require(ca.vec(sizes + sign * gaps)[near], 0)

    shares = weights / weights.sum()
    bequest = ca.sum1(dynamics.symbolic_states(levels[:, -1] * unit) * ends.prices)
    cost = -(gains @ weights + discounts[-1] * bequest) / size
    cost += _VARIATION_CHARGE * ca.sum1(moves) @ discounts[::3]
    if near:
        cost += ca.sum1((sizes**2 - gaps**2) * (1.0 * lifted.T)) @ shares / rounding.share**0.5
    if restraint:
        cost += restraint * ca.sum1((levels - (guess.levels[1:] / unit).T) ** 2) @ shares
        departures = ca.sum1((scaled - (guess.controls / control_unit).T) ** 2)
        cost += restraint * departures @ np.append(shares[0], 3 * shares[1::3])
    answer = programme.solve(
        _OBJECTIVE_SIZE * cost,
        warm=guess.prices is not None,
        iterations=iterations,
    )

    solved = np.vstack([first, answer.values[0] * unit])
    settings = answer.values[1] * control_unit
    for bound in (task.low, task.high):  # A barrier method stops just short of its bounds.
        settings = np.where(abs(settings - bound) < 1e-6 * control_unit, bound, settings)
    # The multipliers of an interval's defects add up to the worth of its first state.
    worth = np.vstack(
        [answer.multipliers[0].reshape(count, 3, -1).sum(axis=1), -answer.bound_multipliers[0][-1]]
    )
    scales = _OBJECTIVE_SIZE / size * unit * np.append(1, discounts[2::3])[:, None]
    with np.errstate(all="ignore"):
        prices = worth / scales / np.where(dynamics.logged, dynamics.states(solved[::3]), 1)
    return Plan(times, solved, settings, prices)


def control_sizes(task: Task, plan: Plan) -> np.ndarray:
    """A size for each control at each time: its mean, or more within a spike.

    Under wide bounds a control can spike to a million times its mean, so no one size would do.
    """
    sizes = abs(plan.controls)
    mean = np.trapezoid(sizes, plan.times, axis=0) / np.ptp(plan.times)
    usual = np.where(task.present != 0, abs(task.present), np.minimum(task.high - task.low, 1))
    usual = np.where(usual > 0, usual, 1.0)
    return np.maximum(sizes, np.where(mean > 1e-6 * usual, mean, usual))


def _interval(dynamics: Dynamics, unit: np.ndarray, gap_unit: np.ndarray) -> ca.Function:
    """One interval's defects, and the gain and the gaps at its stages, from scaled unknowns."""
    first, levels = ca.SX.sym("first", len(unit)), ca.SX.sym("levels", len(unit), 3)
    before, after = (ca.SX.sym(name, len(dynamics.task.controls)) for name in ("before", "after"))
    sizes, step = ca.SX.sym("sizes", len(gap_unit), 3), ca.SX.sym("step")
    given = ca.SX.sym("given", dynamics.function.size1_in(3), 3)
    units, gap_units = (ca.DM(np.tile(each[:, None], 3)) for each in (unit, gap_unit))
    controls = before @ (1 - STAGES[None]) + after @ STAGES[None]
    slopes, gaps = dynamics.function.map(3)(levels * units, controls, sizes * gap_units, given)
    defects = levels - first - step * (slopes[:-1, :] / units) @ MATRIX.T
    inputs = [first, levels, before, after, sizes, given, step]
    return ca.Function("interval", inputs, [defects, slopes[-1, :], gaps / gap_units])


def _control_bounds(
    dynamics: Dynamics, guess: Plan, unit: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, narrowed where a spike would move a state too far within one interval.

    Under very wide bounds the optimiser would otherwise squeeze a whole harvest into the shortest
    interval, to profit from its error, however fine the grid. Refining lifts this limit.
    """
    task, times, levels = dynamics.task, guess.times, guess.levels[::3]
    reach = np.full(guess.controls.shape, np.inf)
    if guess.prices is not None:
        steps = np.diff(times, prepend=times[0], append=times[-1])
        longest = np.maximum(steps[:-1], steps[1:])
        slopes = dynamics.at(times, levels, guess.controls)[0]
        for index, nudge in enumerate(np.diag(1e-3 * usual)):
            effects = dynamics.at(times, levels, guess.controls + nudge)[0] - slopes
            effect = np.nan_to_num(abs(effects[:, :-1]) / unit).max() / nudge[index]
            reach[:, index] = 20 * usual[index] + (0.3 / (effect * longest) if effect else np.inf)
    return np.clip(-reach, task.low, task.high), np.clip(reach, task.low, task.high)


def _level_bounds(dynamics: Dynamics, ends: Ends, stages: int) -> tuple[np.ndarray, np.ndarray]:
    # A state that rests on zero needs no floor there, and one would leave no interior.
    task = dynamics.task
    resting = task.stocks.absent & (task.floor == 0)
    least = np.tile(np.where(resting, -np.inf, task.floor), (stages, 1))
    least[-1] = np.maximum(least[-1], ends.least)
    most = np.full_like(least, np.inf)
    most[-1] = ends.most
    return dynamics.levels(least), dynamics.levels(most)
