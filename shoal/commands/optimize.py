"""`shoal optimize`: the best steady state, path or effort map for a scenario's [optimize] table."""

import json
import math
from dataclasses import asdict, replace
from typing import Any

import odes
from odes.optimal import ReferencePoints, path, reference_points, steady_state
from shoal.folder import RunFolder
from shoal.outcome import Maps, Outcome, Table
from shoal.progress import progress
from shoal.scenario import Scenario
from shoal.scenario.optimize import Optimize


def execute(scenario: Scenario, folder: RunFolder) -> Outcome:
    """Find the optimal steady state; with a horizon, the path; with a mesh, the effort map."""
    goal, objective = scenario.settings.optimize, scenario.objective
    if goal is None or objective is None:
        raise odes.InputError(
            'optimize.objective is missing. Add an [optimize] table, such as objective = "rent" '
            "and controls = { E = [0, 10] }."
        )
    scenario = _with_controls(scenario, goal)
    with progress("Optimising", total=None):
        if scenario.spatial:
            return _effort_map(scenario, folder, objective, goal)
        _refuse(goal, ("effort_cap", "closed_share"), "is for an effort map, which needs a [mesh]")
        problem = scenario.ode_problem()
        outcome = (_steady if goal.horizon is None else _path)(problem, objective, goal)
        return _with_reference_points(outcome, _reference_points(problem, objective, goal))


def _steady(problem: odes.Problem, objective: str, goal: Optimize) -> Outcome:
    _refuse(goal, ("final_floor",), "needs a horizon; a steady state takes `floor`")
    best = steady_state(
        problem,
        objective,
        goal.controls,
        discount=goal.discount,
        sense=goal.sense,
        floor=goal.floor,
    )
    candidates = [asdict(candidate) for candidate in best.candidates]
    data = {
        "kind": "steady state",
        **candidates[0],
        "candidates": candidates,
        "rejected": [asdict(candidate) for candidate in best.rejected],
        "hamiltonian": str(best.hamiltonian),
        "notes": best.notes,
    }
    return Outcome(data, best.summary(), [Table("Optimum", *best.table(), file="optimum.csv")])


def _path(problem: odes.Problem, objective: str, goal: Optimize) -> Outcome:
    assert goal.horizon is not None
    best = path(
        problem,
        objective,
        goal.controls,
        goal.horizon,
        discount=goal.discount,
        sense=goal.sense,
        floor=goal.floor,
        final_floor=goal.final_floor,
        tolerance=goal.tolerance,
    )
    data = {"kind": "path", **asdict(best)}
    data["objective_error"] = data.pop("error")  # `error` is the key of a failure.
    table = Table("Optimal path", *best.table(), file="path.csv", printed=False)
    return Outcome(data, best.summary(), [table], {"path": best.plot()})


def _effort_map(scenario: Scenario, folder: RunFolder, objective: str, goal: Optimize) -> Outcome:
    from spatial.effort import optimal_effort

    _refuse(
        goal,
        ("discount", "horizon", "floor", "final_floor"),
        "does not apply with a [mesh], where the map maximises the sustained, undiscounted total",
    )
    problem = scenario.spatial_problem()
    best = optimal_effort(
        problem,
        objective,
        goal.controls,
        sense=goal.sense,
        effort_cap=goal.effort_cap,
        closed_share=goal.closed_share,
        tolerance=goal.tolerance,
    )
    mesh, totals = problem.mesh, best.totals
    data = {
        "kind": "effort map",
        "objective": best.objective,
        "controls": {name: totals[name] for name in best.controls},
        "state": {name: totals[name] for name in problem.model.states},
        "outputs": {name: totals[name] for name in problem.model.outputs},
        "shadow_prices": {
            name: mesh.volumes @ prices / mesh.measure
            for name, prices in best.shadow_prices.items()
        },
        "closed_share": best.closed_share,
        "uniform": {"controls": best.uniform_controls, "objective": best.uniform_objective},
        "gain": best.gain,
        "starts": best.starts,
        "notes": best.summary(),
        "measure": mesh.measure,
        "cells": mesh.size,
        "solve_seconds": best.solve_seconds,
    }
    if mesh.projection is not None:
        folder.write("reserve.geojson", json.dumps(best.to_geojson()))
    # The scenario may have a reserve of its own, to compare with.
    name = "optimal_reserve" if "reserve" in problem.shares else "reserve"
    maps = Maps(mesh, best.maps, problem.shares | {name: 1.0 * best.reserve})
    table = Table("Totals", ["quantity", "total"], [*totals.items()], file="optimum.csv")
    return Outcome(data, best.summary(), [table], {"effort_map": best.plot()}, maps)


def _reference_points(
    problem: odes.Problem, objective: str, goal: Optimize
) -> ReferencePoints | None:
    """Those of a single control that acts as an effort. A tax has none."""
    if len(goal.controls) != 1:
        return None
    (effort,) = goal.controls
    model = problem.model
    try:
        # An objective that is not simply the catch is the user's own idea of rent.
        own = goal.sense == "max" and objective not in ("catch", "yield", "harvest")
        rent = objective if own and not model.outputs.keys() & {"rent", "profit"} else None
        return reference_points(problem, effort, rent=rent)
    except odes.InputError:
        return None


def _with_reference_points(outcome: Outcome, found: ReferencePoints | None) -> Outcome:
    if found is None or not found.points:
        return outcome
    curve: dict[str, Any] = {found.name: found.efforts, "sustained yield": found.catch}
    if found.rent is not None:
        curve["sustained rent"] = found.rent
    rows = [*zip(*curve.values(), strict=True)]
    points = {name: asdict(point) for name, point in found.points.items()}
    return replace(
        outcome,
        data={**outcome.data, "reference_points": points},
        tables=[
            *outcome.tables,
            Table("Reference points", *found.table(), file="reference_points.csv"),
            Table("Yield against effort", [*curve], rows, file="yield_curve.csv", printed=False),
        ],
        figures={**outcome.figures, "reference_points": found.plot()},
    )


def _with_controls(scenario: Scenario, goal: Optimize) -> Scenario:
    """A control needs no value of its own, but a problem wants one for every parameter."""
    values = {}
    for name, bounds in goal.controls.items():
        if name in scenario.model.parameters and scenario.value(name) is None:
            values[name] = next((bound for bound in bounds if math.isfinite(bound)), 0.0)
    return scenario.with_changes(values) if values else scenario


def _refuse(goal: Optimize, keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if getattr(goal, key) != Optimize.model_fields[key].default:
            raise odes.InputError(f"optimize.{key} {reason}. Remove it.")
