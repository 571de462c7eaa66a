"""Habitat geometry."""

from meshes.errors import MeshError, MeshWarning
from meshes.mesh import Mesh

__all__ = ["Mesh", "MeshError", "MeshWarning"]
