"""The commands steady, persistence, aggregate and converge."""

import numpy as np
import pytest

LETHAL = """
[model.equations]
n = "r*n*(1 - n)"
[parameters]
r = 4
[initial]
n = "sin(pi*x/3)"
[mesh]
box = [[0, 3]]
cells = [50]
[diffusion]
n = 1
[boundary.all]
n = { value = 0 }
[time]
end = 0.5
outputs = 2
"""


def test_steady_reports_totals_by_region(cli):
    done = cli("steady", "reserve_width")
    assert (done.code, done.data["stability"]) == (0, "stable")
    assert done.data["residual"] < 1e-9
    outside = done.data["totals"]["n"] - done.data["regions"]["reserve"]["n"]
    assert done.data["totals"]["catch"] == pytest.approx(4 * outside, rel=0.03)


def test_without_a_mesh_the_totals_are_the_values(cli):
    scenario = 'model = "adult_juvenile"\n'
    assert cli("steady", scenario).data["totals"]["u"] == pytest.approx(4.8810925)
    found = cli("persistence", scenario, "--threshold", "E").data
    assert (found["growth_rate"], found["persists"]) == (pytest.approx(2.25541, abs=5e-6), True)
    assert found["threshold"]["value"] == pytest.approx(17.94)


def test_the_least_reserve_width(cli):
    found = cli("persistence", "reserve_width", "--threshold", "width", report=True).data
    assert found["threshold"]["value"] == pytest.approx(2 * np.pi / 3, rel=5e-4)
    assert found["persists"] and not found["sufficient_condition"]["holds"]


def test_the_least_length_of_the_box(cli):
    found = cli("persistence", LETHAL, "--threshold", "mesh.box.0.1=0:10").data
    assert found["threshold"]["value"] == pytest.approx(np.pi / 2, rel=5e-4)


def test_aggregate_gives_the_order_and_the_parameters(cli):
    done = cli(
        "aggregate", "fast_fish", "--diffusion", "100,1e3", "--set", "time.end=1", report=True
    )
    assert done.data["order"] == pytest.approx(1, abs=0.05)
    assert done.data["parameters"]["alpha"] == pytest.approx(1.04 / 4)
    assert done.data["series"]["u"][0] == pytest.approx(12)
    assert (done.folder / "error.png").exists()


def test_converge_finds_order_two(cli):
    done = cli("converge", LETHAL, "--set", "mesh.cells=[12]", report=True)
    assert done.data["cells"] == [12, 24, 48]
    assert done.data["order"]["n"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "code", "complaint"),
    [
        (("aggregate", LETHAL), 2, "no aggregated ODE"),
        (("aggregate", "fast_fish", "--diffusion", "10,-1"), 2, "positive"),
        (("aggregate", "fast_fish", "--diffusion", "fast"), 2, "--diffusion"),
        (("steady", LETHAL, "--set", "r=4 + sin(t)"), 2, "changes in time"),
        (("persistence", LETHAL, "--threshold", "r=1"), 2, "LOW:HIGH"),
        (("persistence", LETHAL, "--threshold", "r=5:9"), 1, "no threshold"),
        (("persistence", LETHAL, "--species", "m"), 2, "unknown name"),
        (("converge", LETHAL, "--levels", "1"), 2, "levels"),
    ],
)
def test_refusals(cli, arguments, code, complaint):
    done = cli(*arguments)
    assert done.code == code
    assert complaint in " ".join(done.stderr.split())
