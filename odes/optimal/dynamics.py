"""The task's rates and gain as CasADi functions of the levels that are solved for."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from odes.expressions import evaluator
from odes.optimal import kinks
from odes.optimal.plan import MATRIX, Plan, stage_controls, stage_times
from odes.optimal.task import Task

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


@dataclass(frozen=True)
class Rounding:
    """The usual size of each switch's gap, and the share of it over which the switch is rounded."""

    scales: np.ndarray
    share: float = 0.05


class Dynamics:
    """A state's level is its logarithm if it can only approach zero, and otherwise itself."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.logged = task.stocks.closed & (task.start > 0)
        variables = [*task.states, *task.controls]
        formulas, switches = kinks.round_off([*task.rates, task.gain], variables)
        self.kinked = np.array([not switch.step for switch in switches], bool)

        more = [getattr(each, part) for part in ("size", "lifted", "width") for each in switches]
        names = [*variables, *more, *task.clock, *task.constants]
        evaluate = evaluator([*formulas, *(each.gap for each in switches)], names, _CASADI)
        y, u = ca.SX.sym("y", len(task.states)), ca.SX.sym("u", len(task.controls))
        sizes = ca.SX.sym("sizes", len(switches))
        given = ca.SX.sym("given", 2 * len(switches) + len(task.clock))
        # An absent species is left out, or rounding errors in it could grow into an invasion.
        x = self.symbolic_states(y) * (1.0 * ~task.stocks.absent)
        values = evaluate(
            *ca.vertsplit(ca.vertcat(x, u, sizes, given)), *map(ca.SX, task.constants.values())
        )
        for index in np.flatnonzero(self.logged):
            values[index] /= x[int(index)]
        for index in np.flatnonzero(task.stocks.absent):
            values[index] = ca.SX(0)
        slopes, gaps = values[: len(formulas)], [ca.SX(0, 1), *values[len(formulas) :]]
        # The levels' rates of change with the gain last, and the switches' gaps.
        self.function = ca.Function(
            "slopes", [y, u, sizes, given], [ca.vertcat(*slopes), ca.vertcat(*gaps)]
        )

    def levels(self, states: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.where(self.logged, np.log(np.maximum(states, 0)), states)

    def states(self, levels: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.exp(np.minimum(levels, 700)), levels)

    def symbolic_states(self, levels: Any) -> Any:
        rarest = self.levels(self.task.start) - _RAREST
        parts = zip(ca.vertsplit(levels), rarest, self.logged, strict=True)
        return ca.vertcat(
            *(ca.exp(ca.fmax(level, least)) if logged else level for level, least, logged in parts)
        )

    def given(self, times: np.ndarray, lifted: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """The last argument of `function`, in a column for each time."""
        return np.hstack([lifted, np.tile(widths, (len(times), 1)), self.task.clock_at(times)]).T

    def at(
        self, times: np.ndarray, levels: np.ndarray, controls: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows of slopes and of gaps, with nothing rounded."""
        none = np.zeros((len(times), len(self.kinked)))
        given = self.given(times, none, np.full(len(self.kinked), 1e-150))
        slopes, gaps = self.function.map(len(times))(levels.T, controls.T, none.T, given)
        return slopes.full().T, gaps.full().T.reshape(none.shape)

    def at_stages(self, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        return self.at(stage_times(plan.times), plan.levels[1:], stage_controls(plan.controls))

    def discounts(self, times: np.ndarray) -> np.ndarray:
        """At each stage of a grid, from its first time."""
        return np.exp(-self.task.discount * (stage_times(times) - times[0]))

    def weights(self, times: np.ndarray) -> np.ndarray:
        """What each stage counts for in the discounted integral."""
        return np.outer(np.diff(times), MATRIX[-1]).ravel() * self.discounts(times)
