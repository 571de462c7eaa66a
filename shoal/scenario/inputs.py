"""The files that a scenario names: where they are, their hashes, and their contents to ship."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import meshes
from meshes.files import existing
from odes.errors import InputError

PATH_KEYS = ("file", "outline", "bathymetry")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def named_files(node: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """Each path in a scenario, with its dotted key."""
    if isinstance(node, str):
        in_field = len(key) > 2 and key[-1] == "file" and key[0] != "model"
        if in_field or (key[0] == "mesh" and key[-1] in PATH_KEYS):
            yield ".".join(key), node
    elif isinstance(node, Mapping | list):
        for part, child in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from named_files(child, (*key, str(part)))


def locate(name: str, directory: Path, key: str) -> Path:
    path = directory / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111  (never raises)
    try:
        return meshes.rasters.source(path) if key == "mesh.bathymetry" else existing(path)
    except meshes.MeshError as error:
        raise InputError(f"{key}: {error} Paths are relative to the scenario file.") from None


def parts(path: Path) -> list[Path]:
    """The file, and for a Shapefile the others that belong to it."""
    if path.suffix.lower() != ".shp":
        return [path]
    siblings = sorted(other for other in path.parent.iterdir() if other.stem == path.stem)
    return [path, *(other for other in siblings if other.suffix.lower() in _SHAPEFILE_PARTS)]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamp(path: Path) -> tuple[str, int, int]:
    """Cheap to take, and different once the file has changed."""
    status = path.stat()
    return str(path.resolve()), status.st_mtime_ns, status.st_size
