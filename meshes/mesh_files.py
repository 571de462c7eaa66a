"""Reading and saving habitats."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from meshes import archive, msh, other_formats
from meshes.contents import Contents, build
from meshes.errors import MeshError, reading
from meshes.files import atomic_write, existing
from meshes.mesh import Mesh
from meshes.projection import LONLAT, Projection, check_degrees, convert, coordinate_system
from meshes.vtu import Encoder


def read(path: str | Path, scale: float = 1, crs: str | None = None) -> Mesh:
    """A habitat from a Gmsh file, any other that meshio reads, or a .npz that `save` wrote.

    `scale` multiplies the coordinates. With a `crs` ("EPSG:4326" for longitude and latitude) the
    mesh is put on the globe, in km.
    """
    path = existing(path)
    if not 0 < scale < np.inf:
        raise MeshError(f"`scale` must be a positive number, not {scale!r}.")
    if crs and scale != 1:
        raise MeshError("Leave out `scale`: with a `crs` the mesh comes out in km.")
    with reading(path, "a mesh"):
        if path.suffix.lower() == ".npz":
            if crs or scale != 1:
                raise MeshError("a saved habitat is complete. Leave out `scale` and `crs`.")
            return archive.unpack(path)
        contents = _contents(path)
        if not crs:
            return replace(
                build(replace(contents, points=contents.points * scale)), scale=float(scale)
            )
        lonlat = convert(contents.points[:, :2], coordinate_system(crs), LONLAT)
        check_degrees(lonlat[:, 0], lonlat[:, 1], "Give the right `crs`.")
        if any(block.dimension == 3 for block in contents.blocks):
            raise MeshError("only a flat mesh can be put on the globe. Leave out `crs`.")
        projection = Projection.around(lonlat)
        return build(replace(contents, points=projection.to_plane(lonlat))).on_globe(projection)


def _contents(path: Path) -> Contents:
    if not path.stat().st_size:
        raise MeshError("the file is empty.")
    if path.suffix.lower().startswith(".msh"):
        content = path.read_bytes()
        if not content.startswith(b"("):  # which marks the .msh of ANSYS
            return msh.parse(content)
    return other_formats.load(path)


def save(mesh: Mesh, path: str | Path) -> None:
    """Save a habitat whole as .npz, or its cells, fields and groups as .vtu for other programs."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".vtu"):
        raise MeshError(f"{path}: a habitat is saved as .npz or .vtu.")
    if not Path(path).parent.is_dir():
        raise MeshError(f"{path}: there is no such folder to save it in.")
    if suffix == ".npz":
        atomic_write(path, archive.pack(mesh))
    else:
        atomic_write(path, Encoder(mesh.cells).encode({**mesh.groups, **mesh.fields}))
