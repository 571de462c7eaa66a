"""A quantity sampled in space, as a function of time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.errors import InputError
from odes.expressions import evaluator, names_in
from spatial.sites import Sites

Values = float | np.ndarray


@dataclass(frozen=True, eq=False)
class Signal:
    """Values that change in time by a rule that we cannot see into."""

    at: Callable[[float], Values]
    knots: np.ndarray  # the times where it is known to turn
    glimpse: Callable[[float], Values] | None = None  # a cheap sample to search for other turns


class Field:
    """A formula in `t` and in leaves, which are arrays or signals.

    Its parts that do not change are computed once. `at` returns the very same array for as long as
    the parts that change stay the same, so callers can skip work with an identity test.
    """

    def __init__(
        self, formula: sp.Expr, leaves: Mapping[str, Values | Signal], sites: Sites, place: str
    ) -> None:
        self.sites, self.place = sites, place
        self.signals = {name: leaf for name, leaf in leaves.items() if isinstance(leaf, Signal)}
        fixed = {name: leaf for name, leaf in leaves.items() if name not in self.signals}
        self.varies_in_time = bool(self.signals) or "t" in names_in(formula)

        parts: dict[sp.Expr, sp.Symbol] = {}
        self.formula = _extract(formula, set(fixed), parts)
        with np.errstate(all="ignore"):
            values = evaluator(list(parts), list(fixed))(*fixed.values())
        self.parts = {part.name: value for part, value in zip(parts.values(), values, strict=True)}

        clocks: dict[sp.Expr, sp.Symbol] = {}
        rest = _extract(self.formula, {"t"}, clocks, prefix="clock")
        self._clocks = evaluator(list(clocks), ["t"])
        names = [*self.parts, *(clock.name for clock in clocks.values()), *self.signals]
        self._rest = evaluator([rest], names)
        self._last: tuple[object, Values] | None = None

    def at(self, t: float) -> Values:
        """A float if it is the same everywhere by its form, else a value for each site."""
        if self._last is not None and not self.varies_in_time:
            return self._last[1]
        with np.errstate(all="ignore"):
            clocks = [np.float64(value) for value in self._clocks(np.float64(t))]
            key = (clocks, t if self.signals else None)
            if self._last is None or self._last[0] != key:
                signals = [signal.at(t) for signal in self.signals.values()]
                (value,) = self._rest(*self.parts.values(), *clocks, *signals)
                self.require(np.isfinite(value), t, "is not a finite number")
                self._last = key, float(value) if np.ndim(value) == 0 else np.asarray(value, float)
        return self._last[1]

    def require(self, holds: bool | np.bool_ | np.ndarray, t: float, complaint: str) -> None:
        if not np.all(holds):
            where = self.sites.describe(~np.asarray(holds))
            when = f", at t = {t:.6g}" if self.varies_in_time else ""
            raise InputError(f"{self.place} {complaint} {where}{when}. Change it there.")


def _extract(
    formula: sp.Expr, names: set[str], parts: dict[sp.Expr, sp.Symbol], prefix: str = "part"
) -> sp.Expr:
    """Replace each largest part that depends only on `names` by a symbol, noted in `parts`."""
    used = names_in(formula)
    if not used & names:
        return formula
    if used <= names:
        return parts.setdefault(formula, sp.Symbol(f"{prefix} {len(parts)}"))
    return formula.func(*(_extract(part, names, parts, prefix) for part in formula.args))
