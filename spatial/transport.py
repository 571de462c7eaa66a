"""How one state moves: between control volumes, and across the shore."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshes import Mesh
from spatial import fluxes
from spatial.field import Field, Values
from spatial.problem import Problem
from spatial.sites import Sites


@dataclass(frozen=True, eq=False)
class Operator:
    """Linear movement, in amounts: forward * u[i] - backward * u[j] by face, loss * u by volume."""

    mesh: Mesh
    forward: np.ndarray
    backward: np.ndarray
    loss: np.ndarray

    @property
    def drifts(self) -> bool:
        return self.forward is not self.backward

    def flows(self, density: np.ndarray) -> np.ndarray:
        """Through each face. Differences come first, or fast diffusion would drown in round-off."""
        first, second = density[self.mesh.faces.pairs.T]
        flows = self.backward * (first - second)
        return flows + (self.forward - self.backward) * first if self.drifts else flows

    def apply(self, density: np.ndarray) -> np.ndarray:
        """What each control volume gains in unit time."""
        flows = self.flows(density)
        return _gather(self.mesh, -flows, flows) - self.loss * density

    def row_sums(self) -> np.ndarray:
        return self.apply(np.ones(self.mesh.size)) if self.drifts else -self.loss

    def matrix(self) -> sparse.csr_array:
        """`apply`, as a matrix."""
        i, j = self.mesh.faces.pairs.T
        each = np.arange(self.mesh.size, dtype=i.dtype)
        diagonal = -_gather(self.mesh, self.forward, self.backward) - self.loss
        values = np.concatenate([self.backward, self.forward, diagonal])
        matrix = sparse.csr_array((values, (np.r_[i, j, each], np.r_[j, i, each])))
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True, eq=False)
class Condition:
    """One kind of boundary condition on some pieces of the shore."""

    kind: str
    pieces: np.ndarray
    datum: Field
    diffusivity: Field
    velocity: list[Field]
    potential: Field


class Transport:
    """The operator and the supply from outside, at any time.

    A value on a vertex-centred mesh holds the nodes of the shore. They are cut out of the operator,
    and their neighbours meet them as a loss and a supply.
    """

    def __init__(self, problem: Problem, state: str) -> None:
        mesh, scope = problem.mesh, problem.scope
        self.mesh = mesh
        diffusion, place = problem.diffusion.get(state, 0.0), f"diffusion.{state}"
        self.diffusivity = scope.diffusivity(diffusion, place, scope.centres)
        self._conducting = self.diffusivity
        if mesh.elements is not None and np.ndim(self.diffusivity.at(0)):
            self._conducting = scope.diffusivity(diffusion, place, Sites.elements(mesh))
        self.velocity, self.potential = _drift(problem, state, scope.centres)
        self.conditions = _conditions(problem, state)

        self._inputs = [self.diffusivity, self._conducting, self.potential, *self.velocity]
        self.moves = any(field.varies_in_time or np.any(field.at(0)) for field in self._inputs)
        self.held = np.zeros(mesh.size, bool)
        for condition in self.conditions:
            self._inputs += [condition.potential, *condition.velocity]
            if condition.kind == "robin":
                self._inputs += [condition.datum, condition.diffusivity]
            if condition.kind == "value" and self.moves and mesh.elements is not None:
                self.held[mesh.shore.owners[condition.pieces]] = True
        self.fields = [*self._inputs, *(condition.datum for condition in self.conditions)]
        self.operator_varies = any(field.varies_in_time for field in self._inputs)
        self._seen: list[Values] = []

    def operator(self, t: float) -> Operator:
        """The same object for as long as nothing in it changes."""
        values = [field.at(t) for field in self._inputs]
        if not self._seen or any(a is not b for a, b in zip(values, self._seen, strict=True)):
            self._assemble(t)
            self._seen = values
        return self._operator

    def held_values(self, t: float) -> np.ndarray:
        """The density of held nodes, and zero elsewhere."""
        values = np.zeros(self.mesh.size)
        for condition in self.conditions:
            if condition.kind == "value":
                values[self.mesh.shore.owners[condition.pieces]] = condition.datum.at(t)
        return values * self.held

    def supply(self, t: float) -> np.ndarray:
        """What each control volume receives in unit time, whatever it holds."""
        self.operator(t)
        supply = np.zeros(self.mesh.size)
        for condition, gain in zip(self.conditions, self._gains, strict=True):
            np.add.at(
                supply, self.mesh.shore.owners[condition.pieces], gain * condition.datum.at(t)
            )
        if self.held.any():
            givers, takers, rates = self._from_held
            np.add.at(supply, takers, rates * self.held_values(t)[givers])
        return supply * ~self.held

    def _assemble(self, t: float) -> None:
        mesh = self.mesh
        for field in (self.diffusivity, self._conducting):
            field.require(field.at(t) >= 0, t, "is negative")
        forward = backward = fluxes.conductances(mesh, self._conducting.at(t))
        velocity, potential = [part.at(t) for part in self.velocity], self.potential.at(t)
        if any(np.any(part) for part in velocity) or np.ndim(potential):
            discharge = fluxes.discharges(mesh, velocity, potential)
            forward, backward = fluxes.exponential_fit(forward, discharge)

        loss = np.zeros(mesh.size)
        self._gains = []
        for condition in self.conditions:
            lost, gain = self._exchange(condition, t)
            np.add.at(loss, mesh.shore.owners[condition.pieces], lost)
            self._gains.append(gain)
        if self.held.any():
            i, j = mesh.faces.pairs.T
            cut = self.held[i] | self.held[j]
            self._from_held = (
                np.r_[i[cut], j[cut]],
                np.r_[j[cut], i[cut]],
                np.r_[forward[cut], backward[cut]],
            )
            loss = (loss + _gather(mesh, forward * cut, backward * cut)) * ~self.held
            forward, backward = (
                (forward * ~cut,) * 2 if forward is backward else (forward * ~cut, backward * ~cut)
            )
        self._operator = Operator(mesh, forward, backward, loss)

    def _exchange(self, condition: Condition, t: float) -> tuple[Values, Values]:
        """The flow out through each piece is lost * density - gain * datum."""
        shore, pieces = self.mesh.shore, condition.pieces
        areas, distances, owners = (
            shore.areas[pieces],
            shore.distances[pieces],
            shore.owners[pieces],
        )
        if condition.kind == "flux":
            return 0.0, areas
        on_nodes = self.mesh.elements is not None
        if condition.kind == "value" and on_nodes:
            return 0.0, 0.0
        diffusivity = np.broadcast_to(self.diffusivity.at(t), self.mesh.size)[owners]
        discharge = np.zeros(len(pieces))
        for axis, part in enumerate(condition.velocity):
            discharge += areas * shore.normals[pieces, axis] * part.at(t)
        if condition.kind == "value":
            inside = np.broadcast_to(self.potential.at(t), self.mesh.size)[owners]
            discharge += areas * (condition.potential.at(t) - inside) / distances
            return fluxes.exponential_fit(diffusivity * areas / distances, discharge)
        leak = condition.diffusivity.at(t) * areas * condition.datum.at(t)
        if on_nodes:
            return leak + discharge, 0.0
        outward, _ = fluxes.exponential_fit(diffusivity * areas / distances, discharge)
        condition.datum.require(
            (leak == 0) | (outward + leak > 0), t, "is too negative for the mesh"
        )
        at_shore = np.divide(outward, outward + leak, out=np.ones(len(pieces)), where=leak != 0)
        return (leak + discharge) * at_shore, 0.0


def _gather(mesh: Mesh, at_first: np.ndarray, at_second: np.ndarray) -> np.ndarray:
    """Sum values by face into each face's first and second control volume."""
    i, j = mesh.faces.pairs.T
    return 1.0 * np.bincount(i, at_first, mesh.size) + np.bincount(j, at_second, mesh.size)


def _drift(problem: Problem, state: str, sites: Sites) -> tuple[list[Field], Field]:
    parts = enumerate(problem.velocity.get(state, ()))
    velocity = [
        problem.scope.field(part, f"velocity.{state}[{axis}]", sites) for axis, part in parts
    ]
    return velocity, problem.scope.field(problem.taxis.get(state, 0.0), f"taxis.{state}", sites)


def _conditions(problem: Problem, state: str) -> list[Condition]:
    """A named boundary overrides `all`, and a later one an earlier one."""
    shore = problem.mesh.shore
    groups = [group for group, table in problem.boundary.items() if state in table]
    groups.sort(key=lambda group: group != "all")
    ruling = np.full(len(shore.areas), -1)
    for index, group in enumerate(groups):
        ruling[shore.groups[group]] = index
    conditions = []
    for index, group in enumerate(groups):
        pieces = np.flatnonzero(ruling == index)
        ((kind, value),) = problem.boundary[group][state].items()
        if len(pieces):
            sites = Sites.shore(problem.mesh, pieces)
            datum = problem.scope.field(value, f"boundary.{group}.{state}.{kind}", sites)
            # Only a Robin condition needs the diffusivity on the shore itself.
            diffusion = problem.diffusion.get(state, 0.0) if kind == "robin" else 0.0
            diffusivity = problem.scope.diffusivity(diffusion, f"diffusion.{state}", sites)
            conditions.append(
                Condition(kind, pieces, datum, diffusivity, *_drift(problem, state, sites))
            )
    return conditions
