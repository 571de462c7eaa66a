"""What a reader must know about an optimal steady state before acting on it, in words."""

from collections.abc import Iterator
from itertools import compress

from odes.optimal.candidates import Candidate, describe
from odes.optimal.screening import Neighbourhood
from odes.optimal.survey import Survey
from odes.optimal.task import Task


def on_optimum(near: Neighbourhood, seen: Survey, smooth: bool) -> Iterator[str]:
    task, best = near.task, describe(near)
    gains = seen.gains[seen.sustained]
    flat = len(gains) > 1 and (abs(gains) <= 1e-8 * seen.units.gain).all() and not best.objective
    if flat and any(best.state.values()):
        yield (
            "This case is degenerate: the objective is zero at every steady state, as rent is "
            "under open access. A steady optimum says little, since the gain lies in the "
            "transient. Give a horizon to see it."
        )
    if lost := ", ".join(compress(task.states, near.lost)):
        if any(best.state.values()):
            yield f"At this optimum there is none left of {lost}: extinction is part of it."
        else:
            yield (
                "Fishing to extinction is the optimum: from this start and at this discount, no "
                "stock is worth keeping. Set a floor to rule that out."
            )
    for name, side in best.binding.items():
        if side == "floor":
            yield f"The floor on {name} binds, at {best.state[name]:g}."
        else:
            yield f"The {side} bound on {name} binds, so this is not an interior optimum."
    if not smooth or (best.stability == "marginal" and near.vanishing):
        yield (
            "The optimum lies on an edge, where the objective jumps or the steady state changes "
            "its kind. It was found by search, and its shadow prices hold on one side only."
        )
        return
    if not near.isolated:
        yield "The optimum is not unique: neighbouring controls do as well."
    if best.stability == "unstable":
        yield (
            "With the controls held constant this state is unstable. "
            "To keep it, they must respond to the stock."
        )
    if near.rewards_cycling(seen.settled.controls):
        yield (
            "No steady state does better nearby, but a control that cycles or pulses does. "
            "Give a horizon to see it."
        )


def on_rivals(task: Task, candidates: list[Candidate]) -> Iterator[str]:
    if len(candidates) < 2:
        return
    count = f"There are {len(candidates)} local optima"
    if candidates[0].value is not None:
        yield f"{count}, ranked by the discounted objective on the best way to each from the start."
    elif task.discount:
        yield (
            f"{count}, ranked by their steady objective, as the ways to them could not be "
            "compared. Which is best may depend on the start: give a horizon to see."
        )
    else:
        yield f"{count}, ranked by their steady objective."
