"""The water of a bathymetry file."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshes.errors import MeshError, MeshWarning, reading
from meshes.files import existing
from meshes.gridded import Gridded, pick_by_name, read_gridded
from meshes.mesh import Mesh
from meshes.names import plain
from meshes.pixels import raster, subdivided
from meshes.projection import LONLAT, may_be_degrees

_SAMPLE = "topobathy.npz"
_HEIGHTS = ("elevation", "elev", "topo", "topography", "altitude", "height", "z")
_DEPTHS = ("depth", "deptho", "bathymetry", "bathy", "h")
_UNDECLARED_FILLS = (-9999, -32767, -32768, -99999, 32767, 99999)


def source(path: str | Path) -> Path:
    """The file that `bathymetry` reads: matplotlib's Salish Sea stands in for topobathy.npz."""
    if Path(path).name == _SAMPLE and not Path(path).exists():
        import matplotlib

        return existing(Path(matplotlib.get_data_path(), "sample_data", _SAMPLE))
    return existing(path)


def bathymetry(
    path: str | Path,
    variable: str | None = None,
    positive: str | None = None,
    subdivide: int = 1,
    min_depth: float = 0,
    window: Sequence[Sequence[float]] | None = None,
    crs: str | None = None,
) -> Mesh:
    """The water of a NetCDF, GeoTIFF or .npz raster, with the field `depth`.

    `positive` is "up" for elevations and "down" for depths; by default the file decides.
    `window` is [[west, east], [south, north]] in the file's coordinates, and `subdivide` cuts each
    pixel into that many cells each way. "topobathy.npz" is the Salish Sea that matplotlib ships.
    """
    path = source(path)
    if positive not in (None, "up", "down"):
        raise MeshError(f'`positive` is "up" (elevations) or "down" (depths), not {positive!r}.')
    if window is not None and [np.shape(span) for span in window] != [(2,), (2,)]:
        raise MeshError("`window` is [[west, east], [south, north]].")

    def pick(names: list[str]) -> str:
        likely = [name for name in names if plain(name) in _HEIGHTS + _DEPTHS]
        return pick_by_name(variable, "variable")(likely if likely and not variable else names)

    with reading(path, "a raster"):
        data = read_gridded(path, pick, crs, window)
        if data.scattered:
            raise MeshError(
                "its values are not on straight rows and columns. Regrid it, or use it as a field "
                "on an `outline`."
            )
        if len(data.axes) != 2 or len(data.values) > 1:
            raise MeshError(f"'{data.name}' must be a single map, without times or levels.")
        values = np.where(np.isin(data.values[0], _UNDECLARED_FILLS), np.nan, data.values[0])
        depth = values if (positive or _direction(data, values)) == "down" else -values
        if not (water := depth > min_depth).any():
            raise MeshError(
                f"no pixel of '{data.name}' is deeper than {min_depth:g}. Check `min_depth`, and "
                'set `positive` to "up" for elevations or "down" for depths.'
            )
        x, y = (axis / 1000 if data.in_metres and not data.crs else axis for axis in data.axes)
        mesh = raster(x, y, water, {"depth": depth}, data.crs)
        if data.in_metres and not data.crs:
            note = "The file's x and y, in metres, are here in km."
            mesh = replace(mesh, scale=0.001, notes=(note,))
        elif not data.crs and path.suffix != ".npz" and may_be_degrees(mesh.centres):
            note = (
                f"{path.name} has no coordinate system, so its x and y are used as lengths. If "
                f'they are degrees, give crs = "{LONLAT}".'
            )
            mesh = replace(mesh, notes=(note,))
        return mesh if subdivide == 1 else subdivided(mesh, subdivide)


def _direction(data: Gridded, values: np.ndarray) -> str:
    """Whether the values count up or down: by what the file says, or else by their signs."""
    if (stated := str(data.attributes.get("positive", "")).lower()) in ("up", "down"):
        return stated
    above, below = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
    words = " ".join(str(data.attributes.get(key, "")) for key in ("standard_name", "long_name"))
    words = f"{data.name} {words}".lower()
    if not below:
        high = any(word in words for word in ("elev", "topo", "altitude", "height"))
        return "up" if high and "depth" not in words else "down"
    if not above or (plain(data.name) in _HEIGHTS and "depth" not in words):
        return "up"
    guess = "down" if "depth" in words else "up"
    warnings.warn(
        f"'{data.name}' has both signs and does not say which is water. Its "
        f"{'positive' if guess == 'down' else 'negative'} values are taken as water; set "
        f'`positive = "{guess}"` to confirm that, or the other way to correct it.',
        MeshWarning,
        stacklevel=3,
    )
    return guess
