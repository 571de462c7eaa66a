"""Time stepping: one scheme, and a choice of how to solve its equations."""

from spatial.stepping.course import plan
from spatial.stepping.integration import Integration
from spatial.stepping.methods import choose
from spatial.stepping.stepper import Stepper
from spatial.stepping.workspace import Workspace

__all__ = ["Integration", "Stepper", "Workspace", "choose", "plan"]
