"""Equilibria and their stability, for any model."""

from odes.analysis.equilibrium import Equilibria, Equilibrium, equilibria

__all__ = ["Equilibria", "Equilibrium", "equilibria"]
