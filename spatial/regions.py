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
        if sites.kind == "elements" and self.elements is not None:
            return self.elements.astype(float)
        if sites.kind != "centres" and self.contains is not None:
            return self.contains(sites).astype(float)
        return sites.pick(self.shares)


def partition(regions: Sequence[Region], sites: Sites) -> list[np.ndarray]:
    """The share of each region that no later one covers, then the share that none covers."""
    left = np.ones(len(sites.points))
    weights: list[np.ndarray] = []
    for index in reversed(range(len(regions))):
        share = regions[index].at(sites)
        # Where two edges cut one control volume, the shares do not tell whether the two overlap.
        contested = (share > 0) & (share < 1) & (left > 0) & (left < 1)
        tests = [region.contains for region in regions[index:] if region.contains is not None]
        if contested.any() and len(tests) == len(regions) - index:
            union = Region.where(sites.mesh, _any_of(tests)).shares
            share = np.where(contested, np.maximum(union - (1 - left), 0), share)
        weights.insert(0, np.minimum(share, left))
        left = left - weights[0]
    return [*weights, np.where(left < 1e-12, 0.0, left)]


def _any_of(tests: Sequence[Callable[[Sites], np.ndarray]]) -> Callable[[Sites], np.ndarray]:
    return lambda sites: np.logical_or.reduce([test(sites) for test in tests])
