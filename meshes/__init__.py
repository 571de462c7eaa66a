"""Habitat geometry: boxes, mesh files, outlines and rasters, all ending in one `Mesh` type."""

from meshes import files, plot, text
from meshes.boxes import box
from meshes.coverage import shares
from meshes.errors import MeshError, MeshWarning
from meshes.mesh import Mesh
from meshes.rasters import bathymetry, raster
from meshes.series import VtkSeries, read_series
from meshes.unstructured import from_cells

__all__ = [
    "Mesh",
    "MeshError",
    "MeshWarning",
    "VtkSeries",
    "bathymetry",
    "box",
    "files",
    "from_cells",
    "plot",
    "raster",
    "read_series",
    "shares",
    "text",
]
