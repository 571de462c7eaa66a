"""Rates per capita, which let a state be integrated as its logarithm.

A logarithm cannot change sign or underflow, and its error is the state's relative error, so a
stock that falls to 1e-20 or 1e-2000 comes back at the right time.
"""

from functools import lru_cache

import sympy as sp

from odes.expressions import functions as fn
from odes.integration.rounding import magnitude
from odes.surfaces import as_choice

# The equations see a logarithm below this as this, so that they never divide zero by zero.
LOWEST_LOGARITHM = -700.0
# A state has a relative accuracy only between these sizes.
SMALLEST = 1e-300
LARGEST = 1e300


@lru_cache(maxsize=4096)
def per_capita(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """rate / state with the state cancelled, or None where the rate does not vanish with it."""
    if rate == state:
        return sp.S.One
    if not rate.has(state):
        return sp.S.Zero if rate.is_zero else None
    if isinstance(rate, fn.Switch):
        return _through_switch(rate, state)
    if rate.is_Add:
        shares = {term: per_capita(term, state) for term in rate.args}
        rest = sp.Add(*(term for term, share in shares.items() if share is None))
        last = _by_limit(rest, state)
        return None if last is None else sp.Add(last, *filter(None, shares.values()))
    if rate.is_Mul:
        for index, factor in enumerate(rate.args):
            if (share := per_capita(factor, state)) is not None:
                return sp.Mul(share, *rate.args[:index], *rate.args[index + 1 :])
        return None
    if rate.is_Pow and rate.exp.is_Number and rate.exp >= 1:
        share = per_capita(rate.base, state)
        return None if share is None else share * rate.base ** (rate.exp - 1)
    return _by_limit(rate, state)


def _through_switch(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    if isinstance(rate, fn.Comparison | fn.mod):
        return None
    condition, *branches = as_choice(rate) or rate.args
    shares = [per_capita(branch, state) for branch in branches]
    if isinstance(rate, fn.minimum) and any(shares):
        # A cap stops binding as the state falls, so it need not vanish itself.
        shares = [b / state if s is None else s for b, s in zip(branches, shares, strict=True)]
    return None if None in shares else fn.where(condition, *shares)


def _by_limit(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """For a rate such as 1 - exp(-a*x), which vanishes with x only by cancellation.

    The quotient loses all its digits as x falls. The derivative at x/2 stands in for it wherever
    the two agree to within rounding.
    """
    if rate.is_zero:
        return rate
    if rate.has(fn.Switch) or not rate.xreplace({state: sp.S.Zero}).is_zero:
        return None
    derivative = rate.diff(state)
    if derivative.xreplace({state: sp.S.Zero}).has(sp.zoo, sp.nan):
        return None
    middle = derivative.xreplace({state: state / 2})
    rounding = 1e-15 * magnitude(rate, {state: fn.absolute(state)})
    return fn.where(fn.at_most(fn.absolute(middle * state - rate), rounding), middle, rate / state)
