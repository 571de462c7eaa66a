"""Fields from files: tables of points, rasters, and the data in mesh files."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from meshes import gridded, raster_files, stations
from meshes.dates import seconds
from meshes.errors import MAX_VALUES, MeshError, MeshWarning, check_size, reading
from meshes.extents import is_unscaled, overlap, share_within, unscaled_note
from meshes.files import existing
from meshes.mesh import Mesh
from meshes.mesh_files import read
from meshes.names import choose
from meshes.projection import LONLAT, check_degrees, convert, coordinate_system, may_be_degrees
from meshes.rasters import source
from meshes.sampling import Lattice, OnMesh, Stations, without_fills
from meshes.shapes import LOCAL, describe_miss
from meshes.tables import parse_table
from meshes.text import read_text

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xyz", "")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_SECONDS |= {"month": 2629800, "year": 31557600}  # of 365.25 days


@dataclass(frozen=True, eq=False)
class FieldData:
    """Values in their file's coordinates, ready to be sampled on any habitat."""

    path: Path
    name: str
    source: Lattice | Stations | OnMesh
    times: np.ndarray | None = None
    crs: str | None = None  # None if the file does not say
    local: bool = False  # whether the user says that the coordinates are the habitat's own

    def sample(
        self, mesh: Mesh, points: np.ndarray | None = None
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """The times or None, and the values (times, points) or (points,) at the habitat's centres.

        Points beyond the data's cover get its nearest value, and a warning with their count.
        """
        with reading(self.path, "data"):
            wanted = mesh.centres if points is None else points
            count = len(wanted) * (1 if self.times is None else len(self.times))
            check_size(count, "Give the data at fewer times.", MAX_VALUES)
            placed = replace(self, crs=LONLAT) if self._is_in_degrees(mesh) else self
            values, uncovered = placed._sample(mesh, wanted)
            if uncovered.all() and points is None:
                placed._check_overlap(mesh)
        if uncovered.any():
            changing = isinstance(self.source, Stations) and len(self.source.places) > 1
            warnings.warn(
                f"{self.path.name}: {uncovered.sum()} of {len(wanted)} "
                f"{'cells' if points is None else 'points'} lie outside the cover of "
                f"'{self.name}', and take its nearest value."
                + (" Each of its times is a map of its own." if changing else ""),
                MeshWarning,
                stacklevel=2,
            )
        if self.times is None or len(self.times) == 1:
            return None, values[0]
        return self.times, values

    def _is_in_degrees(self, mesh: Mesh) -> bool:
        """Whether a bare x and y fit a habitat on the globe better as degrees than as its km."""
        corners = self.source.corners
        placed = isinstance(self.source, OnMesh) and self.source.mesh.projection
        if self.crs or self.local or placed or not (mesh.projection and may_be_degrees(corners)):
            return False
        as_degrees = share_within(corners, replace(self, crs=LONLAT)._own(mesh, mesh.centres))
        degrees = as_degrees > share_within(corners, mesh.centres)
        if as_degrees:
            warnings.warn(
                f"{self.path.name}: its x and y are taken as "
                + ("longitude and latitude" if degrees else "the habitat's own, in km")
                + f'. Say which they are, with crs = "{LONLAT}" or "{LOCAL}".',
                MeshWarning,
                stacklevel=3,
            )
        return degrees

    def _is_unscaled(self, mesh: Mesh) -> bool:
        return not self.local and is_unscaled(self.source.corners, mesh)

    def _sample(self, mesh: Mesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data, dimension = self.source, self.source.corners.shape[1]
        if dimension > mesh.dimension:
            raise MeshError(
                f"it has {dimension} coordinates and the habitat {mesh.dimension}. Remove or "
                f"rename its {'xyz'[dimension - 1]}."
            )
        if isinstance(data, Stations) and self.crs and mesh.projection:
            # In the habitat's plane, near means near: in degrees it does not.
            lonlat = (convert(places, self.crs, LONLAT) for places in data.places)
            data = replace(data, places=tuple(map(mesh.projection.to_plane, lonlat)))
            return data.sample(points)
        if self.crs and not mesh.projection:
            warnings.warn(
                f"{self.path.name} is on the globe and the habitat is not, so its coordinates are "
                "taken as x and y. Give the mesh a `crs` if that is wrong.",
                MeshWarning,
                stacklevel=3,
            )
        elif not (self.crs or isinstance(data, OnMesh)) and self._is_unscaled(mesh):
            warnings.warn(unscaled_note(self.path.name, mesh), MeshWarning, stacklevel=3)
        return data.sample(self._own(mesh, points[:, :dimension]))

    def _own(self, mesh: Mesh, points: np.ndarray) -> np.ndarray:
        """A habitat's points in the data's coordinates."""
        corners = self.source.corners
        if isinstance(self.source, OnMesh) and self.source.mesh.projection and mesh.projection:
            return self.source.mesh.projection.to_plane(mesh.projection.to_lonlat(points))
        if not (self.crs and mesh.projection):
            return points / mesh.scale if self._is_unscaled(mesh) else points
        points = convert(mesh.projection.to_lonlat(points), LONLAT, self.crs)
        if self.crs == LONLAT:
            middle = (corners[:, 0].min() + corners[:, 0].max()) / 2
            points[:, 0] -= 360 * np.round((points[:, 0] - middle) / 360)
        return points

    def _check_overlap(self, mesh: Mesh) -> None:
        """A few stations may surround no cell; data that is somewhere else is a mistake."""
        corners = self.source.corners
        habitat = self._own(mesh, mesh.cells.points[:, : corners.shape[1]])
        if not overlap(corners, habitat):
            miss = describe_miss(mesh, corners, self.crs or LOCAL)
            raise MeshError(f"'{self.name}' {miss}")


def read_field(
    path: str | Path,
    column: str | None = None,
    crs: str | None = None,
    time_unit: str | None = None,
) -> FieldData:
    """A column of a CSV table, a variable of a raster, or an array of a mesh file.

    `crs` says where coordinates called x and y are on the globe, or is "local" for the habitat's
    own. Times that are numbers are the model's. Dates count from the first, in `time_unit`:
    "days", "years" and so on.
    """
    if crs == LOCAL:
        return replace(read_field(path, column, None, time_unit), crs=None, local=True)
    path = source(path) if Path(path).suffix == ".npz" else existing(path)
    suffix = path.suffix.lower()
    with reading(path, "data"):
        crs = crs and coordinate_system(crs)
        if suffix in _TABLES:
            return _from_table(path, column, crs, time_unit)
        if suffix in raster_files.SUFFIXES:
            return _from_raster(path, column, crs, time_unit)
        if suffix in (".xls", ".xlsx", ".ods"):
            raise MeshError("save the sheet as CSV.")
        mesh = read(path, crs=crs)
        name = choose(column, [key for key in mesh.fields if key not in ("lon", "lat")], "column")
        if not np.isfinite(mesh.fields[name]).any():
            raise MeshError(f"'{name}' holds no numbers.")
        return FieldData(path, name, OnMesh(mesh, mesh.fields[name]))


def _from_table(path: Path, column: str | None, crs: str | None, unit: str | None) -> FieldData:
    table = parse_table(read_text(path))
    value, roles = stations.columns(table, column)
    clock = None
    when = roles.pop("t", None)
    if when and stations.is_series(table, when, list(roles.values())):
        if table.holds_dates(when):
            clock = _elapsed(path, seconds(table.column(when), table.lines), "second", unit, "day")
        else:
            clock = table.numbers(when)
    data, times = stations.arrange(table, value, list(roles.values()), clock)
    crs = crs or (LONLAT if "lon" in roles else None)
    if crs and len(roles) != 2:
        raise MeshError("a `crs` needs exactly the coordinates x and y.")
    if crs == LONLAT:
        lon, lat = data.corners.T
        check_degrees(lon, lat, "Call the columns x and y, and give their `crs`.")
        if isinstance(data, Lattice) and np.diff(data.axes[0]).max() > 180:  # over the date line
            order = np.argsort(data.axes[0] % 360)
            data = Lattice(
                (data.axes[0][order] % 360, data.axes[1]), data.values[..., order], False
            )
    return FieldData(path, value, data, times, crs)


def _from_raster(path: Path, column: str | None, crs: str | None, unit: str | None) -> FieldData:
    data = gridded.read_gridded(path, gridded.pick_by_name(column, "column"), crs)
    values, times = without_fills(data.values, data.name), data.times
    kept = np.isfinite(values).reshape(len(values), -1).any(axis=1)
    if not kept.any():
        raise MeshError(f"'{data.name}' holds only fill values.")
    if times is not None:
        stored, since, _ = data.time_units.lower().partition(" since ")
        if since:
            times = _elapsed(path, times - times[0], stored, unit, stored)
        if not kept.all():
            message = f"{path.name}: {(~kept).sum()} times without any value are skipped."
            warnings.warn(message, MeshWarning, stacklevel=3)
        times = times[kept]
    if not data.scattered:
        lattice = Lattice(data.axes, values[kept], pixels=True)
        return FieldData(path, data.name, lattice, times, data.crs)
    places = np.stack(data.axes, axis=1)
    known = np.isfinite(values[kept]) & np.isfinite(places).all(axis=1)
    layers = tuple(layer[mask] for layer, mask in zip(values[kept], known, strict=True))
    points = Stations(tuple(places[mask] for mask in known), layers)
    return FieldData(path, data.name, points, times, data.crs)


def _elapsed(
    path: Path, times: np.ndarray, stored: str, unit: str | None, usual: str
) -> np.ndarray:
    """Times from the first date, in the model's unit."""
    if unit is None and np.ptp(times) > 0:
        warnings.warn(
            f"{path.name}: its dates are counted in {usual.removesuffix('s')}s from the first, "
            "which is t = 0. Set `time_unit` to the model's unit of time.",
            MeshWarning,
            stacklevel=4,
        )
    if (unit or usual) == stored:
        return times
    lengths = [
        _SECONDS.get(name.strip().lower().removesuffix("s")) for name in (stored, unit or usual)
    ]
    if not (lengths[0] and lengths[1]):
        raise MeshError(f"cannot turn {stored} into {unit}. The units are {'s, '.join(_SECONDS)}s.")
    return times * lengths[0] / lengths[1]
