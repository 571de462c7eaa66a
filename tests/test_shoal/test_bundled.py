"""What the bundled scenarios' comments claim."""

import numpy as np
import pytest

import spatial
from shoal import Scenario


def simulate(name, changes):
    scenario = Scenario.load(name, changes)
    return spatial.simulate(scenario.problem(), **scenario.schedule())


def test_the_salish_sea_has_two_bodies_of_water_and_births_that_follow_depth():
    problem = Scenario.load("salish_sea").problem()
    values, mesh = problem.values_at(0), problem.mesh
    assert mesh.bodies.max() == 1
    assert values["b"] == pytest.approx(1.2 + 2.2 * np.exp(-mesh.fields["depth"] / 150))
    assert values["E"][problem.shares["reserve"] == 1].max() == 0


def test_the_lake_lasts_only_with_its_reserve():
    coarse = {"mesh.size": 2, "time.tolerance": 1e-2}
    kept = simulate("lake_reserve", coarse).series["fish"]
    lost = simulate("lake_reserve", coarse | {"E": 1}).series["fish"]
    assert kept[-1] > kept[0]
    assert lost[-1] / lost[0] == pytest.approx(0.2 / (0.28 * np.exp(4) - 0.08), rel=1e-2)


def test_too_fast_a_current_empties_the_river():
    totals = simulate("river_drift", {"w": 2.1, "time.end": 200, "time.outputs": 5}).series["n"]
    rate = 1 - 2.1**2 / 4 - (np.pi / 20) ** 2
    assert np.log(totals[4] / totals[3]) / 50 == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize(("ratio", "patterned"), [(7, False), (12, True)])
def test_the_pattern_needs_unequal_diffusion(ratio, patterned):
    u = simulate("turing_pattern", {"diffusion.v": ratio, "mesh.cells": 32}).final["u"]
    assert np.ptp(u) > 1 if patterned else np.ptp(u) < 0.01
