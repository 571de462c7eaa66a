"""Every positive root of a polynomial system, by exact elimination.

Each polynomial is factored and each factor followed in turn, except those whose coefficients have
one sign, which have no positive zero. Resultants remove one unknown at a time. The roots are then
built up again in ball arithmetic, so a candidate is dropped only where it is shown not to be one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb_poly, arb, ctx, fmpq_mpoly

from odes.analysis.polynomials import sign

BITS = 768
# Work is counted in bits of polynomial, not in seconds, so that every machine gives one answer.
MAX_RESULTANT = 2e6
MAX_DEGREE = 150
MAX_WORK = 2e8
WORK_OF_A_STEP = 1e4
WORK_OF_A_PIECE = 4e4

Partial = dict[int, arb]


class Unsolved(Exception):
    """The roots may not be isolated, or finding them exactly costs too much."""


@dataclass
class Budget:
    left: float = MAX_WORK

    def spend(self, work: float = WORK_OF_A_STEP) -> None:
        self.left -= work
        if self.left < 0:
            raise Unsolved


def positive_roots(
    polynomials: Sequence[fmpq_mpoly], unknowns: Sequence[int], budget: Budget
) -> list[list[float]]:
    """The values of the listed generators at each root. A root may be given twice."""
    with ctx.workprec(BITS):
        roots = _solve([], list(polynomials), budget)
    if any(index not in root for root in roots for index in unknowns):
        raise Unsolved
    return [[float(root[index]) for index in unknowns] for root in roots]


def _solve(prime: list[fmpq_mpoly], fresh: list[fmpq_mpoly], budget: Budget) -> list[Partial]:
    """The `prime` polynomials are irreducible and distinct; the `fresh` are not yet factored."""
    if any(sign(polynomial) for polynomial in fresh):
        return []
    budget.spend()
    if fresh:
        first, *rest = fresh
        factors = [factor for factor, _ in first.factor()[1] if sign(factor) is None]
        if first.is_zero() or any(factor in prime for factor in factors):
            return _solve(prime, rest, budget)
        return [root for factor in factors for root in _solve([*prime, factor], rest, budget)]
    if not prime:
        return [{}]
    pivot, index = _choose_pivot(prime)
    bound = [other for other in prime if other.degrees()[index] and other != pivot]
    free = [other for other in prime if not other.degrees()[index]]
    reduced = [_resultant(pivot, other, index, budget) for other in bound]
    return [
        {**root, index: value}
        for root in _solve(free, reduced, budget)
        for value in _lift([pivot, *bound], index, root)
    ]


def _choose_pivot(polynomials: list[fmpq_mpoly]) -> tuple[fmpq_mpoly, int]:
    def cost(choice: tuple[fmpq_mpoly, int]) -> tuple[int, bool, int]:
        pivot, index = choice
        others = sum(bool(other.degrees()[index]) for other in polynomials) - 1
        # Where all of a pivot's coefficients can vanish, the resultants gain false roots.
        slope, rest = pivot.derivative(index), pivot.subs({index: 0})
        risky = sign(slope) is None and sign(rest) is None
        return pivot.degrees()[index] if others else 0, risky, others * len(pivot)

    choices = [(p, index) for p in polynomials for index, power in enumerate(p.degrees()) if power]
    return min(choices, key=cost)


def _resultant(a: fmpq_mpoly, b: fmpq_mpoly, index: int, budget: Budget) -> fmpq_mpoly:
    m, n = int(a.degrees()[index]), int(b.degrees()[index])
    degrees = [int(n * p + m * q) for p, q in zip(a.degrees(), b.degrees(), strict=True)]
    degrees[index] = 0
    total, present = int(a.total_degree() * b.total_degree()), sum(map(bool, degrees))
    terms = min(
        math.prod(degree + 1 for degree in degrees),
        math.comb(total + present, present),
        math.comb(len(a) + n - 1, n) * math.comb(len(b) + m - 1, m),
    )
    work = terms * (n * _bits(a) + m * _bits(b))
    if work > MAX_RESULTANT or min(total, max(degrees)) > MAX_DEGREE:
        raise Unsolved
    budget.spend(work * min(m, n))
    return a.resultant(b, index)


def _bits(polynomial: fmpq_mpoly) -> int:
    return max(coefficient.height_bits() for coefficient in polynomial.coeffs())


def _lift(polynomials: list[fmpq_mpoly], index: int, root: Partial) -> list[arb]:
    """The positive values of one more unknown at which all the polynomials may vanish."""
    lists = [found for p in polynomials if (found := _coefficients(p, index, root))]
    if not lists:
        raise Unsolved
    lowest = min(lists, key=len)
    if len(lowest) == 2:
        values = [-lowest[0] / lowest[1]]
    else:
        try:
            zeros = acb_poly(lowest).roots(tol=arb(2) ** (-BITS // 2), maxprec=4 * BITS)
        except ValueError:
            raise Unsolved from None
        values = [zero.real for zero in zeros if _vanishes(zero.imag)]
    values = [value for value in values if not _vanishes(value) and value > 0]
    return [v for v in values if all(acb_poly(other)(v).contains(0) for other in lists)]


def _coefficients(polynomial: fmpq_mpoly, index: int, root: Partial) -> list[arb]:
    """As a polynomial in one unknown, lowest power first, without zeros at either end."""
    result = [arb(0)] * (int(polynomial.degrees()[index]) + 1)
    for powers, coefficient in polynomial.terms():
        term = arb(coefficient)
        for other, power in enumerate(powers):
            if power and other != index:
                if other not in root:
                    raise Unsolved
                term *= root[other] ** power
        result[powers[index]] += term
    kept = [power for power, coefficient in enumerate(result) if not _vanishes(coefficient)]
    return result[kept[0] : kept[-1] + 1] if kept else []


def _vanishes(ball: arb) -> bool:
    """A wide ball around zero decides nothing."""
    if ball.contains(0) and not ball.rad() < 1e-50:
        raise Unsolved
    return ball.contains(0)
