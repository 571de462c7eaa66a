"""The steady state that a start leads to."""

from spatial.stationary.settling import Rest, settle
from spatial.stationary.state import SteadyState, steady

__all__ = ["Rest", "SteadyState", "settle", "steady"]
