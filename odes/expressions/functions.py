"""The functions with a kink or a jump, and the exponential.

They stand in for SymPy's own, which rewrite themselves unpredictably, are slow to build, and keep
truth apart from number. Here a truth is a number from 0 to 1, so a region can be partly true in a
control volume that its edge cuts. Each derivative is the one that holds away from the switch.
"""

from typing import Any

import sympy as sp


class exp(sp.Function):
    """SymPy's own turns exp(a + 800.0) into exp(800.0) * exp(a), which overflows."""

    @classmethod
    def eval(cls, a: sp.Expr) -> sp.Expr | None:
        if not a.is_number:
            return None
        return sp.S.One if a.is_zero else sp.exp(a.evalf(17))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = f"e^{{{printer._print(self.args[0])}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class Switch(sp.Function):
    """A function that is smooth except where its arguments cross."""

    layout = ""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self.layout % tuple(printer._print(argument) for argument in self.args)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class Comparison(Switch):
    """1 where the comparison of its two arguments holds, 0 elsewhere."""

    sign = ""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if not (a.is_Number and b.is_Number):
            return None
        gap = float(b - a)
        return sp.Integer(int({"<": gap > 0, "<=": gap >= 0, "==": gap == 0}[cls.sign]))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])} {self.sign} {printer._print(self.args[1])})"


class less(Comparison):
    sign, layout = "<", r"\left[%s < %s\right]"


class at_most(Comparison):
    sign, layout = "<=", r"\left[%s \le %s\right]"


class equal(Comparison):
    sign, layout = "==", r"\left[%s = %s\right]"


class where(Switch):
    """`a` where the share is 1 or more, `b` where it is 0, and their blend between."""

    layout = r"\operatorname{where}\left(%s, %s, %s\right)"

    @classmethod
    def eval(cls, share: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if a == b:
            return a
        if not share.is_Number:
            return None
        if share.is_zero or abs(share) >= 1:
            return b if share.is_zero else a
        return abs(share) * a + (1 - abs(share)) * b

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        share, a, b = self.args
        blend = less(absolute(share), 1) * absolute(share).diff(symbol) * (a - b)
        return where(share, a.diff(symbol), b.diff(symbol)) + blend


class minimum(Switch):
    layout = r"\min\left(%s, %s\right)"

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return min(a, b) if a.is_Number and b.is_Number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, b = self.args
        return where(at_most(a, b), a.diff(symbol), b.diff(symbol))

    def _sympystr(self, printer: Any) -> str:
        return f"min({printer.stringify(self.args, ', ')})"


class maximum(Switch):
    layout = r"\max\left(%s, %s\right)"

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return max(a, b) if a.is_Number and b.is_Number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, b = self.args
        return where(at_most(b, a), a.diff(symbol), b.diff(symbol))

    def _sympystr(self, printer: Any) -> str:
        return f"max({printer.stringify(self.args, ', ')})"


class absolute(Switch):
    layout = r"\left|%s\right|"

    @classmethod
    def eval(cls, a: sp.Expr) -> sp.Expr | None:
        return abs(a) if a.is_Number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        (a,) = self.args
        return where(at_most(0, a), a.diff(symbol), -a.diff(symbol))

    def _sympystr(self, printer: Any) -> str:
        return f"abs({printer._print(self.args[0])})"


class mod(Switch):
    """The remainder, with the divisor's sign."""

    layout = r"\operatorname{mod}\left(%s, %s\right)"

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if b.is_zero:
            return sp.nan
        return sp.Float(float(a) % float(b)) if a.is_Number and b.is_Number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, b = self.args
        return a.diff(symbol) - (a - self) / b * b.diff(symbol)
