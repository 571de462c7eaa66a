"""Equilibria and their stability, for any model."""

from odes.analysis.claims import check_bound, check_lyapunov
from odes.analysis.equilibrium import Equilibria, Equilibrium, equilibria
from odes.analysis.local import (
    characteristic_polynomial,
    invasion_rates,
    routh_hurwitz,
    sensitivity,
)

__all__ = [
    "Equilibria",
    "Equilibrium",
    "characteristic_polynomial",
    "check_bound",
    "check_lyapunov",
    "equilibria",
    "invasion_rates",
    "routh_hurwitz",
    "sensitivity",
]
