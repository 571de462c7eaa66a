"""Time stepping: one scheme, and a choice of how to solve its equations."""

from spatial.stepping.course import plan
from spatial.stepping.methods import choose, workspace_type
from spatial.stepping.stepper import Stepper
from spatial.stepping.verified import VerifiedRun
from spatial.stepping.workspace import Workspace

__all__ = ["Stepper", "VerifiedRun", "Workspace", "choose", "plan", "workspace_type"]
