"""Polygons from GeoJSON, Shapefile and GeoPackage, as bare rings."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from meshes.errors import MeshError, require, suggest
from meshes.projection import coordinate_system
from meshes.text import read_text

Rings = list[np.ndarray]  # the outer ring, then the holes
_Feature = tuple[list[Any], Any]  # what it may be called, and its GeoJSON geometry
_GIS_SUFFIXES = (".shp", ".gpkg", ".zip", ".fgb")
SUFFIXES = (".geojson", ".json", *_GIS_SUFFIXES)


def read_polygons(path: Path, feature: str | int | None) -> tuple[list[Rings], str | None]:
    """The polygons of the named feature, or of all; and the coordinate system, if stated."""
    features, crs = _gis(path, feature) if path.suffix.lower() in _GIS_SUFFIXES else _geojson(path)
    if feature is not None:
        features = _named(features, str(feature))
    polygons = [rings for _, geometry in features for rings in _polygons(geometry) if rings]
    if not polygons:
        raise MeshError("it holds no polygon. Draw the area as a polygon, not as points or lines.")
    return polygons, crs and coordinate_system(crs)


def _geojson(path: Path) -> tuple[list[_Feature], str | None]:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise MeshError(
            f"this is not valid GeoJSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg}. It may be cut off or mistyped."
        ) from None
    if not isinstance(document, dict) or "type" not in document:
        raise MeshError('this is JSON but not GeoJSON: it has no "type".')
    features = []
    for entry in document["features"] if document["type"] == "FeatureCollection" else [document]:
        names = _names((entry.get("properties") or {}) | {"": entry.get("id")})
        features.append((names, entry.get("geometry") if entry["type"] == "Feature" else entry))
    crs = document.get("crs")
    if isinstance(crs, dict):
        crs = crs["properties"].get("name") or f"EPSG:{crs['properties']['code']}"
    return features, crs


def _gis(path: Path, feature: str | int | None) -> tuple[list[_Feature], str | None]:
    import shapely

    pyogrio = require("pyogrio", "Shapefile and GeoPackage")
    layers = {}
    for layer, kind in pyogrio.list_layers(path):
        if kind is None or not ("Polygon" in kind or kind == "Unknown"):
            continue
        about, _, shapes, columns = pyogrio.raw.read(path, layer=layer)
        features = []
        for row, shape in enumerate(shapely.from_wkb(shapes)):
            properties = {
                key: each[row] for key, each in zip(about["fields"], columns, strict=True)
            }
            names = [*_names(properties), layer]
            features.append((names, None if shape is None else shape.__geo_interface__))
        layers[layer] = features, about["crs"]
    if len(layers) > 1 and feature is None:
        raise MeshError(f"it has the layers {', '.join(layers)}. Name one as the `feature`.")
    for features, crs in layers.values():
        if len(layers) == 1 or any(_is_called(names, str(feature)) for names, _ in features):
            return features, crs
    return [entry for features, _ in layers.values() for entry in features], None


def _names(properties: dict[str, Any]) -> list[Any]:
    """Every property may name a feature; those called `name` come first."""
    keys = sorted(properties, key=lambda key: (key.lower() != "name", "name" not in key.lower()))
    return [properties[key] for key in keys if isinstance(properties[key], str | int | np.integer)]


def _is_called(names: list[Any], wanted: str) -> bool:
    known = [normalize("NFKC", str(name)).strip().casefold() for name in (wanted, *names)]
    return known[0] in known[1:]


def _named(features: list[_Feature], wanted: str) -> list[_Feature]:
    for count in 1, None:
        if found := [entry for entry in features if _is_called(entry[0][:count], wanted)]:
            return found
    known = [str(names[0]) for names, _ in features if names]
    raise MeshError(f"it has no feature '{wanted}'. {suggest(wanted, known)}")


def _polygons(geometry: Any) -> Iterator[Rings]:
    match geometry and geometry["type"]:
        case "Polygon":
            yield [_ring(ring) for ring in geometry["coordinates"]]
        case "MultiPolygon":
            yield from ([_ring(ring) for ring in part] for part in geometry["coordinates"])
        case "GeometryCollection":
            for part in geometry["geometries"]:
                yield from _polygons(part)


def _ring(positions: Any) -> np.ndarray:
    try:
        ring = np.array([position[:2] for position in positions], float).reshape(len(positions), 2)
    except (TypeError, ValueError):
        raise MeshError("a polygon must be a list of rings, each a list of [x, y] pairs.") from None
    if not (np.abs(ring) < 1e60).all():
        raise MeshError("a polygon has a coordinate that is not a finite number.")
    if len(np.unique(ring, axis=0)) < 3:
        raise MeshError("a polygon has a ring of fewer than three corners. Remove it.")
    return ring
