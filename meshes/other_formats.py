"""The only module that uses meshio."""

import io
import re
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from meshes.contents import KINDS, Block, Contents, components
from meshes.errors import MeshError
from meshes.text import decode

_TAGS = re.compile(r"physical|:ref$|entityids|tags?$|material|region|group|zone|domain", re.I)
_MAX_GROUPS = 256
_BOOKKEEPING = ("gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities")


def load(path: Path) -> Contents:
    mesh = _read(path)
    names = {
        (int(entry[1]), int(entry[0])): name
        for name, entry in mesh.field_data.items()
        if np.shape(entry) == (2,) and np.asarray(entry).dtype.kind in "iu"
    }
    data = {name: each for name, each in mesh.cell_data.items() if name not in _BOOKKEEPING}
    tags = _tag_array(data)
    blocks = []
    for index, cells in enumerate(mesh.cells):
        kind, nodes = _corners(cells.type, np.asarray(cells.data))
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(mesh.points):
            raise MeshError("a cell uses a point that the file lacks. Mesh it again.")
        block = Block(kind, nodes.astype(np.int64))
        for name, values in data.items():
            if not (name == tags and _TAGS.search(name)):
                block.fields.update(components(name, values[index]))
        for tag in np.unique(data[tags][index]).tolist() if tags else ():
            for key in filter(None, [names.get((block.dimension, tag)), str(int(tag))]):
                block.groups[key] = np.ravel(data[tags][index]) == tag
        for name, members in mesh.cell_sets.items():
            if name not in _BOOKKEEPING and index < len(members) and members[index] is not None:
                block.groups[name] = np.isin(np.arange(len(nodes)), members[index])
        blocks.append(block)
    fields: dict[str, np.ndarray] = {}
    for name, values in mesh.point_data.items():
        if name not in _BOOKKEEPING:
            fields |= components(name, values)
    return Contents(np.asarray(mesh.points, float), blocks, fields)


def _read(path: Path) -> Any:
    import meshio

    if not any(path.name.lower().endswith(suffix) for suffix in meshio.extension_to_filetypes):
        raise MeshError(
            "its name does not end like a mesh file's (.msh, .vtu, .vtk, .xdmf, ...). "
            "Give polygons as `outline` and a raster as `bathymetry`."
        )
    chatter = io.StringIO()
    # meshio prints its complaints and then exits the program.
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(chatter),
        redirect_stderr(chatter),
    ):
        try:
            mesh = meshio.read(_as_utf8(path, Path(folder)))
        except SystemExit:
            raise ValueError("its content does not match its name") from None
    if "cannot handle" in chatter.getvalue():
        raise MeshError("it has kinds of cell that cannot be read. Save it as triangles.")
    return mesh


def _as_utf8(path: Path, folder: Path) -> Path:
    """The file itself, or a plain copy if it is text in another encoding."""
    content = path.read_bytes()
    if re.search(rb'\nBINARY\s|encoding="raw"|format binary|Format="HDF"', content):
        return path
    try:
        text = re.sub(r"^<\?xml[^>]*>", '<?xml version="1.0"?>', decode(content)).encode()
    except MeshError:
        return path
    if text == content or path.suffix.lower() in (".node", ".ele"):  # TetGen's come in pairs
        return path
    (folder / path.name).write_bytes(text)
    return folder / path.name


def _tag_array(data: dict[str, list[np.ndarray]]) -> str:
    """The cell data that numbers the groups: whole numbers, by preference under a telling name."""
    for name in sorted(data, key=lambda name: not _TAGS.search(name)):
        values = np.concatenate([np.ravel(each) for each in data[name]])
        whole = values.dtype.kind in "iu" or (_TAGS.search(name) and (values % 1 == 0).all())
        single = len(values) == sum(map(len, data[name]))
        if whole and single and len(np.unique(values)) <= _MAX_GROUPS:
            return name
    return ""


def _corners(name: str, nodes: np.ndarray) -> tuple[str, np.ndarray]:
    if name == "pixel":
        return "quad", nodes[:, [0, 1, 3, 2]]
    if name.startswith("polygon") and nodes.shape[1] in (3, 4):
        return ("triangle", "quad")[nodes.shape[1] - 3], nodes
    for kind, (_, corners) in KINDS.items():
        if kind in name.lower().replace("curve", "line"):
            return kind, nodes[:, :corners]
    raise MeshError(f"it has cells of the kind '{name}'. Save it as triangles or tetrahedra.")
