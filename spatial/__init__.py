"""A model on a mesh: runs, steady states, persistence, aggregation and the best effort map."""

from spatial.aggregation import Aggregation, aggregate
from spatial.continuation import branch
from spatial.convergence import Convergence, converge
from spatial.effort import EffortMap, optimal_effort
from spatial.invasion import Persistence, Threshold, persistence, threshold
from spatial.problem import Problem
from spatial.regions import Group
from spatial.result import Frame, Result
from spatial.simulation import simulate
from spatial.stationary import SteadyState, steady

__all__ = [
    "Aggregation",
    "Convergence",
    "EffortMap",
    "Frame",
    "Group",
    "Persistence",
    "Problem",
    "Result",
    "SteadyState",
    "Threshold",
    "aggregate",
    "branch",
    "converge",
    "optimal_effort",
    "persistence",
    "simulate",
    "steady",
    "threshold",
]
