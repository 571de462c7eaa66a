"""Maps of values on a habitat."""

from meshes.plot.figures import draw, maps
from meshes.plot.painter import Painter

__all__ = ["Painter", "draw", "maps"]
