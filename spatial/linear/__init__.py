"""Small disturbances of a state on a mesh: linear solves, and the mode that grows fastest."""

from spatial.linear.linearisation import Linearisation
from spatial.linear.mode import Mode
from spatial.linear.spectrum import leading_mode

__all__ = ["Linearisation", "Mode", "leading_mode"]
