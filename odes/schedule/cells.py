"""Stretches of time, each tied to one probe of the constants, that are split until understood."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from odes.errors import InputError
from odes.expressions import evaluator, names_in
from odes.schedule.intervals import INTERVALS, Interval, as_interval

MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class Cells:
    """Cell i runs from low[i] to high[i], with the constants in row probe[i] of `table`."""

    formula: sp.Expr
    names: list[str]
    table: np.ndarray
    probe: np.ndarray
    low: np.ndarray
    high: np.ndarray
    resolution: float

    @classmethod
    def between(
        cls, formula: sp.Expr, edges: np.ndarray, constants: Mapping[str, np.ndarray]
    ) -> "Cells":
        """Each cell ends just short of the next edge, so that a jump there is not inside it."""
        names = sorted(names_in(formula) - {"t"})
        columns = np.broadcast_arrays(np.zeros(1), *(constants[name] for name in names))
        table = np.unique(np.column_stack(columns), axis=0)[:, 1:]
        probe = np.repeat(np.arange(len(table)), len(edges) - 1)
        low, high = edges[:-1], np.nextafter(edges[1:], -np.inf)
        # Floats crowd together near zero, where splitting would otherwise go on and on.
        resolution = 1e-18 * (edges[-1] - edges[0])
        low, high = np.tile(low, len(table)), np.tile(high, len(table))
        return cls(formula, names, table, probe, low, high, resolution)

    @property
    def divisible(self) -> np.ndarray:
        return self.high - self.low > np.maximum(np.spacing(np.abs(self.low)), self.resolution)

    def values(self, formulas: list[sp.Expr], times: np.ndarray) -> list[np.ndarray]:
        values = evaluator(formulas, ["t", *self.names])(times, *self.table[self.probe].T)
        return [np.broadcast_to(value, times.shape) for value in values]

    def bounds(self, formulas: list[sp.Expr]) -> list[Interval]:
        evaluate = evaluator(formulas, ["t", *self.names], INTERVALS)
        bounds = evaluate(Interval(self.low, self.high), *self.table[self.probe].T)
        return [as_interval(bound) for bound in bounds]

    def split(self, chosen: np.ndarray) -> "Cells":
        """The chosen cells in equal parts: many where cells are few, which saves rounds."""
        count = np.count_nonzero(chosen)
        parts = 16 if count < 100 else 4 if count < 10_000 else 2
        if count * parts > MAX_CELLS:
            raise too_frequent(str(self.formula))
        edges = np.linspace(self.low[chosen], self.high[chosen], parts + 1, axis=1)
        low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        kept = low < high
        probe = np.repeat(self.probe[chosen], parts)
        return replace(self, probe=probe[kept], low=low[kept], high=high[kept])


def too_frequent(what: str) -> InputError:
    return InputError(
        f"time.end: {what[:80]} changes too often to follow for so long. "
        "Check the unit of time, shorten the run, or use its mean value."
    )
