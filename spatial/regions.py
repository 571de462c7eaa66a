"""Regions, and how they share a control volume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import meshes
from meshes import Mesh
from spatial.sites import Sites


@dataclass(frozen=True)
class Group:
    """A group of cells in a mesh file, by its name or number."""

    name: str | int


@dataclass(frozen=True, eq=False)
class Region:
    """Each control volume's share in it and, where they are known, its points and elements."""

    shares: np.ndarray
    contains: Callable[[Sites], np.ndarray] | None = None
    elements: np.ndarray | None = None

    @classmethod
    def where(cls, mesh: Mesh, contains: Callable[[Sites], np.ndarray]) -> "Region":
        shares = meshes.shares(mesh, lambda points, owners: contains(Sites(mesh, points, owners)))
        return cls(shares, contains)

    def at(self, sites: Sites) -> np.ndarray:
        if isinstance(sites, Parts):
            return np.concatenate([self._within(region, sites.mesh) for region in sites.regions])
        if sites.kind == "elements" and self.elements is not None:
            return self.elements.astype(float)
        if sites.kind in ("elements", "points") and self.contains is not None:
            return self.contains(sites).astype(float)
        return sites.pick(self.shares)

    @property
    def cut(self) -> np.ndarray:
        """The control volumes that its edge passes through."""
        return np.flatnonzero((self.shares > 0) & (self.shares < 1))

    def _within(self, other: "Region", mesh: Mesh) -> np.ndarray:
        """Our share of the other's part of each control volume that it cuts."""
        cells = other.cut
        if other is self:
            return np.ones(len(cells))
        both = (
            _combined([self, other], np.logical_and, mesh)
            if len(np.intersect1d(cells, self.cut))
            else None
        )
        return (
            self.shares[cells] if both is None else np.minimum(both[cells] / other.shares[cells], 1)
        )


@dataclass(frozen=True, eq=False)
class Parts(Sites):
    """Region after region, its part of each control volume that its edge cuts."""

    regions: Sequence[Region] = ()

    @classmethod
    def of(cls, mesh: Mesh, regions: Sequence[Region]) -> "Parts":
        cells = np.concatenate([np.empty(0, int), *(region.cut for region in regions)])
        return cls(mesh, mesh.centres[cells], cells, "parts", regions)


def partition(regions: Sequence[Region], sites: Sites) -> list[np.ndarray]:
    """The share of each region that no later one covers, then the share that none covers."""
    left = np.ones(len(sites.points))
    weights: list[np.ndarray] = []
    for index in reversed(range(len(regions))):
        share = regions[index].at(sites)
        # Where two edges cut one control volume, the shares do not tell whether the two overlap.
        contested = (share > 0) & (share < 1) & (left > 0) & (left < 1)
        if sites.kind == "centres" and contested.any():
            union = _combined(regions[index:], np.logical_or, sites.mesh)
            if union is not None:
                share = np.where(contested, np.maximum(union - (1 - left), 0), share)
        weights.insert(0, np.minimum(share, left))
        left = left - weights[0]
    return [*weights, np.where(left < 1e-12, 0.0, left)]


def _combined(regions: Sequence[Region], logic: np.ufunc, mesh: Mesh) -> np.ndarray | None:
    """The shares of a union or an intersection, unless a region is known by its shares only."""
    tests = [region.contains for region in regions if region.contains is not None]
    if len(tests) == len(regions):
        return Region.where(
            mesh, lambda sites: logic.reduce([test(sites) for test in tests])
        ).shares
    masks = [region.elements for region in regions if region.elements is not None]
    if len(masks) < len(regions) or mesh.elements is None:
        return None
    nodes = mesh.elements.nodes
    edges = mesh.centres[nodes[:, 1:]] - mesh.centres[nodes[:, :1]]
    sizes = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    inside, whole = (
        np.bincount(nodes.ravel(), np.repeat(sizes * mask, nodes.shape[1]), mesh.size)
        for mask in (logic.reduce(masks), True)
    )
    return inside / whole
