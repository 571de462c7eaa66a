"""One scenario, run at many values of its keys."""

from shoal.sweeps.run import sweep

__all__ = ["sweep"]
