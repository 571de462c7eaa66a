"""Interval arithmetic on arrays: bounds on a formula over many stretches of time at once.

Nothing is rounded outwards. The operations are those of the formula's own evaluation, in the
same order, so the bounds hold for the values that a solver sees.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Interval:
    low: Any
    high: Any

    # Makes NumPy hand `array * interval` over to the methods below.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "Interval":
        other = as_interval(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other: Any) -> "Interval":
        if other is self:
            return _rising(np.square)(_absolute(self))
        return _corners(np.multiply, self, as_interval(other))

    def __truediv__(self, other: Any) -> "Interval":
        other = as_interval(other)
        return _choose(other.holds(0), _EVERYTHING, _corners(np.divide, self, other))

    def __rtruediv__(self, other: Any) -> "Interval":
        return as_interval(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def holds(self, value: float) -> Any:
        return (self.low <= value) & (value <= self.high)


_EVERYTHING = Interval(-np.inf, np.inf)


def as_interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def _hull(*values: Any) -> Interval:
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _corners(operation: Callable, a: Interval, b: Interval) -> Interval:
    return _hull(*(operation(x, y) for x in (a.low, a.high) for y in (b.low, b.high)))


def _choose(condition: Any, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(condition, a.low, b.low), np.where(condition, a.high, b.high))


def _rising(function: Callable) -> Callable[..., Interval]:
    return lambda *parts: Interval(
        function(*(part.low for part in parts)), function(*(part.high for part in parts))
    )


def _positive_part(a: Interval) -> Interval:
    """Where a root or logarithm is defined; an interval wholly outside stays undefined."""
    return Interval(np.where(a.holds(0), 0.0, a.low), a.high)


def _absolute(a: Interval) -> Interval:
    ends = _hull(np.abs(a.low), np.abs(a.high))
    return Interval(np.where(a.holds(0), 0.0, ends.low), ends.high)


def _power(base: Interval, exponent: Interval) -> Interval:
    ends = _corners(np.power, base, exponent)
    at_zero = _corners(np.power, Interval(0.0, 0.0), exponent)
    return _choose(base.holds(0), _hull(ends.low, ends.high, at_zero.low, at_zero.high), ends)


def _passes(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a.high - phase) / period) >= np.ceil((a.low - phase) / period)


def _wave(function: Callable, crest: float) -> Callable[[Interval], Interval]:
    def bounds(a: Interval) -> Interval:
        ends = _hull(function(a.low), function(a.high))
        return Interval(
            np.where(_passes(a, crest + np.pi, 2 * np.pi), -1.0, ends.low),
            np.where(_passes(a, crest, 2 * np.pi), 1.0, ends.high),
        )

    return bounds


def _mod(a: Interval, b: Interval) -> Interval:
    turns = _corners(np.floor_divide, a, b)
    return _choose(turns.low == turns.high, _corners(np.mod, a, b), _hull(0.0, b.low, b.high))


def _where(share: Interval, a: Interval, b: Interval) -> Interval:
    share = _absolute(share)
    blend = share * a + (share * -1.0 + 1.0) * b
    either = _hull(a.low, a.high, b.low, b.high)
    between = Interval(np.fmax(blend.low, either.low), np.fmin(blend.high, either.high))
    return _choose(share.low >= 1, a, _choose(share.high == 0, b, between))


def _comparison(holds: Callable) -> Callable[[Interval, Interval], Interval]:
    return lambda a, b: Interval(1.0 * holds(a.high, b.low), 1.0 * holds(a.low, b.high))


def _equal(a: Interval, b: Interval) -> Interval:
    at_most = _comparison(np.less_equal)
    return at_most(a, b) * at_most(b, a)


def _on_intervals(function: Callable[..., Interval]) -> Callable[..., Interval]:
    return lambda *values: function(*map(as_interval, values))


_RULES: dict[str, Callable[..., Interval]] = {
    "exp": _rising(np.exp),
    "log": lambda a: _rising(np.log)(_positive_part(a)),
    "sqrt": lambda a: _rising(np.sqrt)(_positive_part(a)),
    "power": _power,
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": lambda a: _choose(_passes(a, np.pi / 2, np.pi), _EVERYTHING, _rising(np.tan)(a)),
    "tanh": _rising(np.tanh),
    "absolute": _absolute,
    "minimum": _rising(np.minimum),
    "maximum": _rising(np.maximum),
    "mod": _mod,
    "where": _where,
    "less": _comparison(np.less),
    "at_most": _comparison(np.less_equal),
    "equal": _equal,
}
# The library for `odes.expressions.evaluator`.
INTERVALS = {name: _on_intervals(rule) for name, rule in _RULES.items()}
