"""The ODE that a habitat's totals follow when fish move fast."""

from spatial.aggregation.study import Aggregation, Body, aggregate

__all__ = ["Aggregation", "Body", "aggregate"]
