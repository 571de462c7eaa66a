"""The [mesh] table, and the mesh that it describes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import meshes
from shoal.scenario.section import Number, Positive, Section

# Each kind of habitat, with the keys that it needs and those that it may have.
KINDS = {
    "box": (["cells"], []),
    "file": ([], ["scale", "crs"]),
    "outline": (["size"], ["shore_size", "feature", "crs"]),
    "bathymetry": ([], ["variable", "positive", "subdivide", "min_depth", "window", "crs"]),
}


def for_kind(table: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """A [mesh] table without the keys that only other kinds of habitat have."""
    keys = {name: {name, *needed, *optional} for name, (needed, optional) in KINDS.items()}
    foreign = set().union(*keys.values()) - keys[kind]
    return {key: value for key, value in table.items() if key not in foreign}


def _whole(value: Any) -> Any:
    """A sweep over the number of cells sets it to floats."""
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _pairs(value: Any) -> Any:
    return (
        [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value
    )


Count = Annotated[int, Field(strict=True, gt=0)]


class Habitat(Section):
    box: Annotated[list[tuple[Number, Number]] | None, BeforeValidator(_pairs)] = None
    cells: Annotated[list[Count] | Count | None, BeforeValidator(_whole)] = None
    file: str | None = None
    scale: Positive | None = None
    outline: str | None = None
    size: Positive | None = None
    shore_size: Positive | None = None
    feature: str | int | None = None
    bathymetry: str | None = None
    variable: str | None = None
    positive: Literal["up", "down"] | None = None
    subdivide: Annotated[Count | None, BeforeValidator(_whole)] = None
    min_depth: Number | None = None
    window: list[tuple[Number, Number]] | None = None
    crs: str | int | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in KINDS if kind in self.model_fields_set]
        if len(kinds) != 1:
            found = f"has {' and '.join(kinds)}" if kinds else "has none"
            raise ValueError(f"give exactly one of {', '.join(KINDS)}; it {found}.")
        needed, optional = KINDS[kinds[0]]
        for key in needed:
            if key not in self.model_fields_set:
                raise ValueError(f"{kinds[0]} needs the key '{key}' beside it.")
        for key in sorted(self.model_fields_set - {*kinds, *needed, *optional}):
            raise ValueError(f"'{key}' does not go with {kinds[0]}. Remove it.")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if kind in self.model_fields_set)

    def build(self, inputs: Mapping[str, Path], shapes: Mapping[str, Any]) -> meshes.Mesh:
        """`shapes` are the regions whose edges an outline's triangles follow."""
        options = self.model_dump(exclude_unset=True)
        source = options.pop(self.kind)
        if self.kind == "box":
            cells = options.pop("cells")
            return meshes.box(source, [cells] * len(source) if isinstance(cells, int) else cells)
        if self.kind == "outline":
            return meshes.outline(inputs[source], regions=shapes, **options)
        builder = meshes.read if self.kind == "file" else meshes.bathymetry
        return builder(inputs[source], **options)
