"""Scenario files, commands and run folders."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shoal.saved import load
    from shoal.scenario import Scenario
    from shoal.sweeps import sweep

__all__ = ["Scenario", "load", "sweep"]
_HOMES = {"Scenario": "shoal.scenario", "load": "shoal.saved", "sweep": "shoal.sweeps"}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that `shoal --help` loads no numerical library."""
    if name not in _HOMES:
        raise AttributeError(f"module 'shoal' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
