"""Models, and everything about them that needs no space."""

from odes import models
from odes.errors import ComputationError, InputError, ModelWarning
from odes.model import Assumption, Model, Preset
from odes.problem import Problem

__all__ = [
    "Assumption",
    "ComputationError",
    "InputError",
    "Model",
    "ModelWarning",
    "Preset",
    "Problem",
    "models",
]
