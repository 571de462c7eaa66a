"""Nothing negative, nothing invented, and accounts that agree with the flows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.spatial import Delaunay

import meshes
import odes
import spatial

INERT = odes.Model({"n": "0"})
FISHED = odes.Model({"n": "n*(1 - n) - E*n"}, {"catch": "E*n"})
METHODS = ["direct", "multigrid"]


def assert_kept(result):
    assert result.series["n"] == pytest.approx(result.series["n"][0], rel=1e-10)
    assert result.minimum["n"] >= 0


@pytest.mark.parametrize("diffusion", [1e3, 1e12])
def test_a_sharp_start_on_a_real_coast(outside_data, diffusion):
    sea = meshes.read(outside_data / "north_sea.msh")
    start = 1.0 * (sea.centres[:, 0] > np.median(sea.centres[:, 0]))
    problem = spatial.Problem(INERT, sea, initial={"n": start}, diffusion=diffusion)
    result = spatial.simulate(problem, 1e5)
    assert_kept(result)
    assert result.final["n"].max() < 1 + 1e-4


@given(
    diffusion=st.sampled_from([0, 1e-6, 1e-2, 1, 1e6]),
    speed=st.floats(-5, 5),
    edge=st.floats(0.2, 0.8),
    method=st.sampled_from(METHODS),
    on_triangles=st.booleans(),
)
def test_any_current_keeps_mass_and_sign(triangles, diffusion, speed, edge, method, on_triangles):
    mesh = triangles(5) if on_triangles else meshes.box([(0, 1)] * 2, [6, 5])
    velocity = {"n": [speed, f"{speed}*sin(5*x)"]}
    problem = spatial.Problem(INERT, mesh, {}, {"n": f"x < {edge}"}, diffusion, velocity)
    assert_kept(spatial.simulate(problem, 0.3, 4, 1e-3, method=method))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("speed", ["where(t > 1, 0.3, 0)", "0.6*max(t - 1, 0)"])
def test_a_current_that_is_switched_on_later(method, speed):
    river = meshes.box([(0, 1)], [100])
    start = {"n": "exp(-((x - 0.3)/0.04)^2)"}
    problem = spatial.Problem(INERT, river, {}, start, 1e-4, {"n": [speed]})
    result = spatial.simulate(problem, 2, method=method)
    assert_kept(result)
    assert np.average(river.centres[:, 0], weights=result.final["n"]) == pytest.approx(
        0.6, abs=1e-4
    )


def test_tetrahedra_with_negative_weights():
    corners = np.stack(np.meshgrid(*[[0, 1.0]] * 3), axis=-1).reshape(-1, 3)
    points = np.r_[corners, np.random.default_rng(1).uniform(0.05, 0.95, (150, 3))]
    mesh = meshes.from_cells(points, Delaunay(points).simplices)
    assert mesh.faces.weights.min() < 0
    problem = spatial.Problem(INERT, mesh, initial={"n": "x < 0.4"}, diffusion=1)
    result = spatial.simulate(problem, 2, [0, 1e-3, 1e-2, 2])
    assert_kept(result)
    assert result.final["n"] == pytest.approx(result.series["n"][0], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_separate_waters_keep_their_own_fish(method):
    water = np.ones((6, 9), bool)
    water[:, 4] = False
    lakes = meshes.raster(np.arange(9.0), np.arange(6.0), water)
    result = spatial.simulate(
        spatial.Problem(INERT, lakes, {}, {"n": "x < 2"}, 1e5), 1, method=method
    )
    assert_kept(result)
    assert not result.final["n"][lakes.centres[:, 0] > 4].any()


@pytest.mark.parametrize("method", METHODS)
def test_a_reaction_that_conserves_a_sum_does_so_exactly(triangles, method):
    model = odes.Model({"s": "-40*s*i + r", "i": "40*s*i - 5*i", "r": "5*i - r"})
    start = {"s": 1, "i": "x + y < 0.3", "r": 0}
    problem = spatial.Problem(model, triangles(10), {}, start, {"s": "1 + x", "i": 0.01})
    result = spatial.simulate(problem, 2, method=method)
    total = sum(result.series.values())
    assert total == pytest.approx(total[0], rel=1e-10)
    assert min(result.minimum.values()) >= 0


@pytest.mark.parametrize("method", METHODS)
def test_the_accounts_agree_with_flows_worked_out_by_hand(method):
    width, diffusion = 0.1, 0.2
    problem = spatial.Problem(
        FISHED,
        meshes.box([(0, 2)], [20]),
        {"E": {"default": "1 + sin(3*t)", "reserve": 0}},
        {"n": 0.5},
        diffusion,
        regions={"reserve": "x < 1"},
        boundary={"left": {"n": {"flux": 0.03}}},
    )
    result = spatial.simulate(problem, 2, 401, 1e-6, method=method)
    fields = np.array([frame.fields["n"] for frame in result.frames])
    across = diffusion * (fields[:, 9] - fields[:, 10]) / width
    reserve, whole = result.accounts["reserve"], result.accounts["habitat"]
    assert reserve.spillover["n"][-1] == pytest.approx(simpson(across, x=result.times), rel=1e-5)
    assert reserve.shore["n"] == pytest.approx(0.03 * result.times)
    assert whole.cumulative["catch"][-1] == pytest.approx(
        simpson(result.series["catch"], x=result.times), rel=1e-5
    )
    assert result.imbalance < 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("on_triangles", [False, True])
def test_cut_cells_and_lethal_shores_leave_the_accounts_whole(triangles, method, on_triangles):
    problem = spatial.Problem(
        FISHED,
        triangles(9) if on_triangles else meshes.box([(0, 1)] * 2, [9, 9]),
        {"E": {"default": 2, "reserve": 0}},
        {"n": 0.5},
        0.05,
        regions={"reserve": "x^2 + y^2 < 0.4", "open": "not reserve"},
        boundary={"left": {"n": {"value": "0.1*t"}}},
    )
    result = spatial.simulate(problem, 2, [1, 2], method=method)
    whole, reserve, fished = result.accounts.values()
    assert reserve.cumulative["catch"] == pytest.approx(0, abs=1e-12)
    assert fished.outputs["catch"] == pytest.approx(whole.outputs["catch"], rel=1e-4)
    assert reserve.spillover["n"] == pytest.approx(-fished.spillover["n"], rel=1e-3)
    assert result.imbalance < 1e-4


def test_a_reserve_has_no_catch_at_rest_either():
    effort, regions = {"E": {"default": 0.5, "reserve": 0}}, {"reserve": "x < 0.43"}
    problem = spatial.Problem(
        FISHED, meshes.box([(0, 1)], [10]), effort, {"n": 1}, 0.05, regions=regions
    )
    assert spatial.steady(problem).regions["reserve"]["catch"] == pytest.approx(0, abs=1e-14)


def test_a_seasonal_price_is_summed_though_the_stock_is_still():
    model = odes.Model({"n": "0"}, {"value": "price*n"})
    problem = spatial.Problem(model, meshes.box([(0, 1)], [3]), {"price": "sin(9*t)^2"}, {"n": 1})
    result = spatial.simulate(problem, 10, 4)
    exact = result.times / 2 - np.sin(18 * result.times) / 36
    assert result.accounts["habitat"].cumulative["value"] == pytest.approx(exact, rel=1e-4)
