"""Pontryagin's conditions at a steady state, derived from the model.

With the current-value Hamiltonian H = gain + prices . rates, they are

    rates = 0,    dH/d(state) = discount * price,    dH/d(control) = 0.

A control at a bound, or a state on its floor, need only have a slope that points out of its range.
The weight of a kink (see `kinks.blend`) obeys the same rule, with the kink's gap for its slope.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from odes.optimal import kinks
from odes.optimal.survey import Units
from odes.optimal.task import Task


def price_names(task: Task) -> list[str]:
    """A name for each state's shadow price, unlike any in the model."""
    taken, prefix = {*task.states, *task.problem.parameters}, "lambda_"
    while any(prefix + state in taken for state in task.states):
        prefix += "_"
    return [prefix + state for state in task.states]


def hamiltonian(task: Task, gain: sp.Expr, rates: Sequence[sp.Expr]) -> sp.Expr:
    prices = map(sp.Symbol, price_names(task))
    return sp.Add(gain, *(price * rate for price, rate in zip(prices, rates, strict=True)))


class Conditions:
    """The conditions as equations in a point: its states, controls, weights and prices, in order.

    Each coordinate has an equation of its own, a price's being its state's rate.
    """

    def __init__(self, task: Task, units: Units) -> None:
        self.task, self.units = task, units
        variables = [*task.states, *task.controls]
        (gain, *rates), gaps = kinks.blend([task.gain, *task.rates], variables)
        ends = np.cumsum([0, len(task.states), len(task.controls), len(gaps), len(task.states)])
        self.states, self.controls, self.weights, self.prices = map(slice, ends, ends[1:])
        self.size = int(ends[-1])
        self.stepped = kinks.has_steps([task.gain, *task.rates], variables)

        more = [*gaps, *price_names(task)]
        symbols = [sp.Symbol(name) for name in [*variables, *more]]
        total = hamiltonian(task, gain, rates)
        slopes = [total.diff(symbol) for symbol in symbols[: len(variables)]]
        for index, price in enumerate(symbols[self.prices]):
            slopes[index] -= task.discount * price
        equations = [*slopes, *gaps.values(), *rates]
        derivatives = [equation.diff(symbol) for equation in equations for symbol in symbols]
        self._linearise = task.batch([*equations, *derivatives], more)
        self.gain = task.batch([gain], more)
        self.hamiltonian = task.batch([total], more)
        self.jumps = task.batch([total.diff(weight) for weight in symbols[self.weights]], more)

        # A stock that only ever approaches zero has no use for a floor there.
        floor = np.where((task.floor == 0) & ~task.stocks.exhaustible, -np.inf, task.floor)
        free, weights = np.full(len(floor), np.inf), np.ones(len(gaps))
        self.low = np.concatenate([floor, task.low, 0 * weights, -free])
        self.high = np.concatenate([free, task.high, weights, free])
        self.unit = np.concatenate([units.states, units.controls, weights, units.prices])

    def linearise(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The equations' residuals and Jacobian at each row."""
        values = self._linearise(points)
        return values[:, : self.size], values[:, self.size :].reshape(-1, self.size, self.size)

    def terms(self, points: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """The size of each equation's terms, against which its residual is small."""
        sizes = abs(points) + 1e-4 * self.unit
        finite = np.nan_to_num(abs(jacobian), posinf=0)
        return np.einsum("kij,kj->ki", finite, sizes)
