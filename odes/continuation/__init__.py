"""How the equilibria of any model change with a parameter."""

from odes.continuation.branching import branch
from odes.continuation.diagram import Branch, Cycle, Diagram, Point

__all__ = ["Branch", "Cycle", "Diagram", "Point", "branch"]
