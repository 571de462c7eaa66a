"""Which states are stocks, told from the signs of their rates at zero.

An optimiser left to itself takes a quota from an empty sea, so a stock needs a floor of zero. A
state that the model itself takes below zero, such as a running profit, must not have one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_PROBES = 64


@dataclass(frozen=True)
class Stocks:
    """Masks over the states."""

    stock: np.ndarray  # nothing but a harvest can take it below zero
    exhaustible: np.ndarray  # a harvest can, as a fixed quota does
    closed: np.ndarray  # once at zero it stays there, whatever the other states do
    absent: np.ndarray  # it starts at zero, and no policy can change that


def classify(
    rates: Callable[[np.ndarray], np.ndarray], start: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Stocks:
    """`rates` takes rows of states, controls and time. A harvest is a control with `low` >= 0."""
    random = np.random.default_rng(0)
    sizes = np.where(start == 0, 1, abs(start)) * 10 ** random.uniform(-4, 4, (_PROBES, len(start)))
    signs = random.choice([-1, 1], sizes.shape)
    times = 10 ** random.uniform(-3, 3, (_PROBES, 1))
    least = np.where(np.isfinite(low), low, np.minimum(high, 0) - 1e6)
    most = np.where(np.isfinite(high), high, np.maximum(low, 0) + 1e6)
    controls = least + (most - least) * random.uniform(size=(_PROBES, len(low)))
    unharvested = np.where(low >= 0, 0.0, controls)

    def rates_at(zero: np.ndarray, stock: np.ndarray, controls: np.ndarray) -> np.ndarray:
        states = np.where(zero, 0, np.where(stock, sizes, signs * sizes))
        return np.nan_to_num(rates(np.hstack([states, controls, times])))

    def own_rates(stock: np.ndarray, controls: np.ndarray) -> np.ndarray:
        """Each state's rate where it alone is zero."""
        alone = np.eye(len(start), dtype=bool)
        return np.hstack([rates_at(zero, stock, controls)[:, zero] for zero in alone])

    stock, absent = start >= 0, start == 0
    for _ in start:
        stock &= (own_rates(stock, unharvested) >= 0).all(axis=0)
    for _ in start:
        absent &= (rates_at(absent, stock, controls) == 0).all(axis=0)
    at_zero = own_rates(stock, controls)
    return Stocks(stock, stock & (at_zero < 0).any(axis=0), (at_zero == 0).all(axis=0), absent)
