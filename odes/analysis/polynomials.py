"""Equations as exact polynomials, on a face of the orthant: some unknowns positive, the rest 0."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from odes.analysis.rounding import EPSILON
from odes.analysis.system import System
from odes.expressions import NUMPY, names_in
from odes.expressions import functions as fn
from odes.surfaces import as_choice

MAX_ROOT = 20  # x^(p/q) is a polynomial in the q-th root of x, for q up to this
MAX_POWER = 60
MAX_TERMS = 20_000

Ratio = tuple[fmpq_mpoly, fmpq_mpoly]
Face = tuple[bool, ...]


class _NotRational(Exception):
    """Finite on the face, but no ratio of polynomials that we can afford."""


class _Undecided(Exception):
    """A comparison, the argument, that goes both ways on the face."""


def exact(number: float) -> fmpq:
    """The fraction that a float was meant to be: 0.1 is 1/10, and 0.333... is 1/3.

    A threshold typed as a decimal is then met exactly, and its double root stays one.
    """
    number = float(number)
    if not math.isfinite(number):
        raise ZeroDivisionError
    meant = Fraction(f"{number:.12g}")
    if abs(meant - number) > 4 * EPSILON * abs(number):
        meant = Fraction(number).limit_denominator(10**5)
    if abs(meant - number) > 4 * EPSILON * abs(number):
        meant = Fraction(repr(number))
    return fmpq(meant.numerator, meant.denominator)


def sign(polynomial: fmpq_mpoly) -> int | None:
    """The sign where the unknowns are positive, if the coefficients show it."""
    signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
    return None if len(signs) == 2 else sum(signs)


@dataclass(frozen=True)
class Ring:
    """Polynomials in a root of each unknown: unknown = generator ** order."""

    system: System
    context: fmpq_mpoly_ctx
    orders: tuple[int, ...]
    constants: Mapping[str, fmpq]

    @classmethod
    def of(cls, system: System) -> "Ring":
        orders = dict.fromkeys(system.unknowns, 1)
        for power in set().union(*(e.atoms(sp.Pow) for e in system.expressions)):
            name = power.base.name if power.base.is_Symbol else None
            if name in orders and names_in(power.exp).isdisjoint(orders):
                exponent = system.alike([power.exp]).evaluate(np.ones(len(orders)))[0]
                with suppress(ZeroDivisionError):
                    orders[name] = math.lcm(orders[name], int(exact(exponent).q))
        return cls(
            system,
            fmpq_mpoly_ctx.get(("x", len(orders)), "lex"),
            tuple(order if order <= MAX_ROOT else 1 for order in orders.values()),
            {name: exact(value) for name, value in system.values.items()},
        )

    def smooth_numerators(self) -> list[fmpq_mpoly]:
        """Those that have one formula inside the orthant, and so must vanish on its faces too."""
        reader = _Reader(self, (True,) * len(self.orders), {})
        result = []
        for expression in self.system.expressions:
            with suppress(_NotRational, _Undecided, ZeroDivisionError):
                if not expression.has(fn.Comparison):
                    result.append(reader.ratio(expression)[0])
        return result

    def numerators(self, face: Face) -> Iterator[list[fmpq_mpoly]]:
        """For each way the switches can go, polynomials that vanish at every root on the face.

        An equation that is not rational is left out, which can only add candidates.
        """
        waiting = [_Reader(self, face, {})]
        while waiting:
            reader, result = waiting.pop(), []
            try:
                for expression in self.system.expressions:
                    with suppress(_NotRational, ZeroDivisionError):
                        result.append(reader.ratio(expression)[0])
            except _Undecided as undecided:
                for truth in (True, False):
                    choices = {**reader.choices, undecided.args[0]: truth}
                    waiting.append(replace(reader, choices=choices))
            else:
                yield result


@dataclass(frozen=True)
class _Reader:
    ring: Ring
    face: Face
    choices: Mapping[sp.Expr, bool]

    def ratio(self, node: sp.Expr) -> Ratio:
        if node.is_Symbol:
            return self._symbol(node.name)
        if node.is_number:
            return self._constant(fmpq(node.p, node.q) if node.is_Rational else exact(node))
        if node.is_Add:
            return reduce(_add, map(self.ratio, node.args))
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._power(*node.args)
        if choice := as_choice(node):
            return self.ratio(choice[1] if self._holds(choice[0]) else choice[2])
        if isinstance(node, fn.where) and (share := self._number(node.args[0])) in (0, 1):
            return self.ratio(node.args[1] if share else node.args[2])
        return self._function(type(node).__name__, node.args)

    def _constant(self, value: fmpq | int) -> Ratio:
        return self.ring.context.constant(value), self.ring.context.constant(1)

    def _symbol(self, name: str, exponent: fmpq | int = 1) -> Ratio:
        if name in self.ring.constants:
            return self._constant(self.ring.constants[name])
        index = self.ring.system.unknowns.index(name)
        generator = self.ring.context.gen(index) * int(self.face[index])
        return _raised(
            (generator, self.ring.context.constant(1)), exponent * self.ring.orders[index]
        )

    def _number(self, node: sp.Expr) -> fmpq:
        above, below = self.ratio(node)
        if not (above.is_constant() and below.is_constant()):
            raise _NotRational
        return sum(above.coeffs(), fmpq(0)) / below.leading_coefficient()

    def _product(self, factors: tuple[sp.Expr, ...]) -> Ratio:
        """A factor of zero spares us from reading the others."""
        result, obstacle = self._constant(1), None
        for factor in factors:
            try:
                result = _multiply(result, self.ratio(factor))
            except (_NotRational, _Undecided) as error:
                obstacle = error
        if obstacle and not result[0].is_zero():
            raise obstacle
        return result

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Ratio:
        power = self._number(exponent)
        if base.is_Symbol and base.name not in self.ring.constants:
            return self._symbol(base.name, power)
        if power.q == 1:
            return _raised(self.ratio(base), power)
        return self._function("power", (base, exponent))

    def _function(self, name: str, arguments: tuple[sp.Expr, ...]) -> Ratio:
        if name not in NUMPY:
            raise _NotRational
        with np.errstate(all="ignore"):
            return self._constant(exact(NUMPY[name](*(float(self._number(a)) for a in arguments))))

    def _holds(self, test: sp.Expr) -> bool:
        if test in self.choices:
            return self.choices[test]
        with suppress(_NotRational):
            above, below = map(sign, self.ratio(test.args[1] - test.args[0]))
            if above == 0:
                return test.sign != "<"
            if above and below:
                return above == below and test.sign != "=="
        raise _Undecided(test)


def _multiply(a: Ratio, b: Ratio) -> Ratio:
    return _lowest_terms(a[0] * b[0], a[1] * b[1])


def _add(a: Ratio, b: Ratio) -> Ratio:
    return _lowest_terms(a[0] * b[1] + b[0] * a[1], a[1] * b[1])


def _raised(base: Ratio, exponent: fmpq | int) -> Ratio:
    exponent = fmpq(exponent)
    above, below = base if exponent >= 0 else reversed(base)
    if below.is_zero():
        raise ZeroDivisionError
    if above.is_zero():
        return above, below
    count = abs(int(exponent.p))
    if exponent.q != 1 or count > MAX_POWER:
        raise _NotRational
    if math.comb(count + max(len(above), len(below)) - 1, count) > MAX_TERMS:
        raise _NotRational
    return above**count, below**count


def _lowest_terms(above: fmpq_mpoly, below: fmpq_mpoly) -> Ratio:
    if len(above) + len(below) > MAX_TERMS / 10:
        raise _NotRational
    if below.is_constant():
        return above, below
    common = above.gcd(below)
    return above / common, below / common
