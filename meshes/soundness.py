"""Checks that simplices tile their habitat."""

import warnings

import numpy as np

from meshes.errors import MeshError, MeshWarning, place
from meshes.mesh import Mesh
from meshes.nodal import facets_of
from meshes.simplices import dot, edges_of, gradients, labels, measures

MEASURES = {1: "length", 2: "area", 3: "volume"}


def oriented(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    """The simplices, all turning the same way. Those without size are refused."""
    corners, order = points[simplices], simplices.shape[1] - 1
    longest = np.max([measures(corners[:, edge]) for edge in edges_of(order + 1)], axis=0)
    if (flat := measures(corners) <= 1e-12 * longest**order).any():
        raise MeshError(
            f"The mesh is degenerate: {flat.sum():,} of its cells have no "
            f"{MEASURES[order]}, the first at "
            f"{place(corners[flat][0].mean(axis=0))}. Remove them or mesh it again."
        )
    if order == 1:
        return simplices
    backwards = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    return np.where(backwards[:, None], simplices[:, [1, 0, *range(2, order + 1)]], simplices)


def check_folds(points: np.ndarray, simplices: np.ndarray) -> None:
    """Two cells that share a facet must lie on its two sides; only lines may branch."""
    if simplices.shape[1] <= points.shape[1]:
        return
    facets = facets_of(simplices)
    label = labels(facets)
    inward = gradients(points[simplices]).reshape(len(facets), -1)
    reference = np.empty_like(inward)
    reference[label] = inward
    folded = np.bincount(2 * label + (dot(inward, reference[label]) > 0), minlength=2 * len(label))
    if len(bad := np.flatnonzero(folded > 1) // 2):
        where = place(points[facets[label == bad[0]][0]].mean(axis=0))
        raise MeshError(f"The mesh is folded: its cells overlap at {where}. Mesh it again.")


def cracks(mesh: Mesh) -> list[str]:
    """Warn of cells that touch without being joined, which may be a wall or may be a mistake."""
    from scipy.spatial import KDTree

    assert mesh.elements is not None
    nodes = mesh.centres[np.unique(mesh.shore.owners)]
    if not len(nodes):
        return []
    tree, near = KDTree(nodes), 1e-10 * np.ptp(mesh.centres, axis=0).max()
    places = nodes[tree.query(nodes, k=2)[0][:, 1] < near]
    if mesh.elements.nodes.shape[1] == 3:
        middles = mesh.shore.points.reshape(-1, 2, 2).mean(axis=1)
        places = np.concatenate([places, middles[tree.query(middles)[0] < near]])
    if not len(places):
        return []
    note = (
        f"Cells touch without sharing nodes in {len(places):,} places, the first at "
        f"{place(places[0])}. Nothing crosses there. Unless that is a wall, merge the nodes in "
        "your meshing program."
    )
    warnings.warn(note, MeshWarning, stacklevel=3)
    return [note]
