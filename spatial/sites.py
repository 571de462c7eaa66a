"""The places where fields are sampled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from meshes import Mesh


@dataclass(frozen=True, eq=False)
class Sites:
    """Points of a mesh, each with the control volume that it lies in."""

    mesh: Mesh
    points: np.ndarray
    owners: np.ndarray
    kind: Literal["centres", "elements", "shore", "points", "parts"] = "points"

    @classmethod
    def centres(cls, mesh: Mesh) -> "Sites":
        return cls(mesh, mesh.centres, np.arange(mesh.size, dtype=np.int32), "centres")

    @classmethod
    def elements(cls, mesh: Mesh) -> "Sites":
        assert mesh.elements is not None
        corners = mesh.elements.nodes.T
        middles = sum(mesh.centres[corner] for corner in corners) / len(corners)
        return cls(mesh, np.asarray(middles), corners[0], "elements")

    @classmethod
    def shore(cls, mesh: Mesh, pieces: np.ndarray) -> "Sites":
        """Just inside the shore, so that a condition such as x < 1 holds on a shore at 1."""
        points, owners = mesh.shore.points[pieces], mesh.shore.owners[pieces]
        return cls(mesh, points + 1e-10 * (mesh.centres[owners] - points), owners, "shore")

    @cached_property
    def coordinates(self) -> dict[str, np.ndarray]:
        return self.mesh.locate(self.points)

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Values given by control volume, at these sites."""
        if self.kind == "centres":
            return values
        if self.kind == "elements" and self.mesh.elements is not None:
            return values[self.mesh.elements.nodes].mean(axis=1)
        return values[self.owners]

    def named(self, name: str) -> np.ndarray:
        """A coordinate, or one of the mesh's fields."""
        if name in self.coordinates:
            return self.coordinates[name]
        if self.kind in ("shore", "points"):
            return self.mesh.fields_at(self.points, self.owners, [name])[name]
        return self.pick(self.mesh.fields[name])

    def describe(self, faulty: np.ndarray) -> str:
        """Where a mask holds, for a message."""
        where = np.flatnonzero(np.broadcast_to(faulty, len(self.points)))
        if len(where) == len(self.points):
            return "everywhere"
        place = self.mesh.locate(self.points[where[:1]])
        first = ", ".join(f"{name} = {value[0]:.6g}" for name, value in place.items())
        return f"at {first}" + (f" and {len(where) - 1:,} more places" if len(where) > 1 else "")
