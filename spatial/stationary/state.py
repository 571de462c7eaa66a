"""A problem's steady state, as users see it."""

import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from odes.display import html_table, spell_state
from odes.errors import ModelWarning
from spatial.accounts import Ledger
from spatial.problem import Problem
from spatial.stationary.newton import largest
from spatial.stationary.settling import require_autonomous, settle
from spatial.stepping import choose
from spatial.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """`fields` and `totals` hold each state and output.

    `eigenvalue` is the rate of the disturbance that fades slowest or grows fastest. `residual` is
    the greatest rate of change that is left, as a share of its state's greatest density.
    """

    problem: Problem
    fields: dict[str, np.ndarray]
    stability: str  # "stable", "unstable", or "marginal" as where a total is conserved
    eigenvalue: complex
    residual: float
    solve_seconds: float

    @property
    def totals(self) -> dict[str, float]:
        volumes = self.problem.mesh.volumes
        return {name: float(volumes @ values) for name, values in self.fields.items()}

    @cached_property
    def regions(self) -> dict[str, dict[str, float]]:
        """The totals within each region."""
        system = System(self.problem)
        ledger = Ledger(system)
        y = np.column_stack([self.fields[state] for state in system.states]) * system.free
        rows = zip(ledger.names[1:], ledger.totals(0.0, y)[1:].tolist(), strict=True)
        return {name: dict(zip(self.fields, row, strict=True)) for name, row in rows}

    def plot(self) -> "Figure":
        from meshes.plot import maps

        states = {name: self.fields[name] for name in self.problem.model.states}
        return maps(self.problem.mesh, states, self.problem.shares)

    def __repr__(self) -> str:
        totals = spell_state(self.totals, 6)
        return f"<SteadyState, {self.stability}. Totals: {totals}>"

    def _repr_html_(self) -> str:
        return html_table(
            [f"Steady state, {self.stability}"], ["", "total"], [*self.totals.items()]
        )


def steady(problem: Problem, method: str = "auto") -> SteadyState:
    """The stable state that the problem's start leads to.

    If the stock never settles, it warns, and gives the state that the stock cycles around.
    """
    started = time.perf_counter()
    system = System(problem)
    require_autonomous(system)
    workspace = choose(system, method)
    rest = settle(system, workspace=workspace)
    if rest.caveat:
        warnings.warn(rest.caveat, ModelWarning, stacklevel=2)
    sizes = largest(system.densities(0.0, rest.y))
    residual = largest(system.rates(0.0, rest.y)) / np.where(sizes > 0, sizes, 1)
    return SteadyState(
        problem,
        system.named(0.0, rest.y),
        rest.mode.stability,
        rest.mode.rate,
        float(residual.max()),
        time.perf_counter() - started - workspace.compilation()[1],
    )
