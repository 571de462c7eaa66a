"""The shape of a scenario file. What its values mean is checked where they are used."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from odes.errors import suggest
from shoal.scenario.habitat import Habitat
from shoal.scenario.optimize import Optimize
from shoal.scenario.section import Number, Positive, Section

FORMAT = 1
CONDITIONS = ("value", "flux", "robin")
SPATIAL_TABLES = ("regions", "diffusion", "velocity", "taxis", "boundary")
_FIELD = 'a number, a "formula", { default = ..., REGION = ... } or { file = "..." }'


def _only(table: dict[str, Any], *keys: str) -> None:
    for key in table:
        if key not in keys:
            raise ValueError(f"unknown key '{key}'. {suggest(key, keys)}")


def _field(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() & {"file", "column"}:
        _only(value, "file", "column", "crs", "time_unit")
        if "file" not in value:
            raise ValueError('name the file that has this column: file = "data.csv".')
        if not all(isinstance(text, str) for text in value.values()):
            raise ValueError("give each of these as text, in quotes.")
    elif isinstance(value, dict):
        for part in value.values():
            _field(part)
    elif isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected {_FIELD}, not {str(value)[:60]}.")
    elif not isinstance(value, str) and not abs(value) < 1e308:
        raise ValueError(f"{str(value)[:60]} is not finite. Give a finite number.")
    return value


def _diffusion(value: Any) -> Any:
    for part in value.values() if isinstance(value, dict) else [value]:
        _field(part)
    return value


def _region(value: Any) -> Any:
    if isinstance(value, dict):
        _only(value, *(["group"] if "group" in value else ["file", "feature", "crs", "group"]))
        if isinstance(value.get("file"), str) or isinstance(value.get("group"), str | int):
            return value
    elif isinstance(value, str):
        return value
    raise ValueError('expected a condition such as "x < 3", { file = "..." } or { group = 2 }.')


def _condition(value: Any) -> Any:
    if isinstance(value, dict):
        _only(value, *CONDITIONS)
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError("give one of { value = ... }, { flux = ... } and { robin = ... }.")
    _field(*value.values())
    return value


def _outputs(value: Any) -> Any:
    if isinstance(value, list):
        if all(type(time) in (int, float) and abs(time) < 1e308 for time in value):
            return value
    elif type(value) is int or (type(value) is float and math.isfinite(value) and not value % 1):
        return int(value)
    raise ValueError("expected a count such as 21, or a list of times such as [0, 1, 5].")


def _formula(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Field = Annotated[Any, AfterValidator(_field)]
Formula = Annotated[str, BeforeValidator(_formula)]


class OwnModel(Section):
    equations: dict[str, Formula]
    definitions: dict[str, Formula] = {}
    outputs: dict[str, Formula] = {}


class Time(Section):
    end: Positive | None = None
    outputs: Annotated[Any, AfterValidator(_outputs)] = None
    tolerance: Positive | None = None
    method: str | None = None
    verify: bool | None = None


class Settings(Section):
    format: Number = FORMAT
    title: str = ""
    model: OwnModel | str | None = None
    preset: str | None = None
    engine: Literal["native", "fipy"] = "native"
    parameters: dict[str, Field] = {}
    initial: dict[str, Field] = {}
    mesh: Habitat | None = None
    regions: dict[str, Annotated[Any, AfterValidator(_region)]] = {}
    fields: dict[str, Field] = {}
    diffusion: Annotated[Any, AfterValidator(_diffusion)] = {}
    velocity: dict[str, list[Field]] = {}
    taxis: dict[str, Field] = {}
    boundary: dict[str, dict[str, Annotated[Any, AfterValidator(_condition)]]] = {}
    time: Time = Time()
    optimize: Optimize | None = None

    @classmethod
    def advice_on(cls, key: str) -> str:
        homes: dict[str, type[Section]] = {"time": Time, "mesh": Habitat, "model": OwnModel}
        for name, section in homes.items():
            if key in section.model_fields:
                return f"It belongs in [{name}], as {name}.{key}."
        return super().advice_on(key)

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, document: Any) -> Any:
        if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
            raise ValueError(
                f"format: this Shoal reads format {FORMAT}, not {document['format']!r}. "
                "Correct it, or upgrade Shoal."
            )
        return document

    @model_validator(mode="after")
    def _space_needs_a_mesh(self) -> Self:
        for name in SPATIAL_TABLES:
            if self.mesh is None and getattr(self, name):
                raise ValueError(f"{name}: this needs a [mesh]. Add one, or remove [{name}].")
        return self
