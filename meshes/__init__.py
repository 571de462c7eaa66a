"""Habitat geometry: boxes, mesh files, outlines and rasters, all ending in one `Mesh` type."""

from meshes import files, text
from meshes.boxes import box
from meshes.coverage import shares
from meshes.errors import MeshError, MeshWarning
from meshes.mesh import Mesh
from meshes.unstructured import from_cells

__all__ = ["Mesh", "MeshError", "MeshWarning", "box", "files", "from_cells", "shares", "text"]
