"""Part of a habitat as polygons, for a GIS."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshes.errors import MeshError
from meshes.mesh import Mesh


def to_geojson(
    mesh: Mesh, mask: ArrayLike, properties: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """A FeatureCollection of the chosen control volumes, a feature for each patch, largest first.

    Coordinates are longitude and latitude on the globe. Each feature's `area` is in the habitat's
    units.
    """
    import shapely

    chosen = np.asarray(mask, bool)
    if mesh.dimension != 2 or "line" in mesh.cells.blocks or chosen.shape != (mesh.size,):
        raise MeshError("Polygons need a two-dimensional habitat and a flag for each of its cells.")
    cells = mesh.cells
    if cells.nodal:
        pieces = cells.simplices(chosen)[0]
    else:
        pieces = cells.points[np.concatenate(list(cells.blocks.values()))[chosen]]
    merged = shapely.coverage_union_all(shapely.polygons(pieces))
    merged = shapely.make_valid(merged, method="structure", keep_collapsed=False)
    features = []
    for patch in sorted(shapely.get_parts(merged), key=lambda patch: -patch.area):
        if patch.is_empty:
            continue
        drawn = patch if mesh.projection is None else _in_degrees(patch, mesh)
        drawn = shapely.orient_polygons(shapely.simplify(drawn, 1e-9 * drawn.length))
        features.append(
            {
                "type": "Feature",
                "properties": {"area": patch.area, **(properties or {})},
                "geometry": json.loads(shapely.to_geojson(drawn)),
            }
        )
    return {"type": "FeatureCollection", "features": features}


def _in_degrees(patch: Any, mesh: Mesh) -> Any:
    """Cut at the date line, as RFC 7946 asks."""
    import shapely
    from shapely.affinity import translate

    assert mesh.projection is not None
    patch = shapely.transform(patch, mesh.projection.to_lonlat)
    patch = shapely.make_valid(patch, method="structure", keep_collapsed=False)
    if patch.bounds[0] >= -180 and patch.bounds[2] <= 180:
        return patch
    world = shapely.box(-180, -90, 180, 90)
    turns = [translate(patch, shift) & world for shift in (-360, 0, 360)]
    return shapely.multipolygons([part for part in shapely.get_parts(turns) if part.area > 0])
