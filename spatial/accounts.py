"""Where the fish of each region came from and went."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatial.system import System

HABITAT = "habitat"


@dataclass(frozen=True)
class Account:
    """One region's totals at the output times, by state or output.

    biomass - biomass[0] = growth + shore - spillover. Spillover is what the other terms leave over,
    which stays accurate however fast the fish move. The whole habitat has no edge to spill over, so
    there it shows how well the budget closes.
    """

    biomass: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    # The rest accumulate from t = 0.
    cumulative: dict[str, np.ndarray]  # each output, such as the catch so far
    growth: dict[str, np.ndarray]  # net reaction: births, less deaths and catch
    shore: dict[str, np.ndarray]  # net inflow across the habitat's boundary
    spillover: dict[str, np.ndarray]  # net outflow across the region's edge


class Ledger:
    """The integrals over the habitat and each region that the stepper accumulates."""

    def __init__(self, system: System) -> None:
        self.system = system
        shares = system.problem.shares
        whole = HABITAT if HABITAT not in shares else f"whole {HABITAT}"
        self.names = [whole, *shares]
        volumes = system.mesh.volumes
        rows = [sparse.csr_array((volumes * share)[None]) for share in (1.0, *shares.values())]
        self.weights = sparse.vstack(rows, format="csr")
        self.formulas = [*system.reactions, *system.shore_gains, *system.outputs.values()]
        self.shape = len(self.names), len(self.formulas)

    def rates(self, t: float, y: np.ndarray) -> np.ndarray:
        return self.weights @ self.system.evaluate(self.formulas, t, y)

    def entry(self, fields: dict[str, np.ndarray], tally: np.ndarray) -> np.ndarray:
        """One output time's row for each region: totals, held amounts, then the tally."""
        system = self.system
        held = [
            fields[state] * ~free for state, free in zip(system.states, system.free.T, strict=True)
        ]
        return np.column_stack(
            [*(self.weights @ values for values in (*fields.values(), *held)), tally]
        )

    def accounts(self, entries: np.ndarray) -> dict[str, Account]:
        states, outputs = self.system.states, tuple(self.system.outputs)
        sections = (states, outputs, states, states, states, outputs)
        cuts = np.cumsum([len(names) for names in sections])[:-1]
        accounts = {}
        for name, table in zip(self.names, entries.transpose(1, 2, 0), strict=True):
            biomass, rates, held, growth, shore, cumulative = np.split(table, cuts)
            shore = shore + held - held[:, :1]
            spillover = growth + shore - (biomass - biomass[:, :1])
            columns = (biomass, rates, cumulative, growth, shore, spillover)
            keys = (states, outputs, outputs, states, states, states)
            accounts[name] = Account(*map(dict, map(zip, keys, columns)))
        return accounts
