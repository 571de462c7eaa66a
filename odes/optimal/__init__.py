"""Optimal harvesting for any model: reference points, the steady optimum, and the path to it."""

from odes.optimal.candidates import SteadyOptimum
from odes.optimal.horizon import OptimalPath, path
from odes.optimal.reference import ReferencePoints, reference_points
from odes.optimal.steady import steady_state

__all__ = [
    "OptimalPath",
    "ReferencePoints",
    "SteadyOptimum",
    "path",
    "reference_points",
    "steady_state",
]
