"""Scenario files: read, changed, checked, and turned into problems."""

from shoal.scenario.scenario import Packed, Scenario

__all__ = ["Packed", "Scenario"]
