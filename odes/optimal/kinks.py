"""Kinks and jumps, rewritten so that a method that needs derivatives can settle on one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import sympy as sp

from odes.expressions import functions as fn
from odes.expressions import names_in

# A switch is `first` where its gap is positive and `second` where it is negative.
Rule = Callable[[sp.Expr, sp.Expr, sp.Expr], sp.Expr]

_SIDES: dict[type, Callable[..., tuple[sp.Expr, sp.Expr, sp.Expr]]] = {
    fn.minimum: lambda a, b: (b - a, a, b),
    fn.maximum: lambda a, b: (a - b, a, b),
    fn.absolute: lambda a: (2 * a, a, -a),
    fn.less: lambda a, b: (b - a, sp.S.One, sp.S.Zero),
    fn.at_most: lambda a, b: (b - a, sp.S.One, sp.S.Zero),
}


def rewrite(
    expressions: Sequence[sp.Expr], variables: Collection[str], rule: Rule
) -> list[sp.Expr]:
    """Put rule(gap, first, second) in place of each distinct switch that the variables move."""
    done: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.has(*_SIDES) or names_in(node).isdisjoint(variables):
            return node
        if node not in done:
            parts = [visit(part) for part in node.args]
            sides = _SIDES.get(type(node))
            done[node] = rule(*sides(*parts)) if sides else node.func(*parts)
        return done[node]

    return [visit(expression) for expression in expressions]


def has_steps(expressions: Sequence[sp.Expr], variables: Collection[str]) -> bool:
    """Whether the variables can make an expression jump, other than at a guard against 0/0."""
    zero = {sp.Symbol(name): sp.S.Zero for name in variables}
    comparisons = (part for expression in expressions for part in expression.atoms(fn.Comparison))
    gaps = (a - b for a, b in (comparison.args for comparison in comparisons))
    return any(gap.has(*zero) and gap.xreplace(zero) != 0 for gap in gaps)


def blend(
    expressions: Sequence[sp.Expr], variables: Collection[str]
) -> tuple[list[sp.Expr], dict[str, sp.Expr]]:
    """Each switch as a blend of its sides by a new weight, and the gap of each weight.

    The weight is 1 where the gap is positive and 0 where it is negative. On the switch it is free
    to lie between, and then picks one of the slopes that a kink has.
    """
    gaps: dict[str, sp.Expr] = {}

    def rule(gap: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        weight = f"weight {len(gaps)}"
        gaps[weight] = gap
        return fn.where(sp.Symbol(weight), first, second)

    return rewrite(expressions, variables, rule), gaps


@dataclass(frozen=True)
class Rounded:
    """A switch, and the names of the symbols that govern its rounding."""

    gap: sp.Expr
    width: str
    size: str  # stands for the gap's absolute value, so that a solver can constrain it
    lifted: str  # 1 where `size` is used in place of the rounding
    step: bool


def round_off(
    expressions: Sequence[sp.Expr], variables: Collection[str]
) -> tuple[list[sp.Expr], list[Rounded]]:
    """Each switch rounded within a width of it.

    Further off it is exact, as it must be for a stock of 1e-20 to grow at the right rate.
    """
    switches: list[Rounded] = []

    def rule(gap: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        width, size, lifted = (
            sp.Symbol(f"{word} {len(switches)}") for word in ("width", "size", "lifted")
        )
        step = first.is_Number and second.is_Number
        switches.append(Rounded(gap, width.name, size.name, lifted.name, step))
        s = gap / width

        def outside(patch: sp.Expr) -> sp.Expr:
            return fn.where(fn.less(1, s), first, fn.where(fn.less(s, -1), second, patch))

        def kink(size: sp.Expr) -> sp.Expr:
            return (first + second + (size if gap == first - second else -size)) / 2

        if step:
            return outside((8 + 15 * s - 10 * s**3 + 3 * s**5) / 16)
        return fn.where(lifted, kink(size), outside(kink(width * (3 + 6 * s**2 - s**4) / 8)))

    return rewrite(expressions, variables, rule), switches
