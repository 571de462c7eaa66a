"""A model on a mesh."""

from spatial.problem import Problem
from spatial.regions import Group
from spatial.result import Frame, Result
from spatial.simulation import simulate

__all__ = ["Frame", "Group", "Problem", "Result", "simulate"]
