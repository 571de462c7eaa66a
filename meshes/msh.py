"""Gmsh's MSH 2 and 4.1, text and binary.

meshio fails on partly tagged files saved with Mesh.SaveAll, and keeps only one of a cell's
groups, so these are read here.
"""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from meshes.contents import KINDS, Block, Contents, components
from meshes.errors import MeshError, MeshWarning, check_size
from meshes.text import decode

# For each kind of cell: Gmsh's type numbers, with the count of nodes of each.
_NODE_COUNTS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64},
    "wedge": {6: 6, 13: 18, 18: 15},
    "pyramid": {7: 5, 14: 14, 19: 13},
}
_TYPES = {code: (kind, n) for kind, counts in _NODE_COUNTS.items() for code, n in counts.items()}
_OPENING = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_BINARY = re.compile(rb"\$MeshFormat\s+[\d.]+ 1 ")

# A run of elements: their type, numbers, node numbers, and a mask for each physical tag.
_Run = tuple[int, np.ndarray, np.ndarray, dict[int, np.ndarray]]


class _Numbers:
    """The numbers of one section, taken in order."""

    def __init__(self, body: bytes, types: dict[str, str] | None) -> None:
        self.types, self.at = types, 0
        self.body = body
        self.words = np.empty(0) if types else np.fromstring(body.strip(), sep=" ")

    def take(self, count: int, kind: str) -> np.ndarray:
        step = np.dtype(self.types[kind]).itemsize if self.types else 1
        start, self.at = self.at, self.at + int(count) * step
        if count < 0 or self.at > len(self.body if self.types else self.words):
            raise MeshError("a section holds less than it announces: the file is damaged.")
        if self.types:
            values = np.frombuffer(self.body, self.types[kind], count, start)
        else:
            values = self.words[start : self.at]
        if kind != "real" and not (np.abs(values) < 2.0**53).all():
            raise MeshError("a count or a tag is not a number: the file is damaged.")
        return values.astype(float if kind == "real" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(1, kind)[0])

    def tagged(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of one whole number and `width` reals."""
        if not self.types:
            rows = self.take(count * (1 + width), "real").reshape(count, 1 + width)
            return np.nan_to_num(rows[:, 0]).clip(-1, 2**53).astype(np.int64), rows[:, 1:]
        layout = np.dtype([("tag", self.types["int"]), ("values", self.types["real"], (width,))])
        records = np.frombuffer(self.body, layout, count, self.at)
        self.at += records.nbytes
        return records["tag"].astype(np.int64), records["values"].astype(float)

    def finish(self) -> None:
        if self.body[self.at :].strip() if self.types else self.at < len(self.words):
            raise MeshError("a section holds more than it announces: the file is damaged.")


def parse(content: bytes) -> Contents:
    if not _BINARY.search(content[:4096]):
        content = decode(content).encode()
    sections = list(_sections(content))
    bodies = dict(sections)
    if "ParametricNodes" in bodies:
        raise MeshError("save it from Gmsh as MSH 4.1, or without parametric coordinates.")
    if missing := [name for name in ("MeshFormat", "Nodes", "Elements") if name not in bodies]:
        raise MeshError(f"it has no ${missing[0]} section: it is cut off, or not a Gmsh mesh.")
    header, _, probe = bodies["MeshFormat"].partition(b"\n")
    version, binary, size = header.decode().split()
    types = None
    if binary == "1":
        end = "<" if probe[0] == 1 else ">"
        types = {"int": f"{end}i4", "size": f"{end}u{size}", "real": f"{end}f8"}
    if version.startswith("2"):
        tags, points = _nodes_2(bodies["Nodes"], types)
        runs = _elements_2(bodies["Elements"], types)
    elif version == "4.1" and "PartitionedEntities" not in bodies:
        tags, points = _nodes_4(_Numbers(bodies["Nodes"], types))
        entities = _entities(_Numbers(bodies["Entities"], types)) if "Entities" in bodies else {}
        runs = _elements_4(_Numbers(bodies["Elements"], types), entities)
    else:
        raise MeshError(f"save it from Gmsh unpartitioned, as MSH 2.2 or 4.1; it is {version}.")

    lines = re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', decode(bodies.get("PhysicalNames", b"")))
    names = {(int(dimension), int(tag)): name for dimension, tag, name in lines}
    data = {
        kind: _views([body for name, body in sections if name == kind], types)
        for kind in ("NodeData", "ElementData")
    }
    blocks, points_by_tag = [], _Index(tags)
    for code, numbers, nodes, physicals in runs:
        kind = _type(code)[0]
        dimension, corners = KINDS[kind]
        if ((indices := points_by_tag(nodes[:, :corners])) < 0).any():
            absent = nodes[:, :corners][indices < 0][0]
            raise MeshError(f"a cell uses node {absent}, which the file lacks. Mesh it again.")
        groups: dict[str, np.ndarray] = {}
        for tag, mask in physicals.items():
            for key in filter(None, [names.get((dimension, tag)), str(tag)]):
                groups[key] = groups.get(key, False) | mask
        blocks.append(Block(kind, indices, groups, _fields(data["ElementData"], numbers)))
    return Contents(points, blocks, _fields(data["NodeData"], tags))


class _Index:
    """Finds tags in a list of them; -1 for one that is absent."""

    def __init__(self, tags: np.ndarray) -> None:
        self.order = np.r_[np.argsort(tags), -1]
        self.tags = np.r_[np.sort(tags), np.iinfo(np.int64).max]
        if not np.diff(self.tags).all():
            raise MeshError("two entries have the same number: the file is damaged.")

    def __call__(self, wanted: np.ndarray) -> np.ndarray:
        at = np.searchsorted(self.tags, wanted)
        return np.where(self.tags[at] == wanted, self.order[at], -1)


_View = tuple[_Index, np.ndarray]  # values by tag


def _sections(content: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    while opening := _OPENING.search(content, at):
        name = opening[1].decode()
        end = content.find(b"$End" + opening[1], opening.end())
        if end < 0:
            raise MeshError(f"it is cut off in its ${name} section. Save or copy it again.")
        yield name, content[opening.end() : end]
        at = end + len(name) + 4


def _type(code: int) -> tuple[str, int]:
    if code not in _TYPES:
        raise MeshError(f"it has cells of Gmsh's type {code}. Mesh it with first-order cells.")
    return _TYPES[code]


def _counted(body: bytes, types: dict[str, str] | None) -> tuple[int, _Numbers]:
    count, _, rest = body.lstrip().partition(b"\n")
    check_size(int(count), "Use a coarser mesh.")
    return int(count), _Numbers(rest, types)


def _nodes_2(body: bytes, types: dict[str, str] | None) -> tuple[np.ndarray, np.ndarray]:
    count, numbers = _counted(body, types)
    nodes = numbers.tagged(count, 3)
    numbers.finish()
    return nodes


def _elements_2(body: bytes, types: dict[str, str] | None) -> list[_Run]:
    left, numbers = _counted(body, types)
    words = numbers.take((len(numbers.body) - 1) // 4 if types else len(numbers.words), "int")
    flat, at = words.tolist(), 0
    starts: dict[tuple[int, int], list[int]] = {}  # where each element begins, by type and tags
    while left > 0 and at + 3 <= len(flat):
        # Text gives each element its number, type and count of tags; binary has a shared header.
        code, count, tags = flat[at : at + 3] if types else (flat[at + 1], 1, flat[at + 2])
        if tags < 0 or not 0 < count <= left:
            break
        width = (1 if types else 3) + tags + _type(code)[1]
        at += 3 if types else 0
        starts.setdefault((code, tags), []).extend(range(at, at + count * width, width))
        at, left = at + count * width, left - count
    if left or at != len(flat):
        raise MeshError("its $Elements section is not as long as it announces: it is damaged.")
    runs = []
    for (code, tags), each in starts.items():
        first = np.array(each)
        after = first + (1 if types else 3)
        physical = words[after] * (tags > 0)
        masks = {int(tag): physical == tag for tag in np.unique(physical) if tag}
        nodes = words[after[:, None] + tags + np.arange(_type(code)[1])]
        runs.append((code, words[first], nodes, masks))
    return runs


def _entities(numbers: _Numbers) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each (dimension, entity)."""
    physicals = {}
    for dimension, count in enumerate(numbers.take(4, "size")):
        for _ in range(count):
            entity = numbers.one("int")
            numbers.take(6 if dimension else 3, "real")
            physicals[dimension, entity] = np.abs(numbers.take(numbers.one("size"), "int")).tolist()
            if dimension:
                numbers.take(numbers.one("size"), "int")
    return physicals


def _nodes_4(numbers: _Numbers) -> tuple[np.ndarray, np.ndarray]:
    blocks, total = numbers.take(4, "size")[:2]
    check_size(total, "Use a coarser mesh.")
    tags, points = [np.empty(0, int)], [np.empty((0, 3))]
    for _ in range(blocks):
        dimension, _, parametric = numbers.take(3, "int")
        count, width = numbers.one("size"), 3 + dimension * bool(parametric)
        tags.append(numbers.take(count, "size"))
        points.append(numbers.take(count * width, "real").reshape(count, width)[:, :3])
    numbers.finish()
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(numbers: _Numbers, entities: dict[tuple[int, int], list[int]]) -> list[_Run]:
    runs = []
    for _ in range(numbers.take(4, "size")[0]):
        dimension, entity, code = numbers.take(3, "int").tolist()
        count, width = numbers.one("size"), 1 + _type(code)[1]
        rows = numbers.take(count * width, "size").reshape(count, width)
        masks = {tag: np.ones(count, bool) for tag in entities.get((dimension, entity), [])}
        runs.append((code, rows[:, 0], rows[:, 1:], masks))
    numbers.finish()
    return runs


def _views(bodies: list[bytes], types: dict[str, str] | None) -> dict[str, _View]:
    views: dict[str, _View] = {}
    for name, view in (_data(body, types) for body in bodies):
        if views.setdefault(name, view) is not view:
            message = f"'{name}' is saved at several times, and only the first is used."
            warnings.warn(message, MeshWarning, stacklevel=4)
    return views


def _data(body: bytes, types: dict[str, str] | None) -> tuple[str, _View]:
    """A view's name and values. Its header is three counted lists: strings, reals and integers."""
    lists = []
    for _ in range(3):
        count, _, body = body.lstrip().partition(b"\n")
        *entries, body = body.split(b"\n", int(count))
        lists.append(entries)
    tags, values = _Numbers(body, types).tagged(int(lists[2][2]), int(lists[2][1]))
    return decode(lists[0][0] if lists[0] else b"data").strip('" '), (_Index(tags), values)


def _fields(views: dict[str, _View], tags: np.ndarray) -> dict[str, np.ndarray]:
    fields: dict[str, np.ndarray] = {}
    for name, (index, values) in views.items():
        padded = np.r_[values, np.full((1, values.shape[1]), np.nan)]
        fields |= components(name, padded[index(tags)])
    return fields
