"""The first Lyapunov coefficient, by the projection formula in Kuznetsov (2004), section 5.4."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from odes.analysis.system import System
from odes.expressions import evaluator


@dataclass(frozen=True)
class NormalForm:
    """z' = eigenvalue z + c z |z|^2, with the states displaced by 2 Re(z mode).

    `coefficient` is Re(c) over the frequency, for a mode of length 1; 0 if rounding hides its sign.
    """

    eigenvalue: complex
    mode: np.ndarray
    coefficient: float

    @property
    def period(self) -> float:
        return 2 * np.pi / self.eigenvalue.imag

    @property
    def criticality(self) -> str:
        if self.coefficient == 0:
            return "degenerate"
        return "supercritical" if self.coefficient < 0 else "subcritical"


def normal_form(system: System, x: np.ndarray, eigenvalue: complex) -> NormalForm:
    """For the oscillation whose eigenvalue, with a positive imaginary part, is nearest this."""
    matrix = system.jacobian(x)
    values, vectors = np.linalg.eig(matrix)
    index = abs(values - eigenvalue).argmin()
    q, frequency = vectors[:, index], values[index].imag
    adjoint_values, adjoint_vectors = np.linalg.eig(matrix.T)
    p = adjoint_vectors[:, abs(adjoint_values - values[index]).argmin()]
    p = p / (p @ q)

    def form(*directions: np.ndarray) -> np.ndarray:
        expressions, names = _multilinear(system.expressions, system.unknowns, len(directions))
        evaluate = evaluator(expressions, (*system.unknowns, *system.values, *names))
        result = evaluate(*x, *system.values.values(), *np.concatenate(directions))
        return np.array(result, dtype=complex)

    # States that the oscillation does not reach may have no higher derivatives, and do not count.
    moved = _reached(matrix, q != 0) | (x != 0)
    part = np.ix_(moved, moved)
    shift, second = np.zeros((2, len(x)), complex)
    with np.errstate(all="ignore"):
        try:
            shift[moved] = np.linalg.solve(matrix[part], form(q, q.conj())[moved])
            resonance = 2j * frequency * np.eye(moved.sum()) - matrix[part]
            second[moved] = np.linalg.solve(resonance, form(q, q)[moved])
        except np.linalg.LinAlgError:
            return NormalForm(values[index], q, 0.0)
        parts = [form(q, q, q.conj()), -2 * form(q, shift), form(q.conj(), second)]
        terms = (p * np.array(parts))[:, moved]
    total = terms.sum().real
    clear = abs(total) > 1e-9 * abs(terms).sum()
    return NormalForm(values[index], q, float(total / (2 * frequency)) if clear else 0.0)


def _reached(matrix: np.ndarray, start: np.ndarray) -> np.ndarray:
    for _ in start:
        start = start | (matrix[:, start] != 0).any(axis=1)
    return start


@lru_cache(maxsize=32)
def _multilinear(
    expressions: tuple[sp.Expr, ...], unknowns: tuple[str, ...], order: int
) -> tuple[tuple[sp.Expr, ...], tuple[str, ...]]:
    """The derivatives of this order along as many directions, and their components' names."""
    if order == 0:
        return expressions, ()
    lower, names = _multilinear(expressions, unknowns, order - 1)
    direction = {sp.Symbol(name): sp.Symbol(f"{name} {order}") for name in unknowns}
    derived = tuple(sp.Add(*(e.diff(x) * dx for x, dx in direction.items())) for e in lower)
    return derived, (*names, *(dx.name for dx in direction.values()))
