import json
from pathlib import Path

import pytest

import meshes

LAKE = {
    "type": "Polygon",
    "coordinates": [[[0, 0], [8, 0], [8, 5], [0, 5]], [[1, 1], [2, 1], [2, 2]]],
}
SCENARIO = """
[mesh]
outline = "lake.geojson"
crs = "local"
size = 0.5
[fields]
edge = 6
[regions]
east = "x > edge"
"""


def test_a_habitat_is_previewed_without_a_model_and_saved(cli):
    Path("lake.geojson").write_text(json.dumps(LAKE))
    done = cli("mesh", SCENARIO, "--save", "lake.npz", report=True)
    assert done.data["measure"] == pytest.approx(39.5) and done.data["islands"] == 1
    assert done.data["regions"] == {"east": pytest.approx(10)}
    assert done.data["quality"]["min_angle"] > 27
    assert (done.folder / "mesh.png").exists()
    assert meshes.read(done.folder / "mesh.vtu").measure == pytest.approx(39.5)
    assert cli("mesh", "lake.npz").data["cells"] == done.data["cells"]


def test_bare_files(cli):
    Path("lake.geojson").write_text(json.dumps(LAKE))
    done = cli("mesh", "lake.geojson", "--set", "mesh.size=50")
    assert done.data["quality"]["median_spacing"] == pytest.approx(50, rel=0.1)
    assert cli("mesh", "topobathy.npz").data["bodies"] == 2
    Path("cut.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n")
    done = cli("mesh", "cut.msh")
    assert done.code == 2 and "cut off" in done.stderr
