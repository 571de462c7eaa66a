"""From a problem, a parameter and a range to the whole diagram."""

import math
import warnings
from dataclasses import replace

import numpy as np

from odes.analysis.system import rate_system
from odes.analysis.thresholds import rests, thresholds
from odes.analysis.totals import hold_totals
from odes.continuation.cycles import CycleSearch, search_cycles
from odes.continuation.diagram import Branch, Diagram
from odes.continuation.explore import Exploration, Surveyed, explore
from odes.continuation.family import Family
from odes.continuation.points import bifurcations, switches
from odes.continuation.seeds import INSET
from odes.display import spell, spell_state
from odes.errors import InputError, ModelWarning
from odes.expressions import names_in
from odes.model import by_name
from odes.problem import Problem


def branch(
    problem: Problem, parameter: str, low: float, high: float, cycles: bool = True
) -> Diagram:
    """Every non-negative equilibrium as the parameter goes from low to high.

    With `cycles`, the stable periodic orbits are sought too, at about twenty values.
    """
    family = _family(problem, parameter, float(low), float(high))
    exploration, notes = explore(family), []
    if exploration.continuum and (held := hold_totals(family.system, problem)):
        family = replace(family, system=held[0])
        exploration, notes = explore(family), [f"The branches keep {held[1]}, as at the start."]
    found = exploration.found
    points = bifurcations(family, found)
    hopf_values = [point.value for point in points if point.kind == "hopf"]
    search = CycleSearch(family, [])
    if cycles:
        search = search_cycles(family, [surveyed.arc for surveyed in found], hopf_values)
    return Diagram(
        family.parameter,
        family.low,
        family.high,
        [_tabulate(surveyed) for surveyed in found],
        points,
        switches(family, found),
        search.cycles,
        [*notes, *_notes(exploration), *_unexplained(search, found)],
    )


def check_range(parameter: str, low: float, high: float) -> None:
    if not (math.isfinite(high - low) and high - low > 1e-9 * max(abs(low), abs(high))):
        raise InputError(
            f"{parameter}: cannot vary it from {low:g} to {high:g}. "
            "Give two finite numbers that differ, the lower first."
        )


def _family(problem: Problem, parameter: str, low: float, high: float) -> Family:
    (name,) = by_name({parameter: None}, problem.parameters, "parameter to vary")
    check_range(name, low, high)
    # Building the problem at both ends checks the model's assumptions there.
    for value in (high - INSET * (high - low), low + INSET * (high - low)):
        varied = problem.with_parameters(**{name: value})
    if name not in names_in(*varied.rates):
        raise InputError(f"{name}: no rate depends on it, so no equilibrium does. Vary another.")
    return Family(rate_system(varied, name), low, high)


def _tabulate(surveyed: Surveyed) -> Branch:
    """The arc with its special points and its limits on the boundary put in."""
    arc, stability = surveyed.arc, surveyed.stability
    rows = dict(enumerate(zip(arc.sheet.full(arc.points), stability, strict=True)))
    for end, index, position in zip(arc.ends, (0, -1), (-1, len(rows)), strict=True):
        if end.reason == "boundary":
            rows[position] = arc.sheet.full(end.node.point), stability[index]
    special = {round(event.position, 8): (event.full, "marginal") for event in surveyed.events}
    points, labels = zip(*(row for _, row in sorted((rows | special).items())), strict=True)
    *states, values = np.array(points).T
    return Branch(values, dict(zip(arc.sheet.family.states, states, strict=True)), labels)


def _unexplained(search: CycleSearch, found: list[Surveyed]) -> list[str]:
    """Where an equilibrium repels, and neither a stable one nor a cycle was found to take over."""

    def has_stable(surveyed: Surveyed, value: float) -> bool:
        crossed = np.flatnonzero(np.diff(surveyed.arc.sides_of(value)))
        return any(surveyed.stability[index] == "stable" for index in crossed)

    values = [
        value
        for value in sorted(search.missed)
        if not search.orbits[value] and not any(has_stable(s, value) for s in found)
    ]
    if not values:
        return []
    return [
        f"No stable equilibrium or cycle was found at {len(values)} of the values tried, from "
        f"{search.family.parameter} = {spell(values[0], 4)} to {spell(values[-1], 4)}. "
        "Run the model there: it may be chaotic, or grow without bound."
    ]


def _may_slide(exploration: Exploration) -> bool:
    """Not every comparison can hold an equilibrium: some only guard against 0/0."""
    family = exploration.family
    if not thresholds(family.system, family.states):
        return False
    if any(end.reason == "switch" for each in exploration.found for end in each.arc.ends):
        return True
    values = family.low + family.width * np.linspace(INSET, 1 - INSET, 5)
    return any(rests(family.at(value), ())[0] for value in values)


def _notes(exploration: Exploration) -> list[str]:
    family = exploration.family
    notes, gaps = [], []
    for arc in (surveyed.arc for surveyed in exploration.found):
        for end in arc.ends:
            full = arc.sheet.full(end.node.point)
            place = (
                f"{family.parameter} = {spell(round(full[-1] / family.width, 9) * family.width)}"
            )
            if end.reason == "infinity":
                notes.append(f"A branch grows without bound as it nears {place}.")
            elif end.reason == "stalled":
                state = spell_state(family.named(full))
                gaps.append(f"A branch could not be followed past {place}, where {state}.")
    if exploration.continuum:
        gaps.append(
            "Some equilibria form a continuum and are left out. If it comes from a conserved "
            "total, make sure that every state has a start, which fixes the total."
        )
    if _may_slide(exploration):
        gaps.append(
            "The rates jump at a threshold, and equilibria that are held on it are left out. "
            "`equilibria` finds them at any one value; a switch smoothed with tanh has them all."
        )
    for gap in gaps:
        warnings.warn(gap, ModelWarning, stacklevel=3)
    if not exploration.exhaustive:
        notes.append("The branches start from a numerical search, which may have missed one.")
    return list(dict.fromkeys([*notes, *gaps]))
