"""`shoal optimize`, in each of its three forms."""

import json

import pytest

OWN = """
[model.equations]
fish = "r*fish*(1 - fish/K) - boats*fish"
[parameters]
r = 1
K = 100
price = 2
wage = 40
[initial]
fish = 50
[optimize]
objective = "(price*fish - wage)*boats"
controls = { boats = [0, 2] }
"""


def test_a_users_own_model_with_reference_points(cli):
    done = cli("optimize", OWN, report=True)
    assert done.code == 0
    assert done.data["controls"] == pytest.approx({"boats": 0.4})
    assert done.data["state"] == pytest.approx({"fish": 60})
    assert done.data["objective"] == pytest.approx(32)
    assert done.data["shadow_prices"] == pytest.approx({"fish": 2 - 40 / 60})
    efforts = [point["effort"] for point in done.data["reference_points"].values()]
    assert efforts == pytest.approx([0.5, 0.4, 0.8, 1])
    assert (done.folder / "reference_points.png").exists()


def test_a_tax_has_no_reference_points(cli):
    data = cli("optimize", "optimal_tax").data
    assert data["controls"]["tau"] == pytest.approx(411.7583, abs=1e-4)
    assert "reference_points" not in data


def test_a_path(cli):
    done = cli("optimize", OWN + "horizon = 5\nfinal_floor = { fish = 70 }\n")
    data = done.data
    assert (
        len(data["times"]) == len(data["controls"]["boats"]) == len(data["shadow_prices"]["fish"])
    )
    assert data["times"][-1] == 5 and data["state"]["fish"][-1] == pytest.approx(70, rel=1e-5)
    assert "error" not in data and (done.folder / "path.csv").exists()


def test_a_geographic_effort_map_exports_its_reserve(cli, tmp_path):
    ring = [[10, 50], [10.4, 50], [10.4, 50.2], [10, 50.2], [10, 50]]
    (tmp_path / "bay.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    habitat = (
        f"[mesh]\noutline = '{tmp_path / 'bay.geojson'}'\nsize = 3.0\n"
        "[diffusion]\nfish = 5\n[boundary.all]\nfish = { value = 0 }\n"
    )
    done = cli("optimize", OWN + habitat, "--set", "wage=10")
    data = done.data
    assert data["objective"] > data["uniform"]["objective"] > 0
    features = json.loads((done.folder / "reserve.geojson").read_text())["features"]
    area = sum(feature["properties"]["area"] for feature in features)
    assert area == pytest.approx(data["closed_share"] * data["measure"]) and area > 0
    assert (done.folder / "fields.pvd").exists()


@pytest.mark.parametrize(
    ("scenario", "change", "code", "words"),
    [
        (OWN, "optimize.floor.fish=200", 1, "infeasible"),
        (OWN, "optimize.effort_cap=1", 2, "needs a [mesh]"),
        (OWN, "optimize.final_floor.fish=1", 2, "needs a horizon"),
        ("effort_map", "optimize.discount=0.05", 2, "undiscounted"),
        ('model = "logistic"\n', "r=2", 2, "[optimize]"),
    ],
)
def test_failures_and_refusals(cli, scenario, change, code, words):
    done = cli("optimize", scenario, "--set", change)
    assert done.code == code and words in done.data["error"]
    assert "objective" not in done.data
