"""What the names in a field mean, and how each way of giving a field becomes a formula."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

import meshes
from meshes import Mesh
from odes.errors import InputError, ModelWarning, suggest
from odes.expressions import evaluator, functions, names_in, parse, substitute
from spatial import leaves
from spatial.field import Field
from spatial.regions import Group, Region, partition
from spatial.sites import Sites

_MAX_CHAIN = 50


class Scope:
    """A name is a coordinate, else a named field, a region, a parameter, or the mesh's own field.

    A definition never finds itself, so the parameter `depth = "depth"` takes the mesh's depth.
    """

    def __init__(
        self,
        mesh: Mesh,
        parameters: Mapping[str, Any],
        fields: Mapping[str, Any],
        regions: Mapping[str, Any],
    ) -> None:
        self.mesh = mesh
        self.centres = Sites.centres(mesh)
        self.coordinates = tuple(mesh.locate(mesh.centres[:1]))
        groups = {name: Group(name) for name in mesh.groups if not name.isdigit()}
        self.regions = {**groups, **regions}
        self._sections = {"fields": fields, "regions": self.regions, "parameters": parameters}
        self._leaves: dict[str, leaves.Leaf] = {}
        self._formulas: dict[tuple[str, str], sp.Expr] = {}
        self._regions: dict[str, Region] = {}
        self._open: list[str] = []

    def field(self, value: Any, place: str, sites: Sites | None = None) -> Field:
        """Any form of field, sampled at the control volumes or at other sites."""
        with self._defining(place):
            formula = self._formula(value, place)
        return self._sample(formula, place, sites or self.centres)

    def diffusivity(self, value: Any, place: str, sites: Sites) -> Field:
        """As `field`, but the regions of a table act as resistances in series where they meet."""
        if not isinstance(value, Mapping):
            return self.field(value, place, sites)
        with self._defining(place):
            return self._sample(self._table(value, place, harmonic=True), place, sites)

    def parameter(self, name: str, sites: Sites | None = None) -> Field:
        return self._sample(
            self._defined("parameters", name), f"parameters.{name}", sites or self.centres
        )

    def follows_regions(self, parameter: str) -> bool:
        return any(
            name.startswith(("region ", "share "))
            for name in names_in(self._defined("parameters", parameter))
        )

    def region(self, name: str) -> Region:
        if name not in self._regions:
            place = f"regions.{name}"
            with self._defining(place):
                region = self._region(self.regions[name], place)
            if not region.shares.any():
                spans = self.centres.coordinates.items()
                extent = ", ".join(
                    f"{axis} from {at.min():.5g} to {at.max():.5g}" for axis, at in spans
                )
                raise InputError(f"{place} covers none of the habitat, which has {extent}.")
            self._regions[name] = region
        return self._regions[name]

    def _sample(self, formula: sp.Expr, place: str, sites: Sites) -> Field:
        sampled = {name: self._leaves[name](sites) for name in sorted(names_in(formula) - {"t"})}
        return Field(formula, sampled, sites, place)

    def _leaf(self, sample: leaves.Leaf, name: str | None = None) -> sp.Symbol:
        name = name or f"leaf {len(self._leaves)}"
        self._leaves[name] = sample
        return sp.Symbol(name)

    @contextmanager
    def _defining(self, place: str) -> Iterator[None]:
        if place in self._open:
            chain = " needs ".join([*self._open[self._open.index(place) :], place])
            raise InputError(f"{place} is defined in a circle: {chain}.")
        if len(self._open) > _MAX_CHAIN:
            raise InputError(f"{self._open[0]} rests on a chain of over {_MAX_CHAIN} definitions.")
        self._open.append(place)
        try:
            yield
        finally:
            self._open.pop()

    def _formula(self, value: Any, place: str) -> sp.Expr:
        if isinstance(value, str):
            known = ["t", *self.coordinates, *self.mesh.fields]
            known += [name for section in self._sections.values() for name in section]
            formula = parse(value, known, place)
            names = sorted(names_in(formula))
            meanings = {sp.Symbol(name): self._meaning(name) for name in names}
            return substitute(formula, meanings, place)
        if isinstance(value, Mapping):
            return self._table(value, place)
        if isinstance(value, meshes.FieldData):
            return self._leaf(leaves.from_data(*value.sample(self.mesh)))
        if callable(value):
            return self._leaf(leaves.from_function(value, self.mesh, place))
        if isinstance(value, Real):
            if not np.isfinite(float(value)):
                raise InputError(f"{place} is {value}. Give a finite number.")
            return sp.Float(float(value))
        return self._leaf(leaves.from_array(value, self.mesh, place))

    def _meaning(self, name: str) -> sp.Expr:
        if name == "t":
            return sp.Symbol("t")
        if name in self.coordinates:
            return self._leaf(lambda sites: sites.named(name), name)
        holders = [section for section, table in self._sections.items() if name in table]
        others = [section for section in holders if [f"{section}.{name}"] != self._open[-1:]]
        if not others and name in self.mesh.fields:
            return self._leaf(lambda sites: sites.named(name), name)
        if len(others) > 1 and "regions" in others:
            raise InputError(
                f"{self._open[-1]}: '{name}' is both a region and a parameter. Rename one."
            )
        section = (others or holders)[0]
        if section == "regions":
            return self._leaf(self.region(name).at, f"region {name}")
        return self._defined(section, name)

    def _defined(self, section: str, name: str) -> sp.Expr:
        if (section, name) not in self._formulas:
            with self._defining(place := f"{section}.{name}"):
                self._formulas[section, name] = self._formula(self._sections[section][name], place)
        return self._formulas[section, name]

    def _table(self, table: Mapping[str, Any], place: str, harmonic: bool = False) -> sp.Expr:
        names = [name for name in table if name != "default"]
        for name in names:
            if name not in self.regions:
                hint = suggest(str(name), [*self.regions, "default"])
                raise InputError(f"{place}: there is no region '{name}'. {hint}")
        regions = [self.region(name) for name in names]
        weights = lru_cache(maxsize=1)(lambda sites: partition(regions, sites))
        *covered, rest = weights(self.centres)
        if "default" not in table and rest.any():
            where = self.centres.describe(rest > 0)
            raise InputError(f"{place} has no value {where}. Add a `default`.")
        for name, share in zip(names, covered, strict=True):
            if not share.any():
                message = f"{place}.{name} has no effect, as the regions listed after it cover it."
                warnings.warn(message, ModelWarning, stacklevel=2)

        def term(index: int, name: str) -> sp.Expr:
            weight = self._leaf(lambda sites: weights(sites)[index], f"share {len(self._leaves)}")
            value = self._formula(table[name], f"{place}.{name}")
            if harmonic:  # The floor lets a zero through as an endless resistance.
                value = functions.where(functions.equal(value, 0), 1e300, 1 / (value or 1))
            return functions.where(weight, value, 0)

        total = sp.Add(
            *(term(*item) for item in enumerate([*names, "default"]) if item[1] in table)
        )
        return functions.where(functions.less(total, 1e280), 1 / total, 0) if harmonic else total

    def _region(self, value: Any, place: str) -> Region:
        mesh = self.mesh
        if isinstance(value, Group):
            name = str(value.name)
            if name not in mesh.groups:
                hint = suggest(name, mesh.groups)
                raise InputError(f"{place}: the mesh has no group of cells '{name}'. {hint}")
            elements = mesh.elements.groups.get(name) if mesh.elements else None
            return Region(mesh.groups[name], None, elements)
        if isinstance(value, meshes.Shape):
            return Region(value.shares(mesh), lambda sites: value.contains(mesh, sites.points))
        formula = self._formula(value, place)
        field = self._sample(formula, place, self.centres)
        if field.varies_in_time:
            raise InputError(f"{place} changes in time. Put the time in the parameter instead.")
        at_centres = np.broadcast_to(field.at(0), mesh.size)
        field.require(
            (at_centres >= 0) & (at_centres <= 1), 0, "is neither a condition nor a share"
        )
        names = sorted(names_in(formula))
        of_shares = all(name.startswith("region ") for name in names) and not all(
            self._regions[name.removeprefix("region ")].contains for name in names
        )
        if of_shares or not (isinstance(value, str) or callable(value)):
            return Region(np.array(at_centres))
        evaluate = evaluator([formula], names)

        def contains(sites: Sites) -> np.ndarray:
            with np.errstate(all="ignore"):
                (truth,) = evaluate(*(self._leaves[name](sites) for name in names))
            return np.broadcast_to(truth >= 0.5, len(sites.points))

        return Region.where(mesh, contains)
