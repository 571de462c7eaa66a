"""A path on a grid of times as a nonlinear programme, solved by IPOPT.

States follow Radau collocation of order five, and controls are straight between the grid's times.
A small charge on the controls' total variation removes the chatter that a grid otherwise excites
beside a singular arc. Unlike a charge on squares, it leaves a switch sharp.
"""

from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from odes.errors import ComputationError
from odes.expressions import evaluator
from odes.optimal import kinks
from odes.optimal.plan import MATRIX, Plan, stage_controls, stage_times
from odes.optimal.task import Task

# For crossing a control's whole range, as a share of the objective.
_VARIATION_CHARGE = 1e-6
# IPOPT's tolerances are absolute, and suit an objective of about this size.
_OBJECTIVE_SIZE = 1e3
# A stock this many e-foldings below its start grows at the same relative rate as any smaller one.
_RAREST = 120.0


def _where(share: Any, a: Any, b: Any) -> Any:
    share = ca.fabs(share)
    return ca.if_else(share >= 1, a, ca.if_else(share == 0, b, share * a + (1 - share) * b))


_CASADI = {name: getattr(ca, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")}
_CASADI |= {
    "power": ca.power,
    "absolute": ca.fabs,
    "minimum": ca.fmin,
    "maximum": ca.fmax,
    "mod": lambda a, b: a - b * ca.floor(a / b),
    "where": _where,
    "less": ca.lt,
    "at_most": ca.le,
    "equal": ca.eq,
}


class Infeasible(ComputationError):
    """No path meets the floors."""


class Unbounded(ComputationError):
    """The objective has no best value."""


@dataclass(frozen=True)
class Ends:
    """The state at the first time, and bounds on that at the last."""

    start: np.ndarray
    least: np.ndarray
    most: np.ndarray | float = np.inf
    prices: np.ndarray | float = field(default=0.0)  # what a unit of each is worth at the last


class Collocation:
    """States that can only approach zero are solved for in logarithms, so they cannot cross it."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.logged = task.stocks.closed & (task.start > 0)
        variables = [*task.states, *task.controls]
        formulas, gaps = kinks.round_off([*task.rates, task.gain], variables)
        self.gaps = task.batch([*gaps.values()], [*task.clock, *gaps])
        self.switches = len(gaps)

        constants = {n: v for n, v in task.problem.constants.items() if n not in task.controls}
        evaluate = evaluator(formulas, [*variables, *task.clock, *gaps, *constants], _CASADI)
        y, u = ca.SX.sym("y", len(task.states)), ca.SX.sym("u", len(task.controls))
        given = ca.SX.sym("given", len(task.clock) + len(gaps))
        x = self._states(y)
        *rates, gain = evaluate(
            *ca.vertsplit(ca.vertcat(x, u, given)), *map(ca.SX, constants.values())
        )
        slopes = [rate / x[i] if self.logged[i] else rate for i, rate in enumerate(rates)]
        self._slopes = ca.Function("slopes", [y, u, given], [ca.vertcat(*slopes, gain)])

    def levels(self, states: np.ndarray) -> np.ndarray:
        """What is solved for: each state, or its logarithm."""
        with np.errstate(divide="ignore"):
            return np.where(self.logged, np.log(np.maximum(states, 0)), states)

    def states(self, levels: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.exp(np.minimum(levels, 700)), levels)

    def slopes(
        self, times: np.ndarray, levels: np.ndarray, controls: np.ndarray, widths: np.ndarray
    ) -> np.ndarray:
        """Rows of the levels' rates of change, with the discounted gain last."""
        rows = self._slopes.map(len(times))(levels.T, controls.T, self._given(times, widths))
        values = rows.full().T
        values[:, -1] *= np.exp(-self.task.discount * (times - times.min()))
        return values

    def solve(self, guess: Plan, ends: Ends, size: float, widths: np.ndarray) -> Plan:
        """The best plan near the guess, on its grid. `size` is that of the objective."""
        task, times = self.task, guess.times
        count, steps = len(times) - 1, np.diff(times)
        unit = np.where(self.logged, 1.0, _largest(guess.levels, task.start))
        control_unit = control_sizes(task, guess)
        move_unit = np.maximum(control_unit[:-1], control_unit[1:])
        discounts = np.exp(-task.discount * (stage_times(times) - times[0]))
        worth = _OBJECTIVE_SIZE / size

        levels = ca.MX.sym("levels", len(unit), 3 * count)
        scaled = ca.MX.sym("controls", len(task.controls), count + 1)
        moves = ca.MX.sym("moves", len(task.controls), count)
        controls = scaled * control_unit.T
        first = ca.horzcat(self.levels(ends.start) / unit, levels[:, 2:-1:3])
        defects, gains = self._interval(unit).map(count)(
            first,
            levels,
            controls[:, :-1],
            controls[:, 1:],
            self._given(stage_times(times), widths),
            steps[None],
        )
        weights = np.outer(steps, MATRIX[-1]).ravel() * discounts
        bequest = discounts[-1] * ca.sum1(self._states(levels[:, -1] * unit) * ends.prices)
        charge = _OBJECTIVE_SIZE * _VARIATION_CHARGE * ca.sum1(moves) @ discounts[::3]
        changes = (controls[:, 1:] - controls[:, :-1]) / move_unit.T
        programme = {
            "x": ca.veccat(levels, scaled, moves),
            "f": charge - worth * (gains @ weights + bequest),
            "g": ca.veccat(defects, moves - changes, moves + changes),
        }

        least, most = self._bounds(ends, 3 * count)
        moved = abs(np.diff(guess.controls, axis=0)) / move_unit
        ceiling = np.full(moves.numel(), np.inf)
        solver = ca.nlpsol("path", "ipopt", programme, _options(count, guess.prices is not None))
        answer = solver(
            x0=_joined(guess.levels[1:] / unit, guess.controls / control_unit, moved),
            lbx=_joined(least / unit, task.low / control_unit, -ceiling),
            ubx=_joined(most / unit, task.high / control_unit, ceiling),
            lbg=0,
            ubg=_joined(np.zeros(defects.numel()), ceiling, ceiling),
        )
        _check(solver.stats()["return_status"])

        cuts = np.cumsum([levels.numel(), controls.numel()])
        solved, settings, _ = np.split(answer["x"].full().ravel(), cuts)
        solved = np.vstack([self.levels(ends.start), solved.reshape(-1, len(unit)) * unit])
        settings = settings.reshape(count + 1, -1) * control_unit
        for bound in (task.low, task.high):  # A barrier method stops just short of its bounds.
            settings = np.where(abs(settings - bound) < 1e-7 * control_unit, bound, settings)
        # The multipliers of an interval's defects add up to the worth of its first state.
        multipliers = (
            answer["lam_g"].full().ravel()[: defects.numel()].reshape(count, 3, -1).sum(axis=1)
        )
        last = -answer["lam_x"].full().ravel()[cuts[0] - len(unit) : cuts[0]]
        scales = worth * unit * np.append(1, discounts[2::3])[:, None]
        with np.errstate(all="ignore"):
            per_level = np.where(self.logged, self.states(solved[::3]), 1)
            prices = np.vstack([multipliers, last]) / scales / per_level
        return Plan(times, solved, settings, prices)

    def gains(self, plan: Plan, widths: np.ndarray) -> np.ndarray:
        """Each stage's part of the discounted integral."""
        times = stage_times(plan.times)
        rates = self.slopes(times, plan.levels[1:], stage_controls(plan.controls), widths)[:, -1]
        rates *= np.exp(-self.task.discount * (times[0] - plan.times[0]))
        return np.outer(np.diff(plan.times), MATRIX[-1]).ravel() * rates

    def _states(self, levels: Any) -> Any:
        rarest = self.levels(self.task.start) - _RAREST
        return ca.vertcat(
            *(
                ca.exp(ca.fmax(level, least)) if logged else level
                for level, least, logged in zip(
                    ca.vertsplit(levels), rarest, self.logged, strict=True
                )
            )
        )

    def _given(self, times: np.ndarray, widths: np.ndarray) -> np.ndarray:
        return np.hstack([self.task.clock_at(times), np.tile(widths, (len(times), 1))]).T

    def _interval(self, unit: np.ndarray) -> ca.Function:
        """One interval's defects, and the gain at its stages, from scaled levels."""
        first, levels = ca.SX.sym("first", len(unit)), ca.SX.sym("levels", len(unit), 3)
        before, after = (ca.SX.sym(name, len(self.task.controls)) for name in ("before", "after"))
        given, step = ca.SX.sym("given", self._slopes.size1_in(2), 3), ca.SX.sym("step")
        shares = MATRIX.sum(axis=1)[None]
        controls = before @ (1 - shares) + after @ shares
        slopes = self._slopes.map(3)(ca.diag(unit) @ levels, controls, given)
        defects = levels - first - step * ca.diag(1 / unit) @ slopes[:-1, :] @ MATRIX.T
        inputs = [first, levels, before, after, given, step]
        return ca.Function("interval", inputs, [defects, slopes[-1, :]])

    def _bounds(self, ends: Ends, stages: int) -> tuple[np.ndarray, np.ndarray]:
        # A state that rests on zero needs no floor there, and one would leave no interior.
        resting = self.task.stocks.absent & (self.task.floor == 0)
        least = np.tile(np.where(resting, -np.inf, self.task.floor), (stages, 1))
        least[-1] = np.maximum(least[-1], ends.least)
        most = np.full_like(least, np.inf)
        most[-1] = ends.most
        return self.levels(least), self.levels(most)


def control_sizes(task: Task, plan: Plan) -> np.ndarray:
    """A size for each control at each time: its mean, or more within a spike.

    Under wide bounds a control can spike to a million times its mean, so no one size would do.
    """
    sizes = abs(plan.controls)
    mean = np.trapezoid(sizes, plan.times, axis=0) / np.ptp(plan.times)
    span = task.high - task.low
    usual = np.where(task.present != 0, abs(task.present), np.minimum(span, 1))
    usual = np.where(usual > 0, usual, 1.0)
    return np.maximum(sizes, np.where(mean > 1e-6 * usual, mean, usual))


def _options(intervals: int, warm: bool) -> dict[str, Any]:
    ipopt = {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",
        "tol": 1e-9,
        "acceptable_tol": 1e-6,
        "acceptable_constr_viol_tol": 1e-8,
        "max_iter": int(np.clip(60_000 / intervals, 80, 500)),
        "bound_relax_factor": 0.0,
        "diverging_iterates_tol": 1e12,
        "mu_init": 1e-4 if warm else 1e-1,
        "bound_push": 1e-4 if warm else 1e-2,
        "bound_frac": 1e-4 if warm else 1e-2,
    }
    return {"ipopt": ipopt, "print_time": False, "show_eval_warnings": False, "calc_lam_p": False}


def _check(status: str) -> None:
    if status == "Infeasible_Problem_Detected":
        raise Infeasible(status)
    if status == "Diverging_Iterates":
        raise Unbounded(status)
    if status == "NonIpopt_Exception_Thrown":  # CasADi's account of Ctrl-C.
        raise KeyboardInterrupt
    if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
        raise ComputationError(f"IPOPT stopped with '{status.replace('_', ' ').lower()}'")


def _largest(rows: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    largest = abs(rows).max(axis=0)
    return np.where(largest > 0, largest, np.where(fallback != 0, abs(fallback), 1.0))


def _joined(*arrays: np.ndarray) -> np.ndarray:
    return np.concatenate([np.ravel(array) for array in arrays])
