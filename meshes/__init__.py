"""Habitat geometry: boxes, mesh files, outlines and rasters, all ending in one `Mesh` type."""

from meshes import plot
from meshes.boxes import box
from meshes.coverage import shares as shares
from meshes.errors import MeshError, MeshWarning
from meshes.field_data import FieldData, read_field
from meshes.fipy_meshes import from_fipy
from meshes.geojson import to_geojson
from meshes.mesh import Mesh
from meshes.mesh_files import read, save
from meshes.outlines import outline
from meshes.pixels import raster
from meshes.rasters import bathymetry
from meshes.refining import refine
from meshes.series import VtkSeries, read_series
from meshes.shapes import Shape, read_shape
from meshes.unstructured import from_cells

__all__ = [
    "FieldData",
    "Mesh",
    "MeshError",
    "MeshWarning",
    "Shape",
    "VtkSeries",
    "bathymetry",
    "box",
    "from_cells",
    "from_fipy",
    "outline",
    "plot",
    "raster",
    "read",
    "read_field",
    "read_series",
    "read_shape",
    "refine",
    "save",
    "to_geojson",
]
