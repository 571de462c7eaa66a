"""The surfaces in state space where the equations switch, and equations locked to one side.

A step is taken with every switch locked, so it meets only smooth equations. The time at which it
crossed a surface is found afterwards.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sympy as sp

from odes.expressions import functions as fn
from odes.expressions import names_in


@dataclass(frozen=True)
class Surface:
    """Where `gap` is zero. The rates jump there, or else only bend."""

    gap: sp.Expr
    jumps: bool


def find_surfaces(rates: Iterable[sp.Expr], moving: Collection[str]) -> tuple[Surface, ...]:
    """The surfaces of the switches that depend on any of the `moving` names."""
    gaps: dict[sp.Expr, bool] = {}
    for part in (part for rate in rates for part in sp.postorder_traversal(rate)):
        if not (choice := as_choice(part)):
            continue
        jumps = isinstance(part, fn.Comparison)
        gap, _ = _oriented(choice[0])
        # A gap that itself jumps with the state has no one surface. Error control deals with it.
        broken = any(names_in(inner) & {*moving} for inner in gap.atoms(fn.Comparison))
        if names_in(gap) & {*moving} and not broken:
            gaps[gap] = gaps.get(gap, False) or jumps
    return tuple(Surface(gap, jumps) for gap, jumps in gaps.items())


def lock_names(count: int) -> list[str]:
    """For each surface a name that is 1 above it; then for each a name that is 1 exactly on it."""
    return [f"{place} {index}" for place in ("above", "on") for index in range(count)]


def lock(formula: sp.Expr, surfaces: tuple[Surface, ...]) -> sp.Expr:
    """The formula with its switches on these surfaces decided by the `lock_names`."""
    symbols = [sp.Symbol(name) for name in lock_names(len(surfaces))]
    locks = {surface.gap: symbols[index :: len(surfaces)] for index, surface in enumerate(surfaces)}

    def visit(part: sp.Expr) -> sp.Expr:
        if not part.has(fn.Switch):
            return part
        if isinstance(part, fn.Comparison):
            gap, reversed_ = _oriented(part)
            if gap in locks:
                above, on = locks[gap]
                strictly = 1 - above - on if reversed_ else above
                return {"<": strictly, "<=": strictly + on, "==": on}[part.sign]
        elif (choice := as_choice(part)) and _oriented(choice[0])[0] in locks:
            return fn.where(*map(visit, choice))
        return part.func(*map(visit, part.args))

    return visit(formula) if surfaces else formula


def as_choice(node: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """A switch as (comparison, value if it holds, value if not); None for anything else."""
    if isinstance(node, fn.Comparison):
        return node, sp.S.One, sp.S.Zero
    if isinstance(node, fn.minimum):
        return fn.at_most(*node.args, evaluate=False), node.args[0], node.args[1]
    if isinstance(node, fn.maximum):
        return fn.at_most(*reversed(node.args), evaluate=False), node.args[0], node.args[1]
    if isinstance(node, fn.absolute):
        return fn.at_most(0, node.args[0], evaluate=False), node.args[0], -node.args[0]
    return None


def _oriented(comparison: sp.Expr) -> tuple[sp.Expr, bool]:
    """One gap for a < b, b < a and 2*a < 2*b, and whether it is negative where this one holds."""
    a, b = comparison.args
    _, gap = (b - a).as_content_primitive()
    return (-gap, True) if gap.could_extract_minus_sign() else (gap, False)
