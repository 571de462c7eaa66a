"""An optimal-control problem, checked and written out in its states and controls."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import sympy as sp

from odes.errors import InputError
from odes.expressions import evaluator, names_in
from odes.model import by_name
from odes.optimal.stocks import Stocks, classify
from odes.problem import Problem

Bounds = Mapping[str, Sequence[float]]
Batch = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Task:
    """Maximise the integral of exp(-discount*t) * gain, subject to state' = rate.

    To minimise an objective is to maximise its negative: gain = sign * objective.
    """

    problem: Problem  # with a number in place of each control
    objective: str
    sign: float
    gain: sp.Expr
    discount: float
    controls: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    floor: np.ndarray  # for each state; -inf where it has none
    start: np.ndarray
    stocks: Stocks

    @property
    def states(self) -> tuple[str, ...]:
        return self.problem.model.states

    @property
    def rates(self) -> tuple[sp.Expr, ...]:
        return self.problem.rates

    @property
    def outputs(self) -> dict[str, sp.Expr]:
        formulas = self.problem.model.output_expressions
        return {name: self.problem.write_out(formula) for name, formula in formulas.items()}

    @property
    def present(self) -> np.ndarray:
        """The controls' values in the problem as it was given, brought within their bounds."""
        return np.array([self.problem.constants[name] for name in self.controls])

    @property
    def constants(self) -> dict[str, float]:
        """The parameters that are numbers, other than the controls."""
        return {n: v for n, v in self.problem.constants.items() if n not in self.controls}

    @property
    def clock(self) -> tuple[str, ...]:
        """The names through which time enters."""
        return ("t", *self.problem.functions)

    @property
    def autonomous(self) -> bool:
        return not names_in(*self.rates, self.gain) & {*self.clock}

    def clock_at(self, times: np.ndarray) -> np.ndarray:
        """The values of `clock`, in a row for each time."""
        functions = self.problem.functions.values()
        return np.array([[t, *(function(t) for function in functions)] for t in times], float)

    def batch(self, expressions: Sequence[sp.Expr], more: Sequence[str] = ()) -> Batch:
        """A function from rows of states, controls and `more` to rows of the expressions."""
        return batch(self.problem, expressions, [*self.states, *self.controls, *more])


def batch(problem: Problem, expressions: Sequence[sp.Expr], names: Sequence[str]) -> Batch:
    """A function from rows of the named variables to rows of the expressions' values."""
    values = {"t": 0.0, **problem.values_at(0.0)}
    fixed = {name: np.float64(value) for name, value in values.items() if name not in names}
    evaluate = evaluator(expressions, [*names, *fixed])

    def rows(variables: np.ndarray) -> np.ndarray:
        result = np.empty((len(expressions), len(variables)))
        with np.errstate(all="ignore"):
            for index, value in enumerate(evaluate(*variables.T, *fixed.values())):
                result[index] = value
        return result.T

    return rows


def pose(
    problem: Problem,
    objective: str,
    controls: Bounds,
    sense: str = "max",
    discount: float = 0.0,
    floor: Mapping[str, float] | None = None,
) -> Task:
    """Check what the user asks for, and write it out."""
    bounds = check_bounds(controls, problem.parameters)
    sign = check_sense(sense)
    if not 0 <= check_number(discount, "optimize.discount") < math.inf:
        raise InputError(f"optimize.discount is {discount}. Give a rate of 0 or more.")
    low, high = np.array([*bounds.values()]).T
    values = problem.values_at(0.0)
    present = np.clip([values[name] for name in bounds], low, high)
    numbers = dict(zip(bounds, map(float, present), strict=True))
    if any(problem.constants.get(name) != value for name, value in numbers.items()):
        problem = problem.with_parameters(**numbers)
    gain = sign * problem.write_out(problem.model.expression(objective, "optimize.objective"))
    for name in bounds.keys() - names_in(gain, *problem.rates):
        raise InputError(
            f"optimize.controls: '{name}' is in neither the equations nor the objective, "
            "so it controls nothing. Remove it."
        )
    states, start = problem.model.states, problem.start
    rates = batch(problem, problem.rates, [*states, *bounds, "t"])
    stocks = classify(rates, start, low, high)
    least = check_floor(floor, states, "optimize.floor", np.where(stocks.stock, 0.0, -np.inf))
    return Task(
        problem, objective, sign, gain, float(discount), (*bounds,), low, high, least, start, stocks
    )


def check_bounds(controls: Bounds, parameters: Collection[str]) -> dict[str, tuple[float, float]]:
    if not controls:
        raise InputError("optimize.controls: name a parameter and its bounds, as in E = [0, 10].")
    bounds = {}
    for name, pair in by_name(controls, parameters, "optimize.controls").items():
        place = f"optimize.controls.{name}"
        if np.shape(pair) != (2,):
            raise InputError(f"{place}: give two bounds, as in [0, 10], not {pair!r}.")
        low, high = (check_number(bound, place) for bound in pair)
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(
                f"{place}: nothing lies from {low:g} to {high:g}. Put the lower first."
            )
        bounds[name] = (low, high)
    return bounds


def check_sense(sense: str) -> float:
    """The sign that turns the objective into something to maximise."""
    if sense not in ("max", "min"):
        raise InputError(f'optimize.sense is {sense!r}. Give "max" or "min".')
    return 1.0 if sense == "max" else -1.0


def check_floor(
    floor: Mapping[str, float] | None, states: Sequence[str], place: str, default: np.ndarray
) -> np.ndarray:
    least = default.copy()
    for name, value in by_name(floor or {}, states, place).items():
        if check_number(value, f"{place}.{name}") == math.inf:
            raise InputError(f"{place}.{name} is infinite. Give a finite floor.")
        least[states.index(name)] = value
    return least


def check_tolerance(tolerance: float) -> None:
    if not 1e-8 <= check_number(tolerance, "optimize.tolerance") <= 0.1:
        raise InputError(f"optimize.tolerance is {tolerance}. Give one from 1e-8 to 0.1.")


def check_number(value: object, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{place}: expected a number, not {value!r}.")
    return float(value)


def named(names: Sequence[str], values: np.ndarray) -> dict[str, float]:
    return {name: float(value) + 0.0 for name, value in zip(names, values, strict=True)}
