"""From the globe to a plane in kilometres, with equal area."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from meshes.errors import MeshError

LONLAT = "OGC:CRS84"
_RADIUS, _ECCENTRICITY_SQUARED = 6378.137, 6.69437999014e-3  # WGS84


@dataclass(frozen=True)
class Projection:
    """An equal-area projection of WGS84 about a centre."""

    lon: float
    lat: float
    kind: str = "laea"  # Lambert's azimuthal; or "cea", his cylindrical, for whole oceans

    @classmethod
    def around(cls, lonlat: np.ndarray) -> "Projection":
        """The projection centred on these points, which may straddle the date line."""
        lon = np.unique(lonlat[:, 0] % 360)
        gaps = np.diff(lon, append=lon[0] + 360)
        span = 360 - gaps.max()
        middle = lon[(gaps.argmax() + 1) % len(lon)] + span / 2
        lat = (lonlat[:, 1].min() + lonlat[:, 1].max()) / 2
        wide = span * np.cos(np.radians(np.abs(lonlat[:, 1]).min())) > 150
        return cls(float(180 - (180 - middle) % 360), float(lat), "cea" if wide else "laea")

    @property
    def definition(self) -> str:
        """As a PROJ string, which GIS programs accept."""
        latitude = "lat_0" if self.kind == "laea" else "lat_ts"
        return f"+proj={self.kind} +lon_0={self.lon} +{latitude}={self.lat} +datum=WGS84 +units=km"

    def to_plane(self, lonlat: np.ndarray) -> np.ndarray:
        # Round-off must not carry a point on the map's edge over to the other side.
        east = (self.unwrap(lonlat[..., 0]) - self.lon).clip(-180 + 1e-10, 180 - 1e-10)
        return np.stack(_projector(self.definition)(self.lon + east, lonlat[..., 1]), axis=-1)

    def to_lonlat(self, points: np.ndarray) -> np.ndarray:
        lon, lat = _projector(self.definition)(points[..., 0], points[..., 1], inverse=True)
        return np.stack([self.unwrap(lon), lat], axis=-1)

    def unwrap(self, lon: np.ndarray) -> np.ndarray:
        """Longitudes within 180° of the centre, so that they do not jump inside the habitat."""
        return lon - 360 * np.round((lon - self.lon) / (360 + 1e-6))


def convert(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Points (..., 2) in another coordinate system; east always comes before north."""
    if source == target:
        return points
    return np.stack(_transformer(source, target).transform(points[..., 0], points[..., 1]), -1)


def coordinate_system(name: Any) -> str:
    """A checked coordinate system; LONLAT for any spelling of WGS84 degrees."""
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise MeshError(
            f"'{str(name)[:80]}' is not a known coordinate system. Give one such as 'EPSG:32633'."
        ) from None
    if not (system.is_geographic or system.is_projected):
        raise MeshError(f"The coordinate system '{system.name}' does not say where on Earth it is.")
    return LONLAT if system.to_2d().equals(LONLAT, ignore_axis_order=True) else system.to_wkt()


def may_be_degrees(points: np.ndarray) -> bool:
    """Whether all the points could be pairs of longitude and latitude."""
    return points.shape[1] == 2 and bool((np.abs(points) <= (360, 90)).all())


def check_degrees(lon: np.ndarray, lat: np.ndarray, remedy: str) -> None:
    """Refuse numbers that cannot be longitudes and latitudes."""
    east, north = np.abs(lon).max(), np.abs(lat).max()
    if east <= 360.5 and north <= 90:
        return
    if east <= 90 and north <= 360:
        raise MeshError(
            f"a latitude is {lat.flat[np.abs(lat).argmax()]:g}, beyond 90°, so longitude and "
            "latitude seem to be swapped. Exchange them: longitude (east) is x and comes first."
        )
    raise MeshError(f"coordinates as large as {max(east, north):g} are not degrees. {remedy}")


def in_space(lonlat: np.ndarray) -> np.ndarray:
    """Earth-centred positions in km. Between near points, their distance is the true one."""
    lon, lat = np.radians(lonlat[..., 0]), np.radians(lonlat[..., 1])
    radius = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    ring, height = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), height], axis=-1)


@lru_cache(maxsize=16)
def _projector(definition: str) -> Any:
    import pyproj

    return pyproj.Proj(definition)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)
