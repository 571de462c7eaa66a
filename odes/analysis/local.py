"""What the Jacobian at one equilibrium says: stability conditions, invasion and sensitivity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat

from odes.analysis.equilibrium import Equilibrium, Where, locate
from odes.analysis.stability import (
    ROUNDING,
    as_fractions,
    classify,
    coupled_groups,
    shaken,
    spectrum,
)
from odes.analysis.system import System, rate_system
from odes.display import html_table, spell
from odes.errors import ComputationError
from odes.model import Model
from odes.problem import Problem


@dataclass(frozen=True, eq=False)
class RouthHurwitz:
    """det(lambda - jacobian) has these `coefficients`, highest power first.

    The equilibrium is linearly stable if and only if all the Hurwitz `determinants` are positive.
    One that is within rounding of zero is given as zero.
    """

    jacobian: np.ndarray
    coefficients: np.ndarray
    determinants: np.ndarray

    @property
    def holds(self) -> bool:
        return bool((self.determinants > 0).all())

    def _repr_html_(self) -> str:
        pairs = zip(self.coefficients[1:], self.determinants, strict=True)
        return html_table(
            [f"The Routh-Hurwitz conditions {'hold' if self.holds else 'do not hold'}."],
            ["k", "coefficient", "Hurwitz determinant"],
            [(k, *pair) for k, pair in enumerate(pairs, 1)],
        )


@dataclass(frozen=True)
class Sensitivity:
    """By parameter, then by state. An elasticity is the per cent change for one per cent."""

    derivatives: Mapping[str, Mapping[str, float]]
    elasticities: Mapping[str, Mapping[str, float]]

    def table(self) -> tuple[list[str], list[list]]:
        """The elasticities that are not all zero, the largest first."""
        rows: list[list] = [
            [name, *row.values()] for name, row in self.elasticities.items() if any(row.values())
        ]
        rows.sort(key=lambda row: -max(map(abs, row[1:])))
        return ["parameter", *next(iter(self.elasticities.values()), {})], rows

    def _repr_html_(self) -> str:
        return html_table(["Elasticities of the equilibrium."], *self.table())


def characteristic_polynomial(model: Model) -> list[sp.Expr]:
    """The coefficients of det(lambda - model.jacobian) as formulas, highest power first."""
    # Expanding in stand-ins is quick, and leaves the entries as they were written.
    stand_ins = model.jacobian.applyfunc(lambda entry: sp.Dummy() if entry != 0 else entry)
    entries = dict(zip(stand_ins, model.jacobian, strict=True))
    return [c.xreplace(entries) for c in stand_ins.charpoly(simplify=sp.expand).all_coeffs()]


def routh_hurwitz(problem: Problem, at: Where = None) -> RouthHurwitz:
    """The Jacobian, its characteristic polynomial and the Routh-Hurwitz conditions."""
    _, _, matrix, uncertainty = _linearise(problem, at)
    found = _hurwitz(matrix)
    noise = np.max([abs(_hurwitz(other) - found) for other in shaken(matrix, uncertainty)], axis=0)
    coefficients, determinants = np.where(abs(found) > noise, found, 0)
    return RouthHurwitz(matrix, np.append(1.0, coefficients), determinants)


def invasion_rates(problem: Problem, at: Where = None) -> dict[str, float]:
    """The growth rate from rarity of each state that is absent: positive if it can invade.

    States that feed each other, as adults and juveniles do, share one rate.
    """
    system, x, matrix, uncertainty = _linearise(problem, at)
    absent = np.flatnonzero(x == 0)
    rates = np.zeros(len(x))
    for group in coupled_groups(matrix[np.ix_(absent, absent)] != 0):
        part = np.ix_(absent[group], absent[group])
        rates[absent[group]] = spectrum(matrix[part], uncertainty[part])[0].real
    return {system.unknowns[index]: float(rates[index]) for index in absent}


def sensitivity(problem: Problem, at: Where = None) -> Sensitivity:
    """How the equilibrium moves with each parameter that is a number.

    Parameters given as formulas move with those they use. Absent states have no elasticity.
    """
    system, x, matrix, uncertainty = _linearise(problem, at)
    if (spectrum(matrix, uncertainty) == 0).any():
        raise ComputationError(
            "This equilibrium has a zero eigenvalue, so it does not move smoothly with the "
            "parameters. Follow it with `branch` instead."
        )
    names, values = [*problem.constants], np.array([*problem.constants.values()])
    forcing = rate_system(problem, *names).jacobian(np.append(x, values))[:, len(x) :]
    inverse = np.array(as_fractions(matrix).inv().tolist(), dtype=float)
    slopes = -inverse @ forcing
    slopes[abs(slopes) <= ROUNDING * abs(inverse) @ abs(forcing)] = 0
    present = np.array(system.unknowns)[x > 0].tolist()

    def by_parameter(states: list[str], table: np.ndarray) -> dict[str, dict[str, float]]:
        columns = zip(names, (table.T + 0.0).tolist(), strict=True)
        return {name: dict(zip(states, column, strict=True)) for name, column in columns}

    elasticities = slopes[x > 0] * values / x[x > 0, None]
    return Sensitivity(
        by_parameter([*system.unknowns], slopes), by_parameter(present, elasticities)
    )


def _linearise(problem: Problem, at: Where) -> tuple[System, np.ndarray, np.ndarray, np.ndarray]:
    system, x = rate_system(problem), locate(problem, at)
    # A real part that was found to be zero may have been so only within the error of the root.
    found = classify(system, x, exact=isinstance(at, Equilibrium) and all(at.eigenvalues.real))
    if found.kind == "non-smooth":
        place = ", ".join(map(spell, x))
        raise ComputationError(f"The rates have no derivative at ({place}), so it has no Jacobian.")
    return system, x, found.matrix, found.uncertainty


def _hurwitz(matrix: np.ndarray) -> np.ndarray:
    """The coefficients after the first, and the leading minors of their Hurwitz matrix."""
    a = as_fractions(matrix).charpoly().coeffs()[::-1]

    def entry(row: int, column: int) -> fmpq | int:
        index = 2 * column - row + 1
        return a[index] if 0 <= index < len(a) else 0

    minors = [
        fmpq_mat([[entry(row, column) for column in range(k)] for row in range(k)]).det()
        for k in range(1, len(a))
    ]
    return np.array([a[1:], minors], dtype=float)
