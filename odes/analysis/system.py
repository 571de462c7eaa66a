"""Equations to be made zero, compiled with their Jacobian."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from odes.analysis.rounding import SIZED, sized
from odes.analysis.switches import Pieces, pieces
from odes.errors import InputError
from odes.expressions import evaluator, names_in
from odes.problem import Problem

# Stands in for zero where a formula is 0/0 there. Its square is still a normal float.
_TRACE = 1e-150


@dataclass(frozen=True, eq=False)
class System:
    """Methods take a point of shape (unknowns,), or a stack of them."""

    expressions: tuple[sp.Expr, ...]
    unknowns: tuple[str, ...]
    values: Mapping[str, Any]

    @classmethod
    def of(
        cls, expressions: Sequence[sp.Expr], unknowns: Sequence[str], values: Mapping[str, float]
    ) -> "System":
        known = {name: np.float64(values[name]) for name in values if name not in unknowns}
        return cls(tuple(expressions), tuple(unknowns), known)

    def alike(self, expressions: Sequence[sp.Expr]) -> "System":
        """Other expressions in the same unknowns and values."""
        return replace(self, expressions=tuple(expressions))

    @cached_property
    def derivatives(self) -> "System":
        """The entries of the Jacobian, row by row."""
        return self.alike(_derivatives(self.expressions, self.unknowns))

    @cached_property
    def pieces(self) -> Pieces:
        return pieces(self.expressions, self.unknowns)

    def sides(self, x: np.ndarray) -> np.ndarray:
        """Which side of each switch the point is on."""
        return self.alike(self.pieces.tests).evaluate(x)

    def held(self, sides: np.ndarray) -> "System":
        """The smooth piece with the switches held on these sides."""
        flags = dict(zip(self.pieces.flags, sides.T, strict=True))
        return System(self.pieces.expressions, self.unknowns, {**self.values, **flags})

    def evaluate(self, x: np.ndarray) -> np.ndarray:
        """The expressions as written: nan where they are undefined."""
        with np.errstate(all="ignore"):
            return _stack(self._plain(*x.T, *self.values.values()), x)

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The expressions, with their limit from inside where an absent state leaves 0/0."""
        result = self.evaluate(x)
        if np.isfinite(result).all() or x.all():
            return result
        limit = self.evaluate(np.where(x == 0, _TRACE, x))
        return np.where(np.isfinite(result), result, np.where(abs(limit) < 1e-20, 0, limit))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._square(self.derivatives.residual(x))

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """The size of the terms of each expression, which sets its rounding error."""
        with np.errstate(all="ignore"):
            results = self._sized(*map(sized, (*x.T, *self.values.values())))
            sizes = _stack([sized(result).size for result in results], x)
        return np.where(np.isfinite(sizes), sizes, 0)

    def jacobian_sizes(self, x: np.ndarray) -> np.ndarray:
        return self._square(self.derivatives.sizes(x))

    def error(self, x: np.ndarray) -> np.ndarray:
        """The largest residual relative to the size of its terms; nan where one is undefined."""
        residual = abs(self.residual(x))
        with np.errstate(all="ignore"):
            return np.where(residual == 0, 0, residual / self.sizes(x)).max(axis=-1, initial=0)

    def _square(self, entries: np.ndarray) -> np.ndarray:
        return entries.reshape(*entries.shape[:-1], len(self.expressions), len(self.unknowns))

    @cached_property
    def _plain(self) -> Callable[..., list[Any]]:
        return evaluator(self.expressions, (*self.unknowns, *self.values))

    @cached_property
    def _sized(self) -> Callable[..., list[Any]]:
        return evaluator(self.expressions, (*self.unknowns, *self.values), SIZED)


def rate_system(problem: Problem, *free: str) -> System:
    """The problem's rates, as equations in its states and in the `free` parameters."""
    if not problem.autonomous:
        clocks = {"t", *problem.functions}
        varying = [
            f"parameters.{name}"
            for name in problem.model.parameters
            if name in names_in(*problem.model.rates)
            and names_in(problem.write_out(sp.Symbol(name))) & clocks
        ]
        raise InputError(
            f"{', '.join(varying) or 'model.equations'}: this changes with time, and an "
            "equilibrium needs equations that do not. Give a constant, such as its mean, or run "
            "the model to see where it settles."
        )
    return System.of(problem.rates, (*problem.model.states, *free), problem.constants)


@lru_cache(maxsize=256)
def _derivatives(
    expressions: tuple[sp.Expr, ...], unknowns: tuple[str, ...]
) -> tuple[sp.Expr, ...]:
    # SymPy writes the derivative of x^m as m*x^m/x, which is 0/0 at zero until it is combined.
    return tuple(
        sp.powsimp(expression.diff(sp.Symbol(name)), deep=True, combine="exp")
        if any(not power.exp.is_number for power in expression.atoms(sp.Pow))
        else expression.diff(sp.Symbol(name))
        for expression in expressions
        for name in unknowns
    )


def _stack(columns: list[Any], x: np.ndarray) -> np.ndarray:
    if x.ndim == 1:
        return np.array(columns, dtype=float)
    result = np.empty((len(columns), len(x)))
    for row, column in zip(result, columns, strict=True):
        row[:] = column
    return result.T
