"""Optimal steady states, as they are reported."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.display import html_table, spell, spell_state
from odes.optimal.screening import Neighbourhood
from odes.optimal.task import named


@dataclass(frozen=True)
class Candidate:
    """A steady state that meets Pontryagin's conditions."""

    objective: float  # its rate, in this state
    controls: dict[str, float]
    state: dict[str, float]
    outputs: dict[str, float]
    shadow_prices: dict[str, float]  # what one more unit adds to the discounted objective
    binding: dict[str, str]  # "lower" or "upper" for a control, "floor" for a state
    stability: str  # with the controls held constant
    value: float | None = None  # the discounted objective from the start, if rivals called for it
    objection: str | None = None  # why it is not an optimum, if it is not


@dataclass(frozen=True)
class SteadyOptimum:
    """The local optima, with the best first. The properties are those of the best."""

    candidates: list[Candidate]
    rejected: list[Candidate]
    discount: float
    hamiltonian: sp.Expr  # in current value
    notes: list[str]

    @property
    def objective(self) -> float:
        return self.candidates[0].objective

    @property
    def controls(self) -> dict[str, float]:
        return self.candidates[0].controls

    @property
    def state(self) -> dict[str, float]:
        return self.candidates[0].state

    @property
    def shadow_prices(self) -> dict[str, float]:
        return self.candidates[0].shadow_prices

    def summary(self) -> list[str]:
        return [
            f"The optimal steady state at discount {self.discount:g} has "
            f"{spell_state(self.controls)}, and the objective's rate is {spell(self.objective)}.",
            *self.notes,
        ]

    def table(self) -> tuple[list[str], list[list[str | float]]]:
        """A row for each quantity, and a column for each candidate."""
        columns: list[dict[str, str | float]] = [
            {
                "objective": each.objective,
                **each.controls,
                **each.state,
                **each.outputs,
                **{f"shadow price of {name}": price for name, price in each.shadow_prices.items()},
                "stability": each.stability,
                **({} if each.value is None else {"value from the start": each.value}),
            }
            for each in self.candidates
        ]
        titles = ["quantity", "best", *(f"candidate {k + 1}" for k in range(1, len(columns)))]
        return titles, [[name, *(column[name] for column in columns)] for name in columns[0]]

    def _repr_html_(self) -> str:
        return html_table(self.summary(), *self.table())


def describe(near: Neighbourhood, worth: float | None = None) -> Candidate:
    task, conditions, point = near.task, near.conditions, near.point
    variables = point[None, : conditions.controls.stop]
    values = task.batch([task.sign * task.gain, *task.outputs.values()])(variables)[0]
    # What is left when the terms of the objective cancel is rounding, not a tiny rent.
    rounding = (abs(values) == abs(values[0])) & (abs(values[0]) < 1e-11 * near.gain_terms)
    values[rounding] = 0
    binding = {}
    for index in np.flatnonzero(near.at_bound[: conditions.controls.stop]):
        side = "lower" if point[index] == conditions.low[index] else "upper"
        binding[(*task.states, *task.controls)[index]] = (
            "floor" if index < len(task.states) else side
        )
    return Candidate(
        objective=float(values[0]) + 0.0,
        controls=named(task.controls, point[conditions.controls]),
        state=named(task.states, point[conditions.states]),
        outputs=named([*task.outputs], values[1:]),
        shadow_prices=named(task.states, task.sign * point[conditions.prices]),
        binding=binding,
        stability=near.stability,
        value=None if worth is None else task.sign * worth + 0.0,
    )
