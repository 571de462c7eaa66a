"""Weighted sums of the states that never change, such as all the nitrogen in a closed food web.

Each makes the equilibria a continuum, of which the start picks out a few.
"""

import numpy as np
import sympy as sp

from odes.analysis.search import scatter
from odes.analysis.system import System
from odes.display import spell
from odes.problem import Problem


def hold_totals(system: System, problem: Problem) -> tuple[System, str] | None:
    """Rates whose equilibria are those with the start's totals, and those totals in words.

    One state of each total is made to pull it back to its value at the start. That changes nothing
    where the totals are right, except that each zero eigenvalue becomes -1.
    """
    states = problem.model.states
    laws = _conserved(system) if problem.initial.keys() >= {*states} else {}
    rates, words = list(system.expressions), []
    for index, weights in laws.items():
        terms = {name: weight for name, weight in zip(states, weights, strict=True) if weight}
        value = float(weights @ problem.start)
        rates[index] += value - sp.Add(
            *(weight * sp.Symbol(name) for name, weight in terms.items())
        )
        total = " + ".join(name if w == 1 else f"{spell(w)}*{name}" for name, w in terms.items())
        words.append(f"{total.replace('+ -', '- ')} = {spell(value)}")
    return (system.alike(rates), " and ".join(words)) if laws else None


def _conserved(system: System) -> dict[int, np.ndarray]:
    """The weights of each total, under the index of a state that is in no other."""
    random = np.random.default_rng(0)
    points = scatter(system, (400, len(system.unknowns)), random)
    rates, sizes = system.residual(points), system.sizes(points)
    usable = np.isfinite(rates).all(axis=1) & sizes.any(axis=1)
    rates, sizes = rates[usable], sizes[usable]
    if len(rates) < 4 * rates.shape[1]:
        return {}
    scale = np.median(sizes, axis=0)
    scale[scale == 0] = 1
    balanced = rates / scale / (sizes / scale).max(axis=1, keepdims=True)
    _, strengths, directions = np.linalg.svd(balanced, full_matrices=False)
    echelon, leaders = sp.Matrix(directions[strengths < 1e-12]).rref(lambda v: abs(v) < 1e-9)
    laws = {}
    for leader, row in zip(leaders, np.array(echelon, dtype=float), strict=False):
        weights = np.where(abs(row) < 1e-9, 0, row) / scale * scale[leader]
        weights = np.array([float(f"{weight:.11g}") for weight in weights])
        if (abs(rates @ weights) <= 1e-9 * sizes @ abs(weights)).all():
            laws[leader] = weights
    return laws
