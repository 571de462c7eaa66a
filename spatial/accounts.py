"""Where the fish of each region came from and went."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from odes.expressions import names_in
from spatial.regions import Parts
from spatial.system import System

HABITAT = "habitat"


@dataclass(frozen=True)
class Account:
    """One region's totals at the output times, by state or output.

    Since t = 0, biomass has changed by growth + shore - spillover. Spillover is what the other
    terms leave over, which stays accurate however fast the fish move. The whole habitat has no edge
    to spill over, so there it shows how well the budget closes.
    """

    biomass: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    # The rest accumulate from t = 0.
    cumulative: dict[str, np.ndarray]  # each output, such as the catch so far
    growth: dict[str, np.ndarray]  # net reaction: births, less deaths and catch
    shore: dict[str, np.ndarray]  # net inflow across the habitat's boundary
    spillover: dict[str, np.ndarray]  # net outflow across the region's edge


class Ledger:
    """The integrals over the habitat and each region that the stepper accumulates.

    A control volume on a reserve's edge has a blend of the efforts on both sides, but the reserve's
    part of it is not fished. Such `parts` are reckoned apart from the `whole` control volumes.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        scope, volumes = system.problem.scope, system.mesh.volumes
        regions = [scope.region(name) for name in scope.regions]
        self.names = [
            HABITAT if HABITAT not in scope.regions else f"whole {HABITAT}",
            *scope.regions,
        ]
        self.formulas = [*system.reactions, *system.shore_gains, *system.outputs.values()]
        self.shape = len(self.names), len(self.formulas)
        changing = {
            "t",
            *(name for name, each in system.problem.sampled.items() if each.varies_in_time),
        }
        # The columns of the outputs that change even while the states do not.
        outputs = enumerate(system.outputs.values(), start=2 * len(system.states))
        self.timed = [column for column, formula in outputs if names_in(formula) & changing]

        amounts = (volumes * share for share in (1.0, *(region.shares for region in regions)))
        self.weights = sparse.vstack([sparse.csr_array(row[None]) for row in amounts], format="csr")
        by_region = [name for name in system.problem.sampled if scope.follows_regions(name)]
        self.parts = Parts.of(system.mesh, regions if by_region else [])
        self.whole = self.weights
        if len(cells := self.parts.owners):
            rows = np.repeat(np.arange(len(regions)) + 1, [len(region.cut) for region in regions])
            cut = self.weights[rows, cells]
            self.whole = self.weights - sparse.csr_array(
                (cut, (rows, cells)), shape=self.weights.shape
            )
            self._part_weights = sparse.csr_array(
                (cut, (rows, np.arange(len(cells)))), shape=(len(self.names), len(cells))
            )
            self._inside = {name: scope.parameter(name, self.parts) for name in by_region}

    def rates(self, t: float, y: np.ndarray) -> np.ndarray:
        """Each formula's integral over each region."""
        whole = self.whole @ self.system.evaluate(self.formulas, t, y)
        return whole + self.rates_in_parts(t, y[self.parts.owners])

    def rates_in_parts(self, t: float, y: np.ndarray) -> np.ndarray:
        if not len(y):
            return np.zeros(self.shape)
        inside = {name: field.at(t) for name, field in self._inside.items()}
        return self._part_weights @ self.system.evaluate(
            self.formulas, t, y, self.parts.owners, inside
        )

    def totals(self, t: float, y: np.ndarray) -> np.ndarray:
        """Each state's and output's integral over each region."""
        first_output = 2 * len(self.system.states)
        outputs = self.whole @ self.system.evaluate(self.formulas[first_output:], t, y)
        outputs += self.rates_in_parts(t, y[self.parts.owners])[:, first_output:]
        return np.column_stack([self.weights @ self.system.densities(t, y), outputs])

    def entry(self, t: float, y: np.ndarray, tally: np.ndarray) -> np.ndarray:
        """One time's row for each region: the totals, the amounts in held nodes, and the tally."""
        totals = self.totals(t, y)
        return np.column_stack([totals, totals[:, : y.shape[1]] - self.weights @ y, tally])

    def accounts(self, opening: np.ndarray, entries: np.ndarray) -> dict[str, Account]:
        """From the entry at t = 0, and those at the output times."""
        states, outputs = self.system.states, tuple(self.system.outputs)
        sections = (states, outputs, states, states, states, outputs)
        cuts = np.cumsum([len(names) for names in sections])[:-1]
        accounts = {}
        tables = np.concatenate([opening[None], entries]).transpose(1, 2, 0)
        for name, table in zip(self.names, tables, strict=True):
            biomass, rates, held, growth, shore, cumulative = np.split(table, cuts)
            shore = shore + held - held[:, :1]
            spillover = growth + shore - (biomass - biomass[:, :1])
            columns = [
                rows[:, 1:] for rows in (biomass, rates, cumulative, growth, shore, spillover)
            ]
            keys = (states, outputs, outputs, states, states, states)
            accounts[name] = Account(*map(dict, map(zip, keys, columns)))
        return accounts
