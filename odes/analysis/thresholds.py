"""Equilibria that lie on a threshold at which the rates jump (Filippov 1988).

A harvest that stops below some stock holds the stock there, though the rate is zero on neither
side. What vanishes is a mix of the two sides' rates, so the odds of the mix join the unknowns.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy as sp

from odes.analysis.roots import find_roots
from odes.analysis.stability import ROUNDING, spectrum, verdict
from odes.analysis.system import System
from odes.surfaces import Surface, find_surfaces, lock, lock_names

_MOST_CORNERS = 20  # sets of thresholds that may hold at once, the smallest first


@dataclass(frozen=True)
class Rest:
    """The `eigenvalues` are those along the threshold, and the `outputs` are means over the mix."""

    x: np.ndarray
    eigenvalues: np.ndarray
    stability: str
    outputs: np.ndarray


def thresholds(system: System, states: Sequence[str]) -> list[Surface]:
    return [surface for surface in find_surfaces(system.expressions, states) if surface.jumps]


def rests(system: System, outputs: Sequence[sp.Expr]) -> tuple[list[Rest], bool]:
    """The isolated ones, and whether it is proved that there are no others."""
    count, surfaces = len(system.unknowns), thresholds(system, system.unknowns)
    corners = [held for size in range(min(count, 3)) for held in combinations(surfaces, size + 1)]
    found, exhaustive = [], len(corners) <= _MOST_CORNERS and min(count, len(surfaces)) <= 3
    for held in corners[:_MOST_CORNERS]:
        odds = [f"odds {index}" for index in range(len(held))]  # No user's name holds a space.
        equations = [*_mixed(system.expressions, held, odds), *(surface.gap for surface in held)]
        mix = System.of(equations, [*system.unknowns, *odds], system.values)
        roots = find_roots(mix, positive=odds)
        exhaustive &= roots.exhaustive
        for root in roots.points:
            weight = np.prod(1 + root[count:])
            means = mix.alike(_mixed(outputs, held, odds)).residual(root) / weight
            found.append(Rest(root[:count], *_stability(mix, root, count, weight), means))
    return found, exhaustive


def _mixed(formulas: Iterable[sp.Expr], held: Sequence[Surface], odds: list[str]) -> list[sp.Expr]:
    """Each formula below each surface, plus the odds times the formula above it."""
    above, on = map(sp.Symbol, lock_names(1))
    mixed = list(formulas)
    for surface, name in zip(held, odds, strict=True):
        locked = [lock(formula, (surface,)).subs(on, 0) for formula in mixed]
        mixed = [each.subs(above, 0) + sp.Symbol(name) * each.subs(above, 1) for each in locked]
    return mixed


def _stability(mix: System, root: np.ndarray, count: int, weight: float) -> tuple[np.ndarray, str]:
    """Stable if the thresholds attract, and so does the point within them."""
    matrix = mix.jacobian(root)
    jacobian, push, normals = matrix[:count, :count], matrix[:count, count:], matrix[count:, :count]
    eigenvalues = np.empty(0, complex)
    if not np.isfinite(matrix).all():
        return eigenvalues, "marginal"
    across = spectrum(normals @ push, ROUNDING * abs(normals) @ abs(push))
    if across.all() and len(normals) < count:
        along = np.linalg.svd(normals)[2][len(normals) :]
        # The odds move so as to cancel any motion off the thresholds.
        onto = along @ (np.eye(count) - push @ np.linalg.solve(normals @ push, normals)) / weight
        sizes = abs(onto) @ mix.jacobian_sizes(root)[:count, :count] @ abs(along.T)
        eigenvalues = spectrum(onto @ jacobian @ along.T, ROUNDING * sizes)
    return eigenvalues, verdict(np.sort(np.concatenate([across, eigenvalues]))[::-1])
