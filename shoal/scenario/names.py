"""Holding a scenario's names against its model's, so that no misspelling passes in silence."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import odes
from odes.errors import InputError, suggest
from odes.expressions import names_in, parse, plain_name
from shoal.scenario.settings import SPATIAL_TABLES, OwnModel, Settings

OBJECTIVE = "objective"
_PLACES = ("x", "y", "z", "lon", "lat", "depth")


def model_of(settings: Settings) -> odes.Model:
    if settings.model is None:
        raise InputError(
            'model: name one from the catalogue, such as model = "logistic" (`shoal models` lists '
            "them), or write your own under [model.equations]."
        )
    if isinstance(settings.model, str):
        model = odes.models.get(settings.model)
    else:
        model = _own_model(settings.model.model_dump_json())
    text = settings.optimize.objective if settings.optimize else None
    if text is None:
        return model
    given = {*map(plain_name, [*settings.parameters, *settings.fields])}
    if not names_in(parse(text, place="optimize.objective")) & (given - {*model.parameters}):
        return model
    # A price that only the objective uses must become a parameter of the model.
    own = [*model.states, *model.parameters, *model.definitions, *model.outputs, "t"]
    parse(text, [*own, *given], "optimize.objective")
    return _with_objective(model, text)


# Models are shared between scenarios, because each keeps all that is derived from it.
@lru_cache(maxsize=32)
def _own_model(table: str) -> odes.Model:
    return odes.Model(**OwnModel.model_validate_json(table).model_dump())


@lru_cache(maxsize=32)
def _with_objective(model: odes.Model, text: str) -> odes.Model:
    name = OBJECTIVE
    while name in {*model.states, *model.parameters, *model.definitions, *model.outputs}:
        name += "_"
    return replace(model, outputs={**model.outputs, name: text})


def check_names(settings: Settings, model: odes.Model) -> None:
    """Refuse a name in the model that has no value, and a parameter that nothing uses."""
    given = [*map(plain_name, settings.parameters)]
    valued = {*given, *model.preset(settings.preset).parameters}
    missing = [name for name in model.parameters if name not in valued]
    used = {*model.parameters, *_names_in_use(settings)}
    spare = [name for name in given if name not in used]
    for name in {*given} & {*model.states}:
        raise InputError(f"parameters.{name}: '{name}' is a state. Give its start under [initial].")
    if missing:
        raise _no_value(missing[0], spare, settings, model)
    if spare:
        advice = suggest(spare[0], [*(name for name in model.parameters if name not in given)])
        if not advice.startswith("Did"):
            advice = suggest(spare[0], model.parameters)
        raise InputError(f"parameters.{spare[0]}: nothing uses '{spare[0]}'. {advice}")
    for name in {*map(plain_name, settings.fields)} & {*given, *model.parameters}:
        raise InputError(f"fields.{name}: '{name}' is a parameter. Give it under [parameters].")


def _no_value(name: str, spare: list[str], settings: Settings, model: odes.Model) -> InputError:
    place = next(
        f"model.{section}.{key}"
        for section in ("definitions", "equations", "outputs")
        for key, text in getattr(model, section).items()
        if name in names_in(parse(text))
    )
    advice = f"Give {name} a value under [parameters]."
    if name in {*settings.fields, *settings.regions, *(_PLACES if settings.mesh else ())}:
        advice = (
            "Equations see only states, parameters and t. "
            f'Use a new parameter here, and set that to "{name}" under [parameters].'
        )
    else:
        known = [*settings.parameters, *model.states, *model.definitions]
        hints = [suggest(name, spare), suggest(name, known)]
        if hint := next((hint for hint in hints if hint.startswith("Did")), ""):
            advice = f"{hint} If not, g{advice[1:]}"
        elif spare:
            advice += f" Nothing uses '{spare[0]}' there: did you mean that?"
    return InputError(f"{place}: unknown name '{name}'. {advice}")


def _names_in_use(settings: Settings) -> set[str]:
    tables = ("parameters", "initial", "fields", *SPATIAL_TABLES)
    formulas = [pair for name in tables for pair in _formulas(getattr(settings, name), name)]
    if settings.optimize:
        formulas += _formulas(settings.optimize.model_dump(), "optimize")
    return names_in(*(parse(text, place=place) for place, text in formulas))


def _formulas(node: Any, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, str):
        yield place, node
    elif isinstance(node, list | tuple):
        for item in node:
            yield from _formulas(item, place)
    elif isinstance(node, Mapping) and not ("." in place and node.keys() & {"file", "group"}):
        for key, item in node.items():
            yield from _formulas(item, f"{place}.{key}")
