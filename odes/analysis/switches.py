"""Equations with `min`, `max`, `abs` or comparisons, seen as smooth pieces."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from odes.expressions import functions as fn
from odes.expressions import names_in
from odes.surfaces import as_choice


@dataclass(frozen=True)
class Pieces:
    """Equations in which a flag, 0 or 1, stands for each test of the unknowns."""

    expressions: tuple[sp.Expr, ...]
    flags: tuple[str, ...]
    switches: tuple[sp.Expr, ...]  # as the user wrote them
    tests: tuple[sp.Expr, ...]  # the value of each flag at a point
    gaps: tuple[sp.Expr, ...]  # positive on the side where the flag is 1


@lru_cache(maxsize=128)
def pieces(expressions: tuple[sp.Expr, ...], unknowns: tuple[str, ...]) -> Pieces:
    flags: dict[sp.Expr, sp.Symbol] = {}
    switches, gaps = [], []

    def flagged(node: sp.Expr) -> sp.Expr:
        if not node.has(fn.Switch) or names_in(node).isdisjoint(unknowns):
            return node
        choice = as_choice(node)
        if choice is None:
            return node.func(*map(flagged, node.args))
        test, held, failed = choice
        if test not in flags:
            gaps.append(flagged(test.args[1]) - flagged(test.args[0]))
            switches.append(node)
            flags[test] = sp.Symbol(f"side {len(flags)}")  # No user's name holds a space.
        return fn.where(flags[test], flagged(held), flagged(failed))

    smooth = tuple(map(flagged, expressions))
    names = tuple(flag.name for flag in flags.values())
    return Pieces(smooth, names, tuple(switches), tuple(flags), tuple(gaps))
