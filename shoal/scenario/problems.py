"""A scenario's tables as the arguments of a problem. Files and meshes are read once."""

import json
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import meshes
import odes
from odes.expressions import plain_name
from shoal.scenario.inputs import stamp
from shoal.scenario.settings import Settings

if TYPE_CHECKING:
    import spatial

T = TypeVar("T")
_KEPT = {"mesh": 2, "file": 32}
_remembered: dict[str, OrderedDict[Hashable, Any]] = {kind: OrderedDict() for kind in _KEPT}


def ode_problem(settings: Settings, inputs: Mapping[str, Path], model: odes.Model) -> odes.Problem:
    parameters = {
        name: _timetable(value, f"{table}.{name}", inputs) if isinstance(value, dict) else value
        for table in ("fields", "parameters")
        for name, value in getattr(settings, table).items()
    }
    return odes.Problem(model, parameters, settings.initial, settings.preset)


def _timetable(table: dict[str, Any], key: str, inputs: Mapping[str, Path]) -> odes.Timetable:
    """A file of values through time, which is the one kind of table that needs no mesh."""
    data = with_data(table, key, inputs)
    if not isinstance(data, meshes.FieldData) or data.times is None or data.source.corners.size:
        raise odes.InputError(
            f"{key}: values that vary in space need a [mesh]. Add one, or give a number, "
            "a formula, or a file with a time column and no coordinates."
        )
    with _under(key):
        values = data.sample(meshes.box([(0, 1)], [1]))[1]
    return odes.Timetable(data.times, values.ravel(), linear=True)


def spatial_problem(
    settings: Settings, inputs: Mapping[str, Path], model: odes.Model, mesh: meshes.Mesh
) -> "spatial.Problem":
    import spatial

    tables = {
        name: with_data(getattr(settings, name), name, inputs)
        for name in (
            "parameters",
            "initial",
            "fields",
            "diffusion",
            "velocity",
            "taxis",
            "boundary",
        )
    }
    for name in settings.parameters:
        if plain_name(name) not in model.parameters:
            tables["fields"][name] = tables["parameters"].pop(name)
    regions = regions_of(settings, inputs)
    return spatial.Problem(model, mesh, regions=regions, preset=settings.preset, **tables)


def mesh_of(settings: Settings, inputs: Mapping[str, Path]) -> meshes.Mesh:
    habitat = settings.mesh
    if habitat is None:
        raise odes.InputError("mesh: this needs a habitat. Add a [mesh] table.")
    files = [] if habitat.kind == "box" else [getattr(habitat, habitat.kind)]
    followed = {
        name: region
        for name, region in settings.regions.items()
        if habitat.outline and isinstance(region, dict) and "file" in region
    }
    files += [region["file"] for region in followed.values()]
    key = (habitat.model_dump_json(), json.dumps(followed), *(stamp(inputs[f]) for f in files))
    shapes = {name: _shape(region, name, inputs) for name, region in followed.items()}
    with _under(f"mesh.{habitat.kind}"):
        return _once("mesh", key, lambda: habitat.build(inputs, shapes))


def regions_of(settings: Settings, inputs: Mapping[str, Path]) -> dict[str, Any]:
    import spatial

    regions: dict[str, Any] = {}
    for name, region in settings.regions.items():
        if isinstance(region, str):
            regions[name] = region
        elif "group" in region:
            regions[name] = spatial.Group(str(region["group"]))
        else:
            regions[name] = _shape(region, name, inputs)
    return regions


def _shape(region: Mapping[str, Any], name: str, inputs: Mapping[str, Path]) -> Any:
    with _under(f"regions.{name}"):
        return _read(meshes.read_shape, region, inputs)


def with_data(node: Any, key: str, inputs: Mapping[str, Path]) -> Any:
    """The tree with each { file = ... } replaced by its data."""
    if isinstance(node, list):
        return [with_data(item, key, inputs) for item in node]
    if not isinstance(node, dict):
        return node
    if "file" in node and "." in key:
        with _under(key):
            return _read(meshes.read_field, node, inputs)
    return {name: with_data(item, f"{key}.{name}", inputs) for name, item in node.items()}


def _read(reader: Callable[..., T], table: Mapping[str, Any], inputs: Mapping[str, Path]) -> T:
    options = dict(table)
    path = inputs[options.pop("file")]
    return _once("file", (reader, stamp(path), repr(options)), lambda: reader(path, **options))


def _once(kind: str, key: Hashable, make: Callable[[], T]) -> T:
    kept = _remembered[kind]
    if key not in kept:
        kept[key] = make()
        if len(kept) > _KEPT[kind]:
            kept.popitem(last=False)
    kept.move_to_end(key)
    return kept[key]


@contextmanager
def _under(key: str) -> Iterator[None]:
    """Meshes know nothing of scenarios, so their refusals get the key here."""
    try:
        yield
    except meshes.MeshError as error:
        named = str(error).startswith(("mesh.", "mesh:"))
        raise meshes.MeshError(str(error) if named else f"{key}: {error}") from None
