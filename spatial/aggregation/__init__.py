"""The ODE that a habitat's totals follow when fish move fast."""

from spatial.aggregation.study import Aggregation, aggregate

__all__ = ["Aggregation", "aggregate"]
