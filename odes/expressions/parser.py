"""Text to SymPy, through Python's grammar and a whitelist."""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache, reduce

import sympy as sp

from odes.errors import InputError, suggest
from odes.expressions import functions as fn
from odes.expressions.spelling import plain_name, plain_signs

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_POWER = 1_000
MAX_PARTS = 20_000

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),√])"
    r"|(?P<other>\S)"
)
_LOGIC = ("and", "or", "not")
# Each with its number of arguments; None is two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int | None]] = {
    "exp": (fn.exp, 1),
    "log": (sp.log, 1),
    "ln": (sp.log, 1),
    "sqrt": (sp.sqrt, 1),
    "sin": (sp.sin, 1),
    "cos": (sp.cos, 1),
    "tan": (sp.tan, 1),
    "tanh": (sp.tanh, 1),
    "abs": (fn.absolute, 1),
    "min": (lambda *values: _pairwise(fn.minimum, values), None),
    "max": (lambda *values: _pairwise(fn.maximum, values), None),
    "where": (fn.where, 3),
    "mod": (fn.mod, 2),
}
_COMPARISONS: dict[type, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    ast.Lt: fn.less,
    ast.LtE: fn.at_most,
    ast.Gt: lambda a, b: fn.less(b, a),
    ast.GtE: lambda a, b: fn.at_most(b, a),
    ast.Eq: fn.equal,
    ast.NotEq: lambda a, b: 1 - fn.equal(a, b),
}


class _Refusal(Exception):
    """What is wrong with a formula, before its place is known."""


def parse(text: str, known: Collection[str] | None = None, place: str = "formula") -> sp.Expr:
    """The formula as SymPy, in plain symbols without assumptions.

    `known` lists the names it may use, besides `pi`; None allows any. `place` opens every message.
    """
    if not isinstance(text, str):
        raise InputError(f"{place}: expected a formula as text, not {text!r}.")
    shown = text if len(text) <= 60 else text[:57] + "..."
    try:
        expression, used = _parse(text)
    except _Refusal as refusal:
        raise InputError(f"{place}: cannot read {shown!r}: {refusal}") from None
    for name in used:
        if known is not None and name not in known:
            raise InputError(f"{place}: unknown name '{name}' in {shown!r}. {suggest(name, known)}")
    return expression


def substitute(expression: sp.Expr, meanings: Mapping[sp.Symbol, sp.Expr], place: str) -> sp.Expr:
    """Write named parts out in full, unless definitions built on each other grow out of hand."""
    sizes = {name: _parts(meanings[name]) for name in expression.free_symbols & meanings.keys()}
    if sum(sizes.get(part, 1) for part in sp.preorder_traversal(expression)) > MAX_PARTS:
        raise InputError(
            f"{place} has over {MAX_PARTS:,} parts once its names are written out. Simplify it."
        )
    try:
        return _finite(expression.xreplace(meanings))
    except _Refusal as refusal:
        raise InputError(f"{place}: with its names written out, {refusal}") from None


def _parts(expression: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expression))


def names_in(*expressions: sp.Expr) -> set[str]:
    """The names that any of the expressions depends on."""
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[sp.Expr, tuple[str, ...]]:
    if len(text) > MAX_LENGTH:
        raise _Refusal(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.")
    source, words = _disguise(plain_signs(text))
    try:
        tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _Refusal("it has too many terms or levels. Split it into named parts.") from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise _Refusal(f"it is nested more than {MAX_DEPTH} deep.") from None
        if source.count("(") != source.count(")"):
            raise _Refusal("its brackets do not match.") from None
        raise _Refusal("an operator or a value is missing." if source else "it is empty.") from None
    builder = _Builder(words)
    return builder.build(tree, 0), tuple(builder.used)


def _disguise(text: str) -> tuple[str, dict[str, str]]:
    """Replace each name and number by a placeholder, so Python's keywords are ordinary names."""
    pieces: list[str] = []
    words: dict[str, str] = {}
    previous = ""
    for token in _TOKEN.finditer(text):
        word = token[0]
        if token.lastgroup == "other":
            raise _Refusal(f"{word!r} has no meaning in a formula.")
        if word != "√" and (token.lastgroup == "sign" or word in _LOGIC):
            pieces.append("**" if word == "^" else word)
            previous = word if word == ")" else ""
            continue
        if previous:
            raise _Refusal(f"put an operator, such as *, between '{previous}' and '{word}'.")
        pieces.append(f"w{len(words)}")
        words[pieces[-1]] = "sqrt" if word == "√" else plain_name(word)
        previous = word
    return " ".join(pieces), words


class _Builder:
    def __init__(self, words: dict[str, str]) -> None:
        self.words = words
        self.used: dict[str, None] = {}

    def build(self, node: ast.expr, depth: int) -> sp.Expr:
        if depth > MAX_DEPTH:
            raise _Refusal(f"it is nested more than {MAX_DEPTH} deep. Split it into named parts.")
        return _finite(self._build(node, depth + 1))

    def _build(self, node: ast.expr, depth: int) -> sp.Expr:
        match node:
            case ast.Name(id=placeholder):
                return self._word(self.words[placeholder])
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return sp.Add(*self._chain(node, depth, ast.Add, ast.Sub, lambda a: -a))
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return sp.Mul(*self._chain(node, depth, ast.Mult, ast.Div, lambda a: 1 / a))
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return _power(self.build(base, depth), self.build(exponent, depth))
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                return self.build(operand, depth) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return fn.where(self.build(operand, depth), 0, 1)
            case ast.BoolOp(op=logic, values=values):
                join = fn.minimum if isinstance(logic, ast.And) else fn.maximum
                return _pairwise(join, [self._truth(value, depth) for value in values])
            case ast.Compare(left=left, ops=signs, comparators=rest):
                sides = [self.build(side, depth) for side in [left, *rest]]
                links = zip(signs, sides, sides[1:], strict=False)
                return sp.Mul(*(_COMPARISONS[type(sign)](a, b) for sign, a, b in links))
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
                return self._call(self.words[placeholder], arguments, depth)
            case ast.Call():
                raise _Refusal("put an operator, such as *, before the bracket.")
            case ast.Tuple():
                raise _Refusal("a comma only separates a function's arguments. Write 0.5, not 0,5.")
        raise _Refusal("an operator or a value is missing.")

    def _word(self, word: str) -> sp.Expr:
        if word[0] in "0123456789.":
            return sp.Integer(int(word)) if word.isdigit() and len(word) < 16 else _float(word)
        if word == "pi":
            return sp.pi
        self.used[word] = None
        return sp.Symbol(word)

    def _chain(
        self, node: ast.expr, depth: int, same: type, opposite: type, invert: Callable
    ) -> list[sp.Expr]:
        """The terms of a long sum or product, which Python nests but a reader does not."""
        links = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, (same, opposite)):
            links.append((node.right, isinstance(node.op, opposite)))
            node = node.left
        terms = [self.build(node, depth)]
        for right, inverted in reversed(links):
            term = self.build(right, depth)
            if inverted and opposite is ast.Div and term.is_zero:
                raise _Refusal("it divides by zero.")
            terms.append(invert(term) if inverted else term)
        return terms

    def _truth(self, node: ast.expr, depth: int) -> sp.Expr:
        value = self.build(node, depth)
        return value if isinstance(node, ast.Compare | ast.BoolOp) else fn.where(value, 1, 0)

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> sp.Expr:
        if name not in _FUNCTIONS:
            raise _Refusal(
                f"'{name}' is not a function; to multiply, write {name}*(...). "
                + suggest(name, _FUNCTIONS)
            )
        function, count = _FUNCTIONS[name]
        if len(arguments) != count and (count is not None or len(arguments) < 2):
            wanted = {1: "1 argument", None: "2 or more arguments"}.get(count, f"{count} arguments")
            raise _Refusal(f"{name} takes {wanted}, not {len(arguments)}.")
        return function(*(self.build(argument, depth) for argument in arguments))


def _pairwise(join: Callable[..., sp.Expr], values: Collection[sp.Expr]) -> sp.Expr:
    """Join by halves, so that a long list does not nest deeply."""
    items = list(values)
    if len(items) <= 3:
        return reduce(join, items)
    half = len(items) // 2
    return join(_pairwise(join, items[:half]), _pairwise(join, items[half:]))


def _float(value: object) -> sp.Expr:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise _Refusal("a part of it is not a finite real number.")
    return sp.Float(number)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Float and float(exponent).is_integer() and abs(exponent) <= MAX_POWER:
        exponent = sp.Integer(int(exponent))
    if base.is_number and exponent.is_number and not (exponent.is_Integer and abs(exponent) < 10):
        try:
            return _float(float(base) ** float(exponent))
        except (OverflowError, ZeroDivisionError):
            raise _Refusal("a power in it is too large to compute.") from None
    # SymPy raises exact numbers to any exact power, however long that takes.
    if exponent.is_Rational and max(abs(exponent.p), exponent.q) > MAX_POWER:
        exponent = _float(exponent)
    return base**exponent


def _finite(expression: sp.Expr) -> sp.Expr:
    """Refuse what no float can hold, and round exact numbers before they grow without bound."""
    if expression.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
        raise _Refusal("a part of it is not a finite real number.")
    if expression.is_number and not expression.is_Atom:
        value = _float(expression)
        return expression if expression.as_coeff_Mul()[1] == sp.pi else value
    rounded = {}
    for number in expression.atoms(sp.Number):
        if number.is_Float or max(abs(number.p), number.q) > 2**53:
            rounded[number] = _float(number)
    return expression.xreplace({old: new for old, new in rounded.items() if old.is_Rational})
