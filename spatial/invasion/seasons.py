"""The period of what drives a rare stock."""

import math
import warnings
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np
import sympy as sp

from odes.errors import InputError, ModelWarning
from odes.expressions import evaluator, functions, names_in
from spatial.field import Values
from spatial.invasion.rarity import Rarity

_T = sp.Symbol("t")
_TURNS = {sp.sin: 2 * math.pi, sp.cos: 2 * math.pi, sp.tan: math.pi, sp.cot: math.pi}
_MOST_CYCLES = 1000


def find_period(rarity: Rarity, given: float | None) -> float:
    """The least time that all the formulas' cycles fit in, unless a period is given."""
    if given is not None:
        if not 0 < given < math.inf:
            raise InputError(f"period is {given}. Give a positive time.")
        if not _repeats(rarity, given):
            warnings.warn(
                f"The scenario does not repeat itself every {given:g}. The growth rate is that of "
                f"its first {given:g} units of time, over and over.",
                ModelWarning,
                stacklevel=4,
            )
        return float(given)

    steady = {k: v for k, v in rarity.full.problem.sampled.items() if not v.varies_in_time}
    constants = {name: field.at(0.0) for name, field in steady.items()}
    cycles = [("model.equations", slope, constants) for slope in rarity.slopes.values()]
    for field in rarity.drivers:
        if field.signals:
            raise _unknown(f"{field.place} comes from data or a function")
        cycles.append((field.place, field.formula, field.parts))
    periods = sorted(
        {p for place, formula, known in cycles for p in _periods(formula, known, place)}
    )
    longest, multiple = periods[-1], 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(_MOST_CYCLES)
        multiple = math.lcm(multiple, ratio.denominator)
        if multiple > _MOST_CYCLES or not math.isclose(ratio, longest / period, rel_tol=1e-9):
            raise _unknown(f"Cycles of {period:g} and {longest:g} never come round together")
    return multiple * longest


def _periods(formula: sp.Expr, known: Mapping[str, Values], place: str) -> Iterator[float]:
    if formula == _T:
        raise _unknown(f"{place} changes in time, but not through sin, cos or mod")
    if not formula.has(_T):
        return
    if formula.func in (*_TURNS, functions.mod):
        turn = formula.args[1] if formula.func is functions.mod else sp.Float(_TURNS[formula.func])
        speed = formula.args[0].diff(_T)
        straight = not any(part.has(_T) for part in formula.args[0].atoms(sp.Function))
        if straight and speed != 0 and names_in(turn, speed) <= known.keys():
            with np.errstate(all="ignore"):
                given = [np.asarray(value, float) for value in known.values()]
                (period,) = evaluator([turn / speed], list(known))(*given)
            # A cycle of no speed is a constant, which any period suits.
            lengths = np.unique(np.abs(period))
            yield from lengths[np.isfinite(lengths)][:_MOST_CYCLES].tolist() or [1.0]
            return
    for part in formula.args:
        yield from _periods(part, known, place)


def _repeats(rarity: Rarity, period: float) -> bool:
    def snapshot(t: float) -> np.ndarray:
        slopes = rarity.linear.source_jacobian(t, rarity.background)
        return np.concatenate(
            [np.ravel(each) for each in (slopes, *(f.at(t) for f in rarity.drivers))]
        )

    times = period * np.random.default_rng(0).random(12)
    return all(np.allclose(snapshot(t), snapshot(t + period), 1e-6, 1e-9) for t in times)


def _unknown(cause: str) -> InputError:
    return InputError(
        f"{cause}, so no period can be found for the growth rate. Give one (--period), or make "
        "the value constant."
    )
