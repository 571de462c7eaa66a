"""Whether a stock grows from rarity, and what it takes."""

from spatial.invasion.growth import Persistence, persistence
from spatial.invasion.thresholds import Threshold, threshold

__all__ = ["Persistence", "Threshold", "persistence", "threshold"]
