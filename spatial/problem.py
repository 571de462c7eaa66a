"""A model on a mesh, with everything that may vary over it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

import meshes
from meshes import Mesh
from odes.assumptions import check_assumptions
from odes.errors import InputError, ModelWarning, suggest
from odes.expressions import check_name
from odes.model import Model, by_name
from spatial.field import Field, Values
from spatial.regions import Group
from spatial.scope import Scope

FieldLike = float | str | Mapping[str, Any] | np.ndarray | Callable[..., Any] | meshes.FieldData
RegionLike = str | np.ndarray | Callable[..., Any] | meshes.Shape | Group
CONDITIONS = ("value", "flux", "robin")


@dataclass(frozen=True, eq=False)
class Problem:
    """du/dt = div(D grad u - w u) + reaction, for each state u; w = velocity + grad(taxis).

    A field is a number, a formula, a table by region with a `default` (the later of two regions
    that overlap wins), an array by control volume, data from `meshes.read_field`, or a function
    whose arguments are named from x, y, z, t, lon, lat and the mesh's fields.

    `parameters` and `initial` lie over the preset's. One `diffusion` serves every state; in a table
    by state, one that is not listed does not move. `boundary` reads like
    `{"left": {"u": {"value": 0}}}`, and no fish cross the rest of the shore.
    """

    model: Model
    mesh: Mesh
    parameters: Mapping[str, FieldLike] = field(default_factory=dict)
    initial: Mapping[str, FieldLike] = field(default_factory=dict)
    diffusion: Any = field(default_factory=dict)
    velocity: Mapping[str, Sequence[FieldLike]] = field(default_factory=dict)
    taxis: Mapping[str, FieldLike] = field(default_factory=dict)
    boundary: Mapping[str, Mapping[str, Mapping[str, FieldLike]]] = field(default_factory=dict)
    regions: Mapping[str, RegionLike] = field(default_factory=dict)
    fields: Mapping[str, FieldLike] = field(default_factory=dict)
    preset: str | None = None

    def __post_init__(self) -> None:
        for name, value in self._tidied().items():
            object.__setattr__(self, name, value)
        for name in self.scope.regions:
            self.scope.region(name)
        for name, value in self.fields.items():
            self.scope.field(value, f"fields.{name}")
        check_assumptions(self.model, self.values_at(0.0))

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.mesh, self.parameters, self.fields, self.regions)

    @cached_property
    def sampled(self) -> dict[str, Field]:
        """Each parameter at the control volumes."""
        return {name: self.scope.parameter(name) for name in self.model.parameters}

    @property
    def shares(self) -> dict[str, np.ndarray]:
        """Each control volume's share in each region."""
        return {name: self.scope.region(name).shares for name in self.scope.regions}

    def values_at(self, t: float) -> dict[str, Values]:
        return {name: parameter.at(t) for name, parameter in self.sampled.items()}

    def with_parameters(self, /, **changes: FieldLike) -> "Problem":
        changes = by_name(changes, self.parameters, "parameters")
        return replace(self, parameters={**self.parameters, **changes})

    def __getstate__(self) -> dict[str, Any]:
        """What was sampled holds closures, and is quick to sample again."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _tidied(self) -> dict[str, Any]:
        model, preset = self.model, self.model.preset(self.preset)
        diffusion = self.diffusion
        if not isinstance(diffusion, Mapping):
            diffusion = dict.fromkeys(model.states, diffusion)
        tidy = {
            "parameters": _complete(
                "parameters", self.parameters, preset.parameters, model.parameters
            ),
            "initial": _complete("initial", self.initial, preset.initial, model.states),
            "diffusion": by_name(diffusion, model.states, "diffusion"),
            "velocity": by_name(self.velocity, model.states, "velocity"),
            "taxis": by_name(self.taxis, model.states, "taxis"),
            "fields": {check_name(name, "fields"): value for name, value in self.fields.items()},
        }
        for state, parts in tidy["velocity"].items():
            if (
                not isinstance(parts, list | tuple | np.ndarray)
                or len(parts) != self.mesh.dimension
            ):
                raise InputError(
                    f"velocity.{state}: give a list of {self.mesh.dimension}, one for each axis."
                )
        coordinates = {"t", "pi", *self.mesh.locate(self.mesh.centres[:1])}
        for name in tidy["fields"].keys() & (coordinates | self.regions.keys()):
            raise InputError(f"fields.{name}: a coordinate or a region has that name. Rename it.")
        for name in self.regions.keys() & {*coordinates, "default"}:
            raise InputError(f"regions.{name}: that name has a fixed meaning. Rename the region.")
        moving = {*tidy["diffusion"], *tidy["velocity"], *tidy["taxis"]}
        tidy["boundary"] = {
            str(group): self._conditions(str(group), table, moving)
            for group, table in self.boundary.items()
        }
        return tidy

    def _conditions(self, group: str, table: Mapping[str, Any], moving: set[str]) -> dict[str, Any]:
        if group not in self.mesh.shore.groups:
            hint = suggest(group, self.mesh.shore.groups)
            raise InputError(f"boundary.{group}: the mesh has no such boundary. {hint}")
        conditions = by_name(table, self.model.states, f"boundary.{group}")
        for state, condition in conditions.items():
            place = f"boundary.{group}.{state}"
            if not isinstance(condition, Mapping) or len(condition) != 1:
                raise InputError(
                    f"{place}: give one of value, flux or robin, as in {{ value = 0 }}."
                )
            if "flux" not in by_name(condition, CONDITIONS, place) and state not in moving:
                message = f"{place} has no effect, as {state} does not move."
                warnings.warn(message, ModelWarning, stacklevel=2)
        return conditions


def _complete(
    section: str, given: Mapping[str, Any], preset: Mapping[str, Any], names: Sequence[str]
) -> dict[str, Any]:
    values = {**preset, **by_name(given, names, section)}
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{section}: give a value for {', '.join(missing)}.")
    return values
