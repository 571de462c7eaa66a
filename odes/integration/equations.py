"""The functions that the integrator calls, each derived from the rates at its first use."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from odes.expressions import NUMPY, evaluator, names_in
from odes.expressions import functions as fn
from odes.integration.logarithms import per_capita
from odes.integration.rounding import magnitude
from odes.problem import Problem
from odes.surfaces import Surface, find_surfaces, lock, lock_names

Function = Callable[..., list]


def _where(share: Any, a: Any, b: Any) -> Any:
    share = abs(share)
    return a if share >= 1 else b if share == 0 else share * a + (1 - share) * b


# The array forms of these cost ten times as much on one number.
_SCALARS: dict[str, Callable] = {**NUMPY, "where": _where, "absolute": abs}


@dataclass(frozen=True)
class Equations:
    """A slope is the rate of a state, or of its logarithm if it is `logged`.

    Every function takes the states, `t`, the parameters' `functions` of time, the `constants`, and
    then the locks of the surfaces.
    """

    rates: tuple[sp.Expr, ...]
    output_formulas: tuple[sp.Expr, ...]
    states: tuple[str, ...]
    functions: tuple[str, ...]
    constants: tuple[str, ...]
    logged: tuple[bool, ...]

    @classmethod
    def of(cls, problem: Problem, nonzero: Iterable[bool]) -> "Equations":
        """With a logarithm for each non-zero state that is a factor of its own rate."""
        model = problem.model
        logged = tuple(
            bool(present) and per_capita(rate, sp.Symbol(state)) is not None
            for rate, state, present in zip(problem.rates, model.states, nonzero, strict=True)
        )
        outputs = tuple(map(problem.write_out, model.output_expressions.values()))
        names = (model.states, tuple(problem.functions), tuple(problem.constants))
        return _shared(cls(problem.rates, outputs, *names, logged))

    @cached_property
    def slope_formulas(self) -> list[sp.Expr]:
        return [
            per_capita(rate, sp.Symbol(state)) if logged else rate
            for rate, state, logged in zip(self.rates, self.states, self.logged, strict=True)
        ]

    @cached_property
    def surfaces(self) -> tuple[Surface, ...]:
        return find_surfaces(self.rates, [*self.states, *self.functions])

    @cached_property
    def slopes(self) -> Function:
        return self._function(self._locked)

    @cached_property
    def unlocked_slopes(self) -> Function:
        return self._function(self.slope_formulas)

    @cached_property
    def outputs(self) -> Function:
        return self._function(lock(output, self.surfaces) for output in self.output_formulas)

    @cached_property
    def jacobian(self) -> Function:
        """The slopes' derivatives by the states, row after row."""
        return self._function(_derivatives(self._locked, self.states))

    @cached_property
    def magnitudes(self) -> Function:
        """Of the slopes that are not logged. Takes a size for each state as its last arguments."""
        sizes = {sp.Symbol(state): sp.Symbol(f"size {state}") for state in self.states}
        pairs = zip(self._locked, self.logged, strict=True)
        formulas = [sp.S.Zero if logged else magnitude(slope, sizes) for slope, logged in pairs]
        return self._function(formulas, [size.name for size in sizes.values()])

    @cached_property
    def gaps(self) -> Function:
        """Each surface's gap, and then each gap's magnitude."""
        sizes = {symbol: fn.absolute(symbol) for symbol in map(sp.Symbol, [*self.states, "t"])}
        return self._function([*self._gaps, *(magnitude(gap, sizes) for gap in self._gaps)])

    @cached_property
    def gap_gradients(self) -> Function:
        """By the states, `t` and the functions, row after row."""
        return self._function(_derivatives(self._gaps, [*self.states, "t", *self.functions]))

    @cached_property
    def gaps_hold_functions(self) -> bool:
        return bool(names_in(*self._gaps) & {*self.functions})

    @property
    def _gaps(self) -> list[sp.Expr]:
        return [surface.gap for surface in self.surfaces]

    @cached_property
    def _locked(self) -> list[sp.Expr]:
        return [lock(slope, self.surfaces) for slope in self.slope_formulas]

    def _function(self, formulas: Iterable[sp.Expr], extra: Iterable[str] = ()) -> Function:
        given = [*self.states, "t", *self.functions, *self.constants]
        return evaluator([*formulas], [*given, *lock_names(len(self.surfaces)), *extra], _SCALARS)


@lru_cache(maxsize=64)
def _shared(equations: Equations) -> Equations:
    """The first equal instance, which has already derived its functions."""
    return equations


def _derivatives(formulas: list[sp.Expr], names: Iterable[str]) -> list[sp.Expr]:
    symbols = [sp.Symbol(name) for name in names]
    return [formula.diff(symbol) for formula in formulas for symbol in symbols]
