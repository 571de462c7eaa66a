"""Where to fish, and where not to: the effort field with the best sustained yield or rent."""

from spatial.effort.design import optimal_effort
from spatial.effort.result import EffortMap

__all__ = ["EffortMap", "optimal_effort"]
