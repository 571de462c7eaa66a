"""Pictures of trajectories. Each is a matplotlib Figure: show it, change it, or `savefig` it."""

from odes.plot.phase import phase_portrait
from odes.plot.series import curves, time_series

__all__ = ["curves", "phase_portrait", "time_series"]
