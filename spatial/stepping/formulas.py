"""Backward differentiation on uneven steps, as weights on past values.

`ages` tells how long before the new time each past value lies, newest first. The formula of order k
takes k of them and is exact for polynomials of degree k.
"""

from collections.abc import Sequence

import numpy as np

MAX_ORDER = 5
KEPT = MAX_ORDER + 1  # Estimating a formula's error takes one more past value than it does.


def extrapolation(ages: Sequence[float]) -> list[float]:
    """The weights that give the new time's value of the polynomial through the past values."""
    weights = []
    for index, age in enumerate(ages):
        weight = 1.0
        for other, other_age in enumerate(ages):
            if other != index:
                weight *= other_age / (other_age - age)
        weights.append(weight)
    return weights


def corrector(ages: Sequence[float]) -> tuple[list[float], float]:
    """The weights and the reach in y = sum(weights * past) + reach * y'."""
    reach = 1 / sum(1 / age for age in ages)
    pairs = zip(extrapolation(ages), ages, strict=True)
    return [reach * weight / age for weight, age in pairs], reach


def error_share(ages: Sequence[float]) -> float:
    """The step's error, as a share of the gap between its result and the extrapolation."""
    return ages[0] / ages[-1]


def table(*rows: Sequence[float]) -> np.ndarray:
    """Rows of weights, padded with zeros to one length."""
    padded = np.zeros((len(rows), max(map(len, rows))))
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded
