import json

import numpy as np
import pytest
from scipy import sparse


@pytest.fixture(scope="session")
def squares():
    """Points of the unit square, its n by n quadrilaterals, and those cut along one diagonal."""

    def build(n, jitter=0.0, seed=0):
        points = np.stack(np.meshgrid(*[np.linspace(0, 1, n + 1)] * 2), axis=-1).reshape(-1, 2)
        free = (points > 0) & (points < 1)
        points += free * np.random.default_rng(seed).uniform(-jitter, jitter, points.shape) / n
        first = (np.arange(n) + (n + 1) * np.arange(n)[:, None]).reshape(-1, 1)
        quads = first + [0, 1, n + 2, n + 1]
        return points, quads, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)

    return build


@pytest.fixture(scope="session")
def stiffness():
    """The matrix that gives each control volume's outflow under unit diffusivity."""

    def build(mesh):
        i, j = mesh.faces.pairs.T
        links = sparse.coo_array((mesh.faces.weights, (i, j)), shape=(mesh.size,) * 2)
        links = (links + links.T).tocsr()
        return sparse.diags_array(links.sum(axis=1)) - links

    return build


@pytest.fixture(scope="session")
def leak(stiffness):
    """The largest imbalance of a uniform flow, which a consistent mesh carries without loss."""

    def measure(mesh):
        slope, shore = np.array([1.0, -2.0, 0.5])[: mesh.dimension], mesh.shore
        through_shore = np.bincount(shore.owners, shore.areas * (shore.normals @ slope), mesh.size)
        outflow = stiffness(mesh) @ ((mesh.centres - mesh.centres[0]) @ slope)
        return np.abs(outflow - through_shore).max() / shore.areas.max()

    return measure


@pytest.fixture
def saved(tmp_path):
    """Save text, bytes or JSON under a name, in a folder with a space and an accent."""
    folder = tmp_path / "mes données"
    folder.mkdir()

    def save(name, content):
        if isinstance(content, dict):
            content = json.dumps(content, ensure_ascii=False)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


@pytest.fixture(scope="session")
def zone_area():
    """The area in km² between two meridians and two parallels on WGS84, in closed form."""

    def area(west, east, south, north):
        e, s = np.sqrt(6.69437999014e-3), np.sin(np.radians([south, north]))
        q = (1 - e**2) * (s / (1 - (e * s) ** 2) + np.arctanh(e * s) / e)
        return 6378.137**2 / 2 * np.radians(east - west) * (q[1] - q[0])

    return area
