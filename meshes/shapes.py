"""Polygons that outline a habitat or a region."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from meshes.coverage import shares
from meshes.errors import MeshError, MeshWarning, reading
from meshes.extents import is_unscaled, overlap, unscaled_note
from meshes.files import existing
from meshes.mesh import Mesh
from meshes.polygon_files import Rings, read_polygons
from meshes.projection import LONLAT, Projection, check_degrees, convert, coordinate_system
from meshes.simplices import measures

LOCAL = "local"  # as a `crs`: the coordinates are the habitat's own x and y
_DEGREES_STEP, _METRES_STEP = 0.02, 2000  # a straight edge curves in another projection
_NOT_DEGREES = f'Give its `crs`, such as "EPSG:32633", or "{LOCAL}" for a plane of your own.'


@dataclass(frozen=True, eq=False)
class Shape:
    """Polygons in their file's coordinates.

    With no `crs` those are degrees for a habitat on the globe, and x and y for any other.
    """

    polygons: tuple[Rings, ...]
    crs: str | None = None
    path: Path = Path("shape")

    def projection(self) -> Projection | None:
        """The one that suits this shape, or None for a plane of the user's own."""
        if self.crs == LOCAL:
            return None
        with reading(self.path, "polygons"):
            return Projection.around(self._lonlat(np.concatenate([p[0] for p in self.polygons])))

    def in_plane(self, projection: Projection | None) -> tuple[Any, tuple[str, ...]]:
        """A valid Shapely geometry in a habitat's x and y, and notes on what was repaired."""
        with reading(self.path, "polygons"):
            return _in_plane(self, None if self.crs == LOCAL else projection)

    def contains(self, mesh: Mesh, points: np.ndarray) -> np.ndarray:
        """Whether each point of the habitat is inside. In a solid, a shape is an upright column."""
        import shapely

        if mesh.dimension < 2:
            raise MeshError(
                f"{self.path}: a polygon cannot mark a region of a line. Use a formula."
            )
        return shapely.intersects_xy(self._on(mesh), points[:, 0], points[:, 1])

    def shares(self, mesh: Mesh) -> np.ndarray:
        """The share of each control volume that is inside. A shape that misses is refused."""
        if mesh.dimension == 2 and "line" not in mesh.cells.blocks:
            result = _overlaps(mesh, self._on(mesh))
        else:
            result = shares(mesh, lambda points, _: self.contains(mesh, points))
        if not result.any():
            corners = np.concatenate([rings[0] for rings in self.polygons])
            raise MeshError(f"{self.path}: the polygon {describe_miss(mesh, corners, self.crs)}")
        return result

    def _on(self, mesh: Mesh) -> Any:
        """The geometry in the habitat's x and y, which may have been scaled from its file's."""
        import shapely

        geometry = self.in_plane(mesh.projection)[0]
        corners = np.reshape(geometry.bounds, (2, 2))
        if mesh.projection or self.crs == LOCAL or not is_unscaled(corners, mesh):
            return geometry
        warnings.warn(unscaled_note(self.path.name, mesh), MeshWarning, stacklevel=3)
        return shapely.transform(geometry, lambda points: points * mesh.scale)

    def _lonlat(self, points: np.ndarray) -> np.ndarray:
        lonlat = convert(points, self.crs or LONLAT, LONLAT)
        check_degrees(lonlat[:, 0], lonlat[:, 1], _NOT_DEGREES)
        return lonlat


def read_shape(path: str | Path, feature: str | int | None = None, crs: str | None = None) -> Shape:
    """The polygons of a GeoJSON, Shapefile or GeoPackage: all, or those of one named feature.

    `crs` overrides the file's coordinate system; "local" means the habitat's own x and y.
    """
    path = existing(path)
    with reading(path, "polygons"):
        polygons, stated = read_polygons(path, feature)
        given = crs if crs in (None, LOCAL) else coordinate_system(crs)
        return Shape(tuple(polygons), given or stated, path)


def describe_miss(mesh: Mesh, points: np.ndarray, crs: str | None) -> str:
    """Why points that should lie on a habitat do not, as the end of a sentence."""

    def extent(each: np.ndarray) -> str:
        return " by ".join(f"{axis.min():.6g} to {axis.max():.6g}" for axis in each.T)

    habitat = mesh.cells.points[:, : points.shape[1]]
    if mesh.projection is not None and crs != LOCAL:
        habitat, points = mesh.projection.to_lonlat(habitat), convert(points, crs or LONLAT, LONLAT)
    hint = "Check its coordinates, their units and its `crs`."
    if mesh.projection is not None and overlap(points[:, ::-1], habitat):
        hint = "Longitude and latitude seem to be swapped: longitude comes first."
    spans = f"it spans {extent(points)}, and the habitat {extent(habitat)}"
    return f"covers none of the habitat: {spans}. {hint}"


@lru_cache(maxsize=32)
def _in_plane(shape: Shape, projection: Projection | None) -> tuple[Any, tuple[str, ...]]:
    import shapely

    in_degrees = projection is not None and shape.crs in (None, LONLAT)
    parts, faults = [], []
    for rings in shape.polygons:
        if projection is not None and in_degrees:
            rings = _continuous([shape._lonlat(ring) for ring in rings], projection)
        polygon = shapely.Polygon(rings[0], rings[1:])
        if not polygon.is_valid:
            faults.append(shapely.is_valid_reason(polygon).replace("[", " at (").replace("]", ")"))
            polygon = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        parts.append(polygon)
    geometry = shapely.union_all(parts)
    if geometry.area > 0 and projection is not None:
        step = max(_DEGREES_STEP if in_degrees else _METRES_STEP, geometry.length / 1e5)
        geometry = shapely.transform(
            shapely.segmentize(geometry, step),
            lambda points: projection.to_plane(convert(points, shape.crs or LONLAT, LONLAT)),
        )
        if not np.isfinite(geometry.bounds).all():
            raise MeshError("its coordinates lie outside its coordinate system. Check `crs`.")
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    if not geometry.area > 0:
        raise MeshError("its polygons enclose no area.")
    shapely.prepare(geometry)
    if not faults:
        return geometry, ()
    note = f"{shape.path.name}: a ring that touches or crosses itself was repaired. {faults[0]}."
    warnings.warn(note, MeshWarning, stacklevel=4)
    return geometry, (note,)


def _continuous(rings: Rings, projection: Projection) -> Rings:
    """Rings whose longitudes do not jump at the date line."""
    joined = []
    for ring in rings:
        closed = np.r_[ring, ring[:1]]
        lon = np.unwrap(closed[:, 0], period=360)
        if abs(lon[-1] - lon[0]) > 180:
            raise MeshError("a ring circles the pole. Save it in a polar coordinate system.")
        # Whole turns only, so that every coordinate keeps its digits.
        lon += projection.unwrap(lon.mean()) - lon.mean()
        joined.append(
            np.c_[closed[:, 0] + 360 * np.round((lon - closed[:, 0]) / 360), closed[:, 1]]
        )
    return joined


def _overlaps(mesh: Mesh, geometry: Any) -> np.ndarray:
    """Exact shares, by clipping the triangles of the control volumes near the polygons' edge."""
    import shapely
    from scipy.spatial import KDTree

    result = shapely.intersects_xy(geometry, *mesh.centres.T).astype(float)
    reach = np.zeros(mesh.size)  # no part of a control volume is further from its centre
    for ends in mesh.faces.pairs.T:
        np.maximum.at(reach, ends, np.linalg.norm(mesh.faces.offsets, axis=1))
    np.maximum.at(reach, mesh.shore.owners, 2 * mesh.shore.distances)
    reach *= 1 if mesh.elements is not None and "quad" not in mesh.cells.blocks else 2
    edge, step = geometry.boundary, max(np.median(reach), geometry.length / 1e6)
    markers = KDTree(shapely.get_coordinates(shapely.segmentize(edge, step)))
    near = markers.query(mesh.centres, distance_upper_bound=reach.max() + step)[0] < reach + step

    corners, owners = mesh.geometry.simplices(near)
    triangles, areas = shapely.polygons(corners), measures(corners)
    share = shapely.intersects_xy(geometry, *corners.mean(axis=1).T).astype(float)
    shapely.prepare(edge)
    cut = shapely.intersects(edge, triangles) & (areas > 0)
    share[cut] = shapely.area(shapely.intersection(triangles[cut], geometry)) / areas[cut]
    covered, whole = (np.bincount(owners, each, mesh.size)[near] for each in (share * areas, areas))
    result[near] = (covered / whole).round(12).clip(0, 1)
    return result
