"""Models with only one stable state, for which the path from the start does not matter.

If the states help each other, and crowding never helps any of them, then a stable steady state
attracts every stock. Newton's method comes down to it from a crowded habitat.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from spatial.system import System

_PROBES, _MAX_OPERATIONS = 500, 60


def crowded_guess(system: System, scales: np.ndarray) -> np.ndarray | None:
    """Every place as full as the best would be alone; None unless crowding only ever hinders."""
    model, empty = system.problem.model, np.zeros(system.free.shape)
    signs = _signs(model.rates, model.states)
    if signs is None or system.signed.any():
        return None
    if not (system.evaluate([*signs, *system.sources], 0.0, empty) >= 0).all():
        return None
    at = slice(None, None, system.mesh.size // _PROBES | 1)
    y, count = (empty + scales)[at], len(scales)
    inside = system.free[at].all(axis=1)
    for _ in range(60):
        slopes = system.evaluate(system.slopes, 0.0, y, at).reshape(-1, count, count)
        if not (inside.any() and np.isfinite(slopes).all()):
            return None
        limited = inside & (np.linalg.eigvals(slopes).real.max(axis=1) < 0)
        rates = system.evaluate(system.sources, 0.0, y, at)[limited, :, None]
        before, y = y, 4 * y
        y[limited] = np.maximum(
            before[limited] - np.linalg.solve(slopes[limited], rates)[..., 0], 0
        )
        best = y[inside].max(axis=0)
        if limited[inside].all() and np.allclose(
            best, before[inside].max(axis=0), rtol=0.05, atol=0
        ):
            return best * system.free
    return None


def cooperates(system: System, y: np.ndarray) -> bool:
    """Whether no state hinders another at these densities."""
    count = len(system.states)
    between = [slope for index, slope in enumerate(system.slopes) if index % (count + 1)]
    return bool((system.evaluate(between, 0.0, y) >= 0).all())


@lru_cache(maxsize=64)
def _signs(rates: tuple[sp.Expr, ...], states: tuple[str, ...]) -> list[sp.Expr] | None:
    """Formulas in the parameters. If none is negative, rates(s * y) <= s * rates(y) for s > 1."""
    symbols, signs = [sp.Symbol(state) for state in states], []
    for rate in rates:
        if sp.count_ops(rate) > _MAX_OPERATIONS or not rate.is_rational_function(*symbols):
            return None
        hindrance = rate - sum(symbol * rate.diff(symbol) for symbol in symbols)
        for part in hindrance.as_numer_denom():
            signs += sp.Poly(part, *symbols, domain="EX").coeffs()
    return signs
