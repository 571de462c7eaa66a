"""Fast movement: whether it has a limit, where it leaves the fish, and how to speed it up."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from odes.errors import InputError
from spatial.bodies import body_means
from spatial.linear.linearisation import ROUNDING
from spatial.linear.perron import perron
from spatial.problem import Problem
from spatial.system import System
from spatial.transport import Transport


def resting_profiles(system: System, times: np.ndarray) -> np.ndarray:
    """Where movement alone leaves each state, as a density with mean 1 in each body of water."""
    pairs = zip(system.states, system.transports, strict=True)
    return np.column_stack([_profile(state, transport, times) for state, transport in pairs])


def slowest_diffusivity(system: System) -> float:
    """The least of the states' mean diffusivities at t = 0."""
    mesh = system.mesh
    sums = [np.sum(mesh.volumes * each.diffusivity.at(0.0)) for each in system.transports]
    return float(min(sums)) / mesh.measure


def sped_up(problem: Problem, factor: float) -> Problem:
    """Diffusion, currents and taxis all `factor` times as fast, which keeps the profiles."""
    fields = dict(problem.fields)

    def scaled(value: Any) -> Any:
        if isinstance(value, Real):
            return factor * float(value)
        if isinstance(value, Mapping):
            return {key: scaled(part) for key, part in value.items()}
        name = f"movement{len(fields)}"
        while name in {*fields, *problem.parameters, *problem.scope.regions, *problem.mesh.fields}:
            name += "x"
        fields[name] = value
        return f"{float(factor)!r} * {name}"

    velocity = {state: list(map(scaled, parts)) for state, parts in problem.velocity.items()}
    diffusion, taxis = scaled(problem.diffusion), scaled(problem.taxis)
    return replace(problem, diffusion=diffusion, velocity=velocity, taxis=taxis, fields=fields)


def _profile(state: str, transport: Transport, times: np.ndarray) -> np.ndarray:
    mesh = transport.mesh
    for t in times if transport.operator_varies else times[:1]:
        _check(state, transport, t)
    operator, profile = transport.operator(0.0), np.ones(mesh.size)
    if operator.drifts:
        matrix = sparse.diags_array(1 / mesh.volumes) @ operator.matrix()
        for body in range(mesh.bodies.max() + 1):
            if len(cells := np.flatnonzero(mesh.bodies == body)) > 1:
                part = matrix[cells][:, cells]
                profile[cells] = perron(part, ROUNDING * np.abs(part.diagonal()).max()).shape
    return profile / body_means(mesh, profile[:, None])[mesh.bodies, 0]


def _check(state: str, transport: Transport, t: float) -> None:
    still = np.asarray(transport.diffusivity.at(t) <= 0)
    if still.any():
        where = transport.diffusivity.sites.describe(still)
        raise InputError(
            f"There is no aggregated ODE: {state} does not move by diffusion {where}, so it never "
            f"mixes. Make diffusion.{state} positive throughout."
        )
    operator = transport.operator(t)
    if operator.loss.any() or transport.held.any():
        place = next(each for each in transport.conditions if each.kind != "flux").datum.place
        raise InputError(
            f"There is no aggregated ODE: {place} lets {state} cross the shore, so with fast "
            "movement the boundary sets its density, not the reaction. Close that shore, or give "
            "a flux."
        )
    if operator.drifts and transport.operator_varies:
        raise InputError(
            f"There is no aggregated ODE: {state} drifts, and its movement changes in time, so it "
            "has no one resting distribution. Make its velocity, taxis and diffusion constant."
        )
