"""The times at which a switch in a formula changes sides."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from odes.expressions import functions as fn
from odes.schedule.cells import Cells


def crossings(cells: Cells) -> np.ndarray:
    """Each first time on a new side of the switch. No part of it may jump inside the cells."""
    a, b, side = _sides(cells.formula)
    slope = (a / b if isinstance(cells.formula, fn.mod) else a - b).diff(sp.Symbol("t"))
    found = [np.empty(0)]
    while cells.low.size:
        first, last = (side(*cells.values([a, b], end)) for end in (cells.low, cells.high))
        left, right, slopes = cells.bounds([a, b, slope])
        corners = [side(x, y) for x in (left.low, left.high) for y in (right.low, right.high)]
        undecided = np.ptp(np.broadcast_arrays(first, *corners), axis=0) > 0
        # Bounds alone never settle sides that stay equal, as in t - mod(t, 1) >= 5.
        monotone = np.logical_or(slopes.low >= 0, slopes.high <= 0)
        crossed = np.abs(first - last) > 0
        divisible = cells.divisible
        found.append(cells.high[crossed & ~divisible])
        cells = cells.split(divisible & (crossed | undecided & ~monotone))
    return np.unique(np.concatenate(found))


def _sides(switch: sp.Expr) -> tuple[sp.Expr, sp.Expr, Callable[..., np.ndarray]]:
    """Two formulas, and a monotone function of them that numbers the switch's smooth branches."""
    if isinstance(switch, fn.absolute):
        return switch.args[0], sp.S.Zero, lambda a, b: 1.0 * (a < b)
    a, b = switch.args
    if isinstance(switch, fn.mod):
        return a, b, np.floor_divide
    if isinstance(switch, fn.equal):
        return a, b, lambda a, b: 1.0 * (a < b) + 1.0 * (a <= b)
    return a, b, lambda a, b: 1.0 * (a <= b if isinstance(switch, fn.at_most) else a < b)
