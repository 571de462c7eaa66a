"""A condition for persistence that needs no mesh.

Take each slope at its worst over the habitat and the seasons. If the states only help each other
and no fish leave, the stock grows at least as fast as that one matrix says, however it moves. For
the adult-juvenile model this is inf sigma * inf b > sup E * sup f (Benzerdjeb, 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.expressions import names_in
from spatial.invasion.rarity import Rarity


@dataclass(frozen=True)
class Condition:
    """Where it `holds`, the stock persists. Where it does not, the stock still may."""

    holds: bool
    bound: float  # below the growth rate
    statement: str


def sufficient_condition(rarity: Rarity, times: Sequence[float] | np.ndarray) -> Condition | None:
    """None if the model is not cooperative, or if the shore is open."""
    system, chosen = rarity.linear, np.flatnonzero(rarity.rare)
    worst = np.full((len(chosen), len(chosen)), np.inf)
    for t in times:
        if any(system.transports[index].operator(t).loss.any() for index in chosen):
            return None
        slopes = system.source_jacobian(t, rarity.background).min(axis=0)
        worst = np.minimum(worst, slopes[np.ix_(chosen, chosen)])
    if (worst[~np.eye(len(worst), dtype=bool)] < 0).any():
        return None
    bound = float(np.linalg.eigvals(worst).real.max())
    holds = bool(bound > 1e-12 * np.abs(worst).max())
    return Condition(holds, bound, _statement(rarity, worst, ">" if holds else "<="))


def _statement(rarity: Rarity, worst: np.ndarray, sign: str) -> str:
    slopes = list(rarity.slopes.values())
    plain = names_in(*slopes) <= {"t", *rarity.full.problem.model.parameters}
    if plain and not any(slope.atoms(sp.Float) for slope in slopes):
        if len(worst) == 1:
            return f"inf({slopes[0]}) = {worst[0, 0]:.6g} {sign} 0"
        if len(worst) == 2 and (worst.diagonal() <= 0).all():
            gains = f"inf({slopes[1]}) * inf({slopes[2]}) = {worst[0, 1] * worst[1, 0]:.6g}"
            losses = f"sup({-slopes[0]}) * sup({-slopes[3]}) = {abs(worst.diagonal().prod()):.6g}"
            return f"{gains} {sign} {losses}"
    return f"growth rate with every coefficient at its worst {sign} 0"
