"""What every table of a scenario shares: no unknown keys, and refusals in plain words."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from odes.errors import InputError, suggest

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {cls.advice_on(key)}")
        return table

    @classmethod
    def advice_on(cls, key: str) -> str:
        return suggest(key, cls.model_fields)


S = TypeVar("S", bound=Section)


def validated(section: type[S], table: Any, place: str = "") -> S:
    """The table as a `section`. Its first fault is refused by its dotted key."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
    key = ".".join(filter(None, [place, *_keys(table, fault["loc"], fault["type"])]))
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        reason = "it is missing. Give it a value."
    elif fault["type"] in ("dict_type", "model_type"):
        reason = f"expected a table, not {_short(fault['input'])}."
    else:
        wanted = fault["msg"].replace("Input should be", "expected").replace(" valid ", " ")
        reason = f"{wanted[0].lower()}{wanted[1:]}, not {_short(fault['input'])}."
    raise InputError(f"{key}: {reason}" if key else reason)


def _keys(table: Any, location: tuple[Any, ...], kind: str) -> list[str]:
    """The parts of pydantic's location that the user wrote: it also names types of a union."""
    keys = []
    for part in location:
        parts = range(len(table)) if isinstance(table, list) else table
        if isinstance(parts, Mapping | range) and part in parts:
            table = table[part]
        elif kind != "missing":
            continue
        keys.append(str(part))
    return keys


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
