"""Maps of values on a habitat."""

from meshes.plot.figures import draw, maps

__all__ = ["draw", "maps"]
