"""An arithmetic that carries, beside each value, the size of the terms that made it.

Rounding moves a result by about machine epsilon times that size. So "is this zero?" has an answer
that does not depend on units: 1e-9 is zero beside terms of 1e9, and far from it beside 1e-8.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from odes.expressions import NUMPY

EPSILON = float(np.finfo(float).eps)


@dataclass(slots=True)
class Sized:
    value: Any
    size: Any

    def __add__(self, other: Any) -> "Sized":
        other = sized(other)
        return Sized(self.value + other.value, self.size + other.size)

    def __mul__(self, other: Any) -> "Sized":
        other = sized(other)
        size = np.maximum(self.size * abs(other.value), other.size * abs(self.value))
        return Sized(self.value * other.value, size)

    def __truediv__(self, other: Any) -> "Sized":
        other = sized(other)
        value = self.value / other.value
        return Sized(value, np.maximum(self.size, other.size * abs(value)) / abs(other.value))

    def __rtruediv__(self, other: Any) -> "Sized":
        return sized(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


def sized(number: Any) -> Sized:
    """A number as given, whose size is its own."""
    return number if isinstance(number, Sized) else Sized(number, np.abs(number))


def _smooth(function: Callable[..., Any]) -> Callable[..., Sized]:
    def apply(first: Any, *others: Any) -> Sized:
        first, rest = sized(first), [sized(other).value for other in others]
        value = function(first.value, *rest)
        inherited = abs(function(first.value + 1e-12 * first.size, *rest) - value) / 1e-12
        return Sized(value, np.fmax(abs(value), inherited))

    return apply


def _where(share: Any, a: Any, b: Any) -> Sized:
    share, a, b, where = sized(share).value, sized(a), sized(b), NUMPY["where"]
    return Sized(where(share, a.value, b.value), where(share, a.size, b.size))


def _comparison(name: str) -> Callable[[Any, Any], Sized]:
    return lambda a, b: sized(NUMPY[name](sized(a).value, sized(b).value))


SIZED: dict[str, Callable[..., Any]] = {
    **{name: _smooth(function) for name, function in NUMPY.items()},
    **{name: _comparison(name) for name in ("less", "at_most", "equal")},
    "where": _where,
    "minimum": lambda a, b: _where(sized(b).value < sized(a).value, b, a),
    "maximum": lambda a, b: _where(sized(a).value < sized(b).value, b, a),
}
