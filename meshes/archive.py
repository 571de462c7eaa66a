"""A mesh saved whole, as plain arrays and JSON in a .npz file."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meshes.cells import Cells
from meshes.errors import MeshError
from meshes.grid import Grid
from meshes.mesh import Elements, Faces, Mesh, Shore
from meshes.projection import Projection

FORMAT = 1
_LAYOUT = "shoal_mesh"
_TYPES = {kind.__name__: kind for kind in (Cells, Elements, Faces, Grid, Mesh, Projection, Shore)}


def pack(mesh: Mesh) -> bytes:
    arrays: dict[str, Any] = {}

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array_{len(arrays)}"] = value
            return {"array": name}
        if is_dataclass(value):
            parts = {part.name: describe(getattr(value, part.name)) for part in fields(value)}
            return {"type": type(value).__name__, "parts": parts}
        if isinstance(value, Mapping):
            return {"parts": {name: describe(part) for name, part in value.items()}}
        return [describe(part) for part in value] if isinstance(value, tuple) else value

    arrays[_LAYOUT] = json.dumps({"format": FORMAT, "mesh": describe(mesh)})
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def holds_mesh(path: Path) -> bool:
    """Whether a file is one of these, since a raster may be a .npz too."""
    try:
        with zipfile.ZipFile(path) as members:
            return f"{_LAYOUT}.npy" in members.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def unpack(path: Path) -> Mesh:
    def build(value: Any) -> Any:
        if not isinstance(value, dict):
            return tuple(map(build, value)) if isinstance(value, list) else value
        if "array" in value:
            return arrays[value["array"]]
        parts = {name: build(part) for name, part in value["parts"].items()}
        return _TYPES[value["type"]](**parts) if "type" in value else parts

    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        if _LAYOUT not in arrays:
            raise MeshError("this is not a mesh that Shoal saved. Give a raster as `bathymetry`.")
        layout = json.loads(arrays[_LAYOUT].item())
        if layout["format"] > FORMAT:
            raise MeshError("a newer release of Shoal saved this mesh. Upgrade to read it.")
        return build(layout["mesh"])
