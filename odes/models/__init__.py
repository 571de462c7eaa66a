"""The catalogue."""

from odes.models.adult_juvenile import adult_juvenile

__all__ = ["adult_juvenile"]
