"""SymPy to Python source. Every name in the source is ours, and every number is a float's repr."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp


def _where(share: Any, a: Any, b: Any) -> Any:
    share = np.abs(share)
    return np.where(share >= 1, a, np.where(share == 0, b, share * a + (1 - share) * b))


# What generated source calls. Another table with these keys gives another arithmetic.
NUMPY: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "power": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "absolute": np.abs,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "mod": np.mod,
    "where": _where,
    "less": lambda a, b: 1.0 * (a < b),
    "at_most": lambda a, b: 1.0 * (a <= b),
    "equal": lambda a, b: 1.0 * (a == b),
}


def assignments(
    expressions: Sequence[sp.Expr], variables: Mapping[str, str]
) -> tuple[list[str], list[str]]:
    """Statements that compute each distinct part once, and the source of each result.

    `variables` gives the source to write for each name.
    """
    statements: list[str] = []
    written: dict[sp.Expr, str] = {}

    def write(node: sp.Expr) -> str:
        if node.is_Symbol:
            return variables[node.name]
        if node.is_number:
            return _literal(node)
        if node not in written:
            source = _operation(node, write)
            written[node] = f"c{len(statements)}"
            statements.append(f"{written[node]} = {source}")
        return written[node]

    return statements, [write(expression) for expression in expressions]


def evaluator(
    expressions: Sequence[sp.Expr],
    names: Sequence[str],
    library: Mapping[str, Callable[..., Any]] = NUMPY,
) -> Callable[..., list[Any]]:
    """A function of one argument for each name, returning a list with each expression's value.

    With the default library, pass NumPy floats or arrays. A constant comes back as a plain float,
    and an undefined value as nan, with NumPy's warning unless `np.errstate` silences it.
    """
    namespace: dict[str, Any] = dict(library)
    exec(_compiled(tuple(expressions), tuple(names)), namespace)
    return namespace["evaluate"]


@lru_cache(maxsize=1024)
def _compiled(expressions: tuple[sp.Expr, ...], names: tuple[str, ...]) -> Any:
    arguments = [f"a{index}" for index in range(len(names))]
    statements, results = assignments(expressions, dict(zip(names, arguments, strict=True)))
    body = "\n    ".join([*statements, f"return [{', '.join(results)}]"])
    return compile(f"def evaluate({', '.join(arguments)}):\n    {body}", "<formula>", "exec")


def _literal(number: sp.Expr) -> str:
    try:
        value = float(number)
    except TypeError:
        value = np.nan
    if not np.isfinite(value):
        return "(1e999 - 1e999)" if np.isnan(value) else f"({np.sign(value)} * 1e999)"
    return f"({value!r})" if value < 0 else repr(value)


def _operation(node: sp.Expr, write: Callable[[sp.Expr], str]) -> str:
    if node.is_Add:
        return " + ".join(map(write, node.args))
    if node.is_Mul:
        below = [factor for factor in node.args if _is_reciprocal(factor)]
        above = " * ".join(write(factor) for factor in node.args if factor not in below)
        return " / ".join([above or "1.0", *(write(f.base ** (-f.exp)) for f in below)])
    if _is_reciprocal(node):
        return f"1.0 / {write(node.base ** (-node.exp))}"
    if node.is_Pow:
        if node.exp.is_Integer and node.exp <= 4:
            return " * ".join([write(node.base)] * int(node.exp))
        if node.exp == sp.S.Half:
            return f"sqrt({write(node.base)})"
        return f"power({write(node.base)}, {write(node.exp)})"
    name = type(node).__name__
    if name == "cot":  # SymPy turns tan(a + pi/2) into this.
        return f"1.0 / tan({write(node.args[0])})"
    if name not in NUMPY:
        raise NotImplementedError(f"no code for the function {name}")
    return f"{name}({', '.join(map(write, node.args))})"


def _is_reciprocal(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Number and node.exp < 0)
