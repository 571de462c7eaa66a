"""Steady states on a mesh as one number varies."""

from spatial.continuation.branching import branch

__all__ = ["branch"]
