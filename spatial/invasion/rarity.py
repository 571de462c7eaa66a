"""The linear equations that a stock obeys while it is rare."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.errors import InputError, ModelWarning
from odes.expressions import names_in
from odes.expressions.functions import Switch
from odes.model import by_name
from spatial.field import Field
from spatial.stationary import settle
from spatial.system import System

_TRACE = 1e-100


@dataclass(frozen=True, eq=False)
class Rarity:
    """`linear` moves as `full` does, but its sources are `slopes` times the rare states."""

    full: System
    linear: System
    rare: np.ndarray  # by state
    background: np.ndarray  # the unknowns that are invaded
    slopes: dict[tuple[str, str], sp.Expr]

    @classmethod
    def of(cls, system: System, species: str | Sequence[str] | None) -> "Rarity":
        given = [species] if isinstance(species, str) else species or system.states
        chosen = by_name(dict.fromkeys(given), system.states, "species")
        rare = np.array([state in chosen for state in system.states])
        background = np.zeros(system.free.shape)
        if not rare.all():
            rest = settle(system, absent=rare)
            if rest.mode.stability == "unstable":
                raise InputError(
                    f"species: without {', '.join(chosen)}, the other states never settle, so "
                    "there is no steady state to invade. Run the scenario from a small start."
                )
            background = rest.y * ~rare

        residents = {
            sp.Symbol(state): (sp.Symbol(f"resident {state}"), column.copy())
            for state, column in zip(system.states, background.T, strict=True)
            if state not in chosen
        }
        renamed = {state: symbol for state, (symbol, _) in residents.items()}
        sources = dict(zip(system.states, system.sources, strict=True))
        invaders = [state for state in system.states if state in chosen]
        slopes = {
            (state, by): _slope(sources[state].xreplace(renamed), by, invaders)
            for state in invaders
            for by in invaders
        }
        linear = copy.copy(system.with_values({s.name: y for s, y in residents.values()}))
        linear.sources = [
            sp.Add(*(slopes.get((state, by), 0) * sp.Symbol(by) for by in invaders))
            for state in system.states
        ]
        linear.slopes = [slopes.get((a, b), sp.S.Zero) for a in sources for b in sources]
        linear.signed = np.ones(len(rare), bool)
        return cls(system, linear, rare, background, slopes)

    @property
    def names(self) -> list[str]:
        return [state for state, rare in zip(self.full.states, self.rare, strict=True) if rare]

    @property
    def drivers(self) -> list[Field]:
        """The fields that change in time, among those that matter to a rare stock."""
        used = names_in(*self.slopes.values())
        fields = [field for name, field in self.full.problem.sampled.items() if name in used]
        for transport, rare in zip(self.full.transports, self.rare, strict=True):
            fields += transport.fields if rare else []
        return [field for field in dict.fromkeys(fields) if field.varies_in_time]

    @property
    def seasonal(self) -> bool:
        return bool(self.drivers) or "t" in names_in(*self.slopes.values())

    def check(self, times: Sequence[float] | np.ndarray) -> None:
        """Refuse if the empty state is no equilibrium, and warn if it has no one linearisation."""
        full, rare = self.full, self.rare
        for t in times:
            rates = full.evaluate(full.sources, t, self.background)
            for index in np.flatnonzero(rare):
                fed = (rates[:, index] != 0) | (full.densities(t, self.background)[:, index] != 0)
                if fed.any():
                    raise InputError(
                        f"{full.states[index]} does not stay at zero: its equation or its boundary "
                        f"changes it {full.problem.scope.centres.describe(fed)} even when there is "
                        "none. So it has no growth rate from rarity. Remove that supply, or name "
                        "only the other states as the species."
                    )
        t, among = float(times[0]), np.outer(rare, rare).ravel()
        alone = self.linear.evaluate(self.linear.slopes, t, self.background)[:, among]
        for (state, by), slope in zip(self.slopes, alone.T, strict=True):
            if not (np.abs(slope) < 1e20).all():
                raise InputError(
                    f"model.equations.{state} has no finite slope at {by} = 0, so there is no "
                    "growth rate from rarity. Look for a root or a ratio of states."
                )
        mixed = full.evaluate(full.slopes, t, self.background + 1e-60 * rare)[:, among]
        if not np.allclose(mixed, alone, rtol=1e-6, atol=1e-9 * np.abs(alone).max() + 1e-20):
            warnings.warn(
                "The equations have no single slope at the empty state, as they hold a ratio or a "
                "logarithm of states. The growth rate is that of each state when it alone is rare.",
                ModelWarning,
                stacklevel=4,
            )


def _slope(source: sp.Expr, by: str, invaders: Sequence[str]) -> sp.Expr:
    """The derivative at zero; where that may have a corner, at a trace of this state alone."""
    slope, symbols = source.diff(sp.Symbol(by)), [sp.Symbol(state) for state in invaders]
    empty = dict.fromkeys(symbols, sp.S.Zero)
    corners = [
        part
        for part in slope.atoms(Switch, sp.log, sp.Pow)
        if part.has(*symbols) and not (part.is_Pow and part.exp.is_Integer and part.exp > 0)
    ]
    if not corners:
        return slope.xreplace(empty)
    trace = {sp.Symbol(by): sp.Float(_TRACE)}
    alone = slope.xreplace(empty | trace)
    if alone.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return slope.xreplace(dict.fromkeys(symbols, sp.Float(_TRACE**1.5)) | trace)
    return alone
