"""Quality triangles within a shoreline."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from meshes.errors import MeshError, check_size, reading
from meshes.mesh import Mesh
from meshes.nodal import facets_of
from meshes.shapes import Shape, read_shape
from meshes.simplices import match, measures
from meshes.unstructured import from_cells

_MAX_TRIANGLES = 5_000_000
_MIN_ANGLE = np.radians(28)
_EQUILATERAL = np.sqrt(3) / 4  # the area of a triangle with sides of 1
_GRADING = 0.3  # how fast triangles grow with the distance from the shore
_MAX_AREA_CHANGE = 5e-4
_GRAZING_GAP, _GRAZING_ANGLE = 0.15, np.radians(20)  # the gap is in triangle sides
_NEIGHBOURHOOD = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)])


def outline(
    path: str | Path | Shape,
    size: float,
    shore_size: float | None = None,
    feature: str | int | None = None,
    regions: Mapping[str, Shape] | None = None,
    crs: str | None = None,
) -> Mesh:
    """Triangles with sides of about `size` km within polygons, and `shore_size` on the shore.

    Edges follow the `regions`, which become the mesh's groups.
    """
    import shapely

    fine = size if shore_size is None else shore_size
    if not 0 < size < np.inf:
        raise MeshError(f"`size` must be a positive length in km, not {size!r}.")
    if not 0 < fine <= size:
        raise MeshError(
            f"`shore_size` must be above 0 and at most `size` ({size:g}), not {fine!r}."
        )
    shape = path if isinstance(path, Shape) else read_shape(path, feature, crs)
    projection = shape.projection()
    water, notes = shape.in_plane(projection)
    count = (water.area / size / size + water.length / fine / _GRADING) / _EQUILATERAL
    check_size(count, "Use a larger `size` or `shore_size`; they are in km.", _MAX_TRIANGLES)
    size = min(size, np.sqrt(water.area))
    fine = min(fine, size)
    areas = {name: region.in_plane(projection)[0] for name, region in (regions or {}).items()}
    with reading(shape.path, "an outline"):
        water, remarks = _simplified(water, fine)
        water, borders = _borders(
            water, [_simplified(each, fine)[0] for each in areas.values()], fine
        )
        points, segments = _constraints(water, borders, size, fine)
        seeds = _seeds(water, shapely.multilinestrings(points[segments]), size, fine)
        points, triangles = _triangulate(np.r_[points, seeds], segments, water, size, fine)
        middles = points[triangles].mean(axis=1).T
        groups = {name: shapely.contains_xy(area, *middles) for name, area in areas.items()}
        mesh = from_cells(points, triangles, {name: g for name, g in groups.items() if g.any()})
    mesh = replace(mesh, notes=(*notes, *remarks))
    return mesh if projection is None else mesh.on_globe(projection)


def _simplified(polygons: Any, size: float) -> tuple[Any, tuple[str, ...]]:
    """Drop corners that lie in line, and detail so fine that it would set the triangles' size."""
    import shapely

    straight = shapely.simplify(polygons, size / 1000)
    corners = shapely.get_num_coordinates(straight)
    if abs(straight.area / polygons.area - 1) > _MAX_AREA_CHANGE:
        return polygons, ()
    if corners > max(200, 4 * straight.length / size):
        for tolerance in size / 10 / 2 ** np.arange(5):
            simple = shapely.simplify(polygons, tolerance)
            if abs(change := simple.area / polygons.area - 1) < _MAX_AREA_CHANGE:
                return simple, (
                    f"Shore detail finer than {tolerance:.2g} km was smoothed, which changed the "
                    f"area by {change:+.3%}. A smaller `shore_size` keeps more.",
                )
    return straight, ()


def _borders(water: Any, regions: list[Any], size: float) -> tuple[Any, Any]:
    """The regions' edges within the water, and the water with corners where they meet it.

    An edge is left out where it follows or grazes the shore or another edge: it would make
    slivers. The control volumes there still get their exact shares of the region.
    """
    import shapely

    near, borders = size / 50, shapely.MultiLineString()
    for region in regions:
        drawn = shapely.union_all([water.boundary, borders])
        pieces = shapely.linestrings(_segments(shapely.intersection(region.boundary, water)))
        margin = drawn.buffer(near)
        shapely.prepare(margin)
        lines = shapely.line_merge(shapely.union_all(pieces[~shapely.covers(margin, pieces)]))
        lines = _without_grazes(lines, drawn, size * _GRAZING_GAP)
        if lines.is_empty:
            continue
        lines = shapely.snap(lines, drawn, near)
        water = shapely.make_valid(shapely.snap(water, lines, near), method="structure")
        borders = shapely.union_all([shapely.snap(borders, lines, near), lines])
    return water, borders


def _without_grazes(lines: Any, drawn: Any, gap: float) -> Any:
    """The lines, less the stretches that come within `gap` of those drawn and do not cut across."""
    import shapely

    margin = drawn.buffer(gap)
    close = shapely.get_parts(shapely.line_merge(shapely.intersection(lines, margin)))
    meets = shapely.dwithin(close, drawn, gap * 1e-6)
    # A stretch that crosses has the gap to cover on either side.
    grazes = close[~meets | (shapely.length(close) > 2 * gap / np.sin(_GRAZING_ANGLE))]
    if not len(grazes):
        return lines
    return shapely.difference(lines, shapely.union_all(shapely.buffer(grazes, gap * 1e-3)))


def _segments(geometry: Any) -> np.ndarray:
    import shapely

    points, part = shapely.get_coordinates(shapely.get_parts(geometry), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[part[:-1] == part[1:]]


def _constraints(
    water: Any, borders: Any, size: float, fine: float
) -> tuple[np.ndarray, np.ndarray]:
    """The points and segments that the triangles must keep."""
    import shapely

    pieces = shapely.linestrings(_segments(shapely.union_all([water.boundary, borders])))
    middles = shapely.centroid(pieces)
    shore = water.boundary
    shapely.prepare(shore)
    spacing = np.where(shapely.dwithin(shore, middles, fine / 100), fine, size)
    ends = _segments(shapely.segmentize(pieces, spacing * 1.1))
    points, index = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    segments = index.reshape(-1, 2)
    return points, segments[segments[:, 0] != segments[:, 1]]


def _seeds(water: Any, lines: Any, size: float, fine: float) -> np.ndarray:
    """Points of a triangular lattice, which doubles in density step by step towards the shore."""
    import shapely
    from scipy.spatial import KDTree

    def distance_to(geometry: Any) -> Any:
        tree = KDTree(shapely.get_coordinates(shapely.segmentize(geometry, fine / 2)))
        return lambda points, limit: tree.query(points, distance_upper_bound=limit)[0]

    to_shore, to_lines = distance_to(water.boundary), distance_to(lines)
    shapely.prepare(water)
    basis = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
    low, high = np.reshape(water.bounds, (2, 2))
    # Start from a lattice as coarse as the whole outline, and halve it only where it is needed.
    spacing = size * 2 ** max(0, np.ceil(np.log2((high - low).max() / size)))
    nodes = np.mgrid[-2:3, -2:3].reshape(2, -1).T
    seeds = [np.empty((0, 2))]
    while spacing > fine / np.sqrt(2):
        points = (low + high) / 2 + spacing * nodes @ basis
        band = np.inf if spacing >= size else (2 * spacing - fine) / _GRADING
        gap = to_shore(points, band + spacing if spacing < size else spacing)
        wet = shapely.contains_xy(water, *points.T)
        if spacing <= size:
            new = wet & (gap < band) & (nodes % 2).any(axis=1) if spacing < size else wet
            seeds.append(points[new][np.isinf(to_lines(points[new], 0.65 * spacing))])
        parents = nodes[(gap < spacing) | (wet & (gap <= band))]
        children = (2 * parents[:, None] + _NEIGHBOURHOOD).reshape(-1, 2)
        spacing /= 2
        if spacing > fine / np.sqrt(2):
            nodes = np.unique(children @ [1, 1j]).view(float).reshape(-1, 2).astype(int)
    return np.concatenate(seeds)


def _triangulate(
    points: np.ndarray, segments: np.ndarray, water: Any, size: float, fine: float
) -> tuple[np.ndarray, np.ndarray]:
    """A constrained Delaunay triangulation, refined by Ruppert's method."""
    import pythoncdt as cdt

    mesher: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )

    mesher.insert_vertices(np.ascontiguousarray(points))
    mesher.insert_edges(np.ascontiguousarray(segments, np.uintc))
    land = _land(mesher, water)
    for criterion, threshold in (
        (cdt.RefinementCriterion.LARGEST_AREA, 1.5 * _EQUILATERAL * size**2),
        (cdt.RefinementCriterion.SMALLEST_ANGLE, _MIN_ANGLE),
    ):
        mesher.refine_triangles(10 * len(points) + 1000, criterion, threshold, land, fine / 50)
    mesher.finalize_triangulation(land)
    return _arrays(mesher)


def _arrays(mesher: Any) -> tuple[np.ndarray, np.ndarray]:
    vertices = mesher.vertices_array()
    return np.c_[vertices["x"], vertices["y"]], mesher.triangles_array()["vertices"]


def _land(mesher: Any, water: Any) -> set[int]:
    """The triangles outside the water.

    A sliver along a straight shore has its middle on the shore, so each patch that the segments
    enclose is judged as a whole, by its largest triangle.
    """
    import shapely
    from scipy.sparse import coo_array, csgraph

    points, triangles = _arrays(mesher)
    sides = facets_of(triangles)
    fixed = np.array([(edge.v1, edge.v2) for edge in mesher.fixed_edges_iter()])
    free = np.flatnonzero(match(sides, fixed) < 0)
    links = (free // 3, match(sides[free], sides) // 3)
    graph = coo_array((np.ones(len(free)), links), shape=(len(triangles),) * 2)
    patches = csgraph.connected_components(graph, directed=False)[1]
    by_size = np.argsort(-measures(points[triangles]))
    largest = by_size[np.unique(patches[by_size], return_index=True)[1]]
    wet = shapely.contains_xy(water, *points[triangles[largest]].mean(axis=1).T)
    return set(np.flatnonzero(~wet[patches]).tolist())
