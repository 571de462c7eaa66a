"""VTK's XML format for unstructured grids."""

import re
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from html import escape
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from meshes.cells import Cells
from meshes.errors import MeshError

_CELL_TYPES = {"line": 3, "triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12}
_NUMBER_TYPES = {"<f8": "Float64", "<i4": "Int32", "u1": "UInt8"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WHITESPACE = {code: f"&#{code};" for code in (9, 10, 13)}  # bare, XML would make them spaces
_HEADER_LENGTH = 44  # four 64-bit numbers in base 64


class Encoder:
    """Turns fields into the content of a .vtu file. The geometry is compressed only once."""

    def __init__(self, cells: Cells) -> None:
        blocks = cells.blocks.values()
        counts = [len(block) for block in blocks]
        points = np.pad(cells.points, [(0, 0), (0, 3 - cells.points.shape[1])])
        connectivity = np.concatenate([block.ravel() for block in blocks])
        offsets = np.repeat([block.shape[1] for block in blocks], counts).cumsum()
        types = np.repeat([_CELL_TYPES[kind] for kind in cells.blocks], counts)
        self._size = len(points) if cells.nodal else sum(counts)
        self._section = "PointData" if cells.nodal else "CellData"
        self._geometry = b"".join(
            [
                b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(points), sum(counts)),
                b"<Points>\n",
                _array("Points", points, "<f8", 'NumberOfComponents="3" ', level=1),
                b"</Points>\n<Cells>\n",
                _array("connectivity", connectivity, "<i4", level=1),
                _array("offsets", offsets, "<i4", level=1),
                _array("types", types, "u1", level=1),
                b"</Cells>\n",
            ]
        )

    def encode(self, fields: Mapping[str, ArrayLike], time: float | None = None) -> bytes:
        parts = [
            b'<?xml version="1.0" encoding="UTF-8"?>\n'
            b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
            b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
        ]
        if time is not None:
            stamp = _array("TimeValue", np.array([time]), "<f8", 'NumberOfTuples="1" ')
            parts += [b"<FieldData>\n", stamp, b"</FieldData>\n"]
        shown = f" Scalars={_quoted(next(iter(fields)))}" if fields else ""
        parts += [self._geometry, f"<{self._section}{shown}>\n".encode()]
        for name, values in fields.items():
            if np.shape(values) not in [(), (self._size,)]:
                raise MeshError(
                    f"The field '{name}' has the shape {np.shape(values)}, but the mesh has "
                    f"{self._size:,} control volumes."
                )
            parts.append(_array(name, np.broadcast_to(values, self._size), "<f8"))
        parts.append(f"</{self._section}>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n".encode())
        return b"".join(parts)


def decode(content: bytes) -> dict[str, np.ndarray]:
    """The fields of a file that `Encoder` made."""
    piece = next(ElementTree.fromstring(content).iter("Piece"))
    fields = {}
    for array in piece.findall("PointData/DataArray") + piece.findall("CellData/DataArray"):
        packed = b64decode((array.text or "")[_HEADER_LENGTH:])
        fields[array.attrib["Name"]] = np.frombuffer(zlib.decompress(packed), "<f8").copy()
    return fields


def _array(name: str, values: np.ndarray, kind: str, extra: str = "", level: int = 0) -> bytes:
    """One zlib block. Fields stay at level 0: their digits are slow to pack and gain little."""
    raw = np.ascontiguousarray(values, kind)
    packed = zlib.compress(raw.data, level)
    header = np.array([1, raw.nbytes, raw.nbytes, len(packed)], "<u8").tobytes()
    tag = f'<DataArray type="{_NUMBER_TYPES[kind]}" Name={_quoted(name)} {extra}format="binary">'
    return b"".join([tag.encode(), b64encode(header), b64encode(packed), b"</DataArray>\n"])


def _quoted(name: str) -> str:
    return '"' + escape(_NOT_XML.sub("\ufffd", name)).translate(_WHITESPACE) + '"'
