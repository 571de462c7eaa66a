"""Models, and everything about them that needs no space."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from odes import models
from odes.errors import ComputationError, InputError, ModelWarning
from odes.model import Assumption, Model, Preset
from odes.problem import Problem
from odes.timetable import Timetable
from odes.trajectory import Trajectory, simulate

if TYPE_CHECKING:
    from odes import analysis, continuation, optimal, plot

__all__ = [
    "Assumption",
    "ComputationError",
    "InputError",
    "Model",
    "ModelWarning",
    "Preset",
    "Problem",
    "Timetable",
    "Trajectory",
    "analysis",
    "continuation",
    "models",
    "optimal",
    "plot",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    """Import a subpackage at its first use, since each brings heavy libraries with it."""
    if name not in ("analysis", "continuation", "optimal", "plot"):
        raise AttributeError(f"module 'odes' has no attribute '{name}'")
    return import_module(f"odes.{name}")
