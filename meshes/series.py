"""Frames on disk: fields.pvd, and one .vtu file beside it for each time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from meshes.errors import MeshError, reading
from meshes.files import atomic_write, existing
from meshes.mesh import Mesh
from meshes.vtu import Encoder, decode

INDEX = "fields.pvd"


class VtkSeries:
    """Writes frames for ParaView. The index is valid at every moment, and lists only whole files.

    An earlier series in the folder is removed, except for its first `keep` frames.
    """

    def __init__(self, folder: str | Path, mesh: Mesh, keep: int = 0) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._encoder = Encoder(mesh.cells)
        self._entries: list[str] = []
        if keep:
            saved = read_series(self.folder)
            if len(saved) < keep or not all(path.is_file() for path in saved.paths[:keep]):
                raise MeshError(f"{self.folder} lacks some of its {keep} frames. Run it afresh.")
            self._entries = [_entry(k, time) for k, time in enumerate(saved.times[:keep])]
        self._write_index(self._entries)
        for path in self.folder.glob("fields_*.vtu"):
            if (number := re.fullmatch(r"fields_(\d{4,})", path.stem)) and int(number[1]) >= keep:
                path.unlink()

    def __len__(self) -> int:
        return len(self._entries)

    def write(
        self,
        time: float,
        fields: Mapping[str, ArrayLike],
        regions: Mapping[str, ArrayLike] | None = None,
    ) -> Path:
        """Add a frame, with a value for each control volume in each field and region.

        A region that has a field's name is saved as "region NAME".
        """
        arrays = dict(fields)
        for name, shares in (regions or {}).items():
            arrays[f"region {name}" if name in fields else name] = shares
        path = self.folder / _name(len(self))
        atomic_write(path, self._encoder.encode(arrays, time))
        entries = [*self._entries, _entry(len(self), time)]
        self._write_index(entries)
        self._entries = entries
        return path

    def _write_index(self, entries: list[str]) -> None:
        atomic_write(
            self.folder / INDEX,
            '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
            f"{''.join(entries)}</Collection>\n</VTKFile>\n",
        )


def _name(frame: int) -> str:
    return f"fields_{frame:04d}.vtu"


def _entry(frame: int, time: float) -> str:
    return f'<DataSet timestep="{float(time)!r}" part="0" file="{_name(frame)}"/>\n'


@dataclass(frozen=True, eq=False)
class SavedSeries:
    """Frames that are read when indexed: `series[-1]["u"]`."""

    times: np.ndarray
    paths: tuple[Path, ...]

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, frame: int) -> dict[str, np.ndarray]:
        path = existing(self.paths[frame])
        with reading(path, "a frame"):
            return decode(path.read_bytes())


def read_series(folder: str | Path) -> SavedSeries:
    """The frames that a `VtkSeries` wrote in a folder."""
    path = existing(Path(folder) / INDEX)
    with reading(path, "a ParaView collection"):
        entries = [each.attrib for each in ElementTree.parse(path).iter("DataSet")]
        times = np.array([float(entry["timestep"]) for entry in entries])
        return SavedSeries(times, tuple(path.parent / entry["file"] for entry in entries))
