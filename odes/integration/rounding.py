"""How much rounding error a formula's value can hold."""

from collections.abc import Mapping

import sympy as sp

from odes.expressions import functions as fn


def magnitude(formula: sp.Expr, sizes: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The size that the formula would have if nothing in it cancelled.

    If each symbol in `sizes` is rounded like a number of that size, the formula is rounded like a
    number of this size.
    """
    if formula in sizes:
        return sizes[formula]
    if not formula.free_symbols & sizes.keys():
        return fn.absolute(formula)
    if formula.is_Add:
        return sp.Add(*(magnitude(term, sizes) for term in formula.args))
    if isinstance(formula, fn.where):
        share, a, b = formula.args
        return fn.where(share, magnitude(a, sizes), magnitude(b, sizes))
    parts = {sp.Dummy(): part for part in formula.args if part.free_symbols & sizes.keys()}
    stand_ins = {part: dummy for dummy, part in parts.items()}
    outline = formula.func(*(stand_ins.get(part, part) for part in formula.args))
    carried = (
        fn.absolute(outline.diff(dummy).xreplace(parts)) * magnitude(part, sizes)
        for dummy, part in parts.items()
    )
    return sp.Add(fn.absolute(formula), *carried)
