"""`shoal equilibria` and `shoal branch`."""

import csv

import pytest

QUOTA = '[model.equations]\nn = "r*n*(1 - n/K) - H"\n[parameters]\nr = 0.5\nK = 100\n'


def test_equilibria(cli):
    done = cli("equilibria", 'model = "adult_juvenile"\n')
    origin, stock = done.data["equilibria"]
    assert done.data["search"] == "exhaustive"
    assert origin["eigenvalues"][0] == pytest.approx([2.25541, 0], abs=5e-6)
    assert origin["invasion_rates"]["v"] == pytest.approx(2.25541, abs=5e-6)
    assert (origin["type"], stock["stability"]) == ("saddle", "stable")
    assert stock["state"] == pytest.approx({"u": 4.8810925, "v": 7.6049127})
    assert stock["outputs"]["rent"] == pytest.approx(1.5 * 4.8810925 - 1)
    assert stock["sensitivity"]["derivatives"]["E"]["u"] < 0


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (QUOTA + "H = 13\n", "No non-negative equilibrium exists"),
        ('[model.equations]\na = "b - a"\nb = "a - b"\n', "continuum"),
        ('model = "arditi_ginzburg"\n', "non-smooth"),
        ('[model.equations]\nn = "min(1 - n, 3 - 3*n)"\n', "Stable: n = 1."),
    ],
)
def test_odd_cases_are_said_in_words(cli, scenario, words):
    done = cli("equilibria", scenario, json=False)
    assert done.code == 0 and words in done.stdout


def test_seasons_are_refused(cli):
    done = cli("equilibria", 'model = "water_level"\npreset = "seasonal"\n')
    assert done.code == 2 and "parameters.r" in done.stderr


def test_branch_needs_no_value_for_what_it_varies(cli):
    done = cli("branch", QUOTA, "--vary", "H=0:20")
    (fold,) = done.data["points"]
    assert (fold["kind"], fold["value"]) == ("fold", pytest.approx(12.5, abs=1e-10))
    with (done.folder / "branches.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(done.data["branches"][0]["values"])
    for row in rows:
        n = float(row["n"])
        assert 0.5 * n * (1 - n / 100) == pytest.approx(float(row["H"]), abs=1e-8)
        side = "marginal" if abs(n - 50) < 1e-6 else "stable" if n > 50 else "unstable"
        assert row["stability"] == side


def test_with_a_mesh_the_fold_is_in_totals(cli):
    habitat = "[initial]\nn = 100\n[mesh]\nbox = [[0, 2]]\ncells = [8]\n[diffusion]\nn = 1\n"
    (fold,) = cli("branch", QUOTA + habitat, "--vary", "H=1:20").data["points"]
    assert (fold["kind"], fold["value"]) == ("fold", pytest.approx(12.5, abs=1e-7))
    assert fold["state"]["n"] == pytest.approx(100, rel=1e-5)


@pytest.mark.parametrize("vary", ["H", "H=1", "H=0:1:5", "H=a:b", "H=3:1", "h=0:1", "=0:1"])
def test_a_bad_range_is_refused(cli, vary):
    assert cli("branch", QUOTA + "H = 1\n", "--vary", vary).code == 2
