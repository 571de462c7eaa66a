from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import meshes
import odes
import spatial
from spatial import persistence, threshold
from spatial.system import System

LINE = meshes.box([(0, 4)], 24)
LOGISTIC = odes.Model({"n": "r*n*(1 - n)"})
LETHAL = {"all": {"n": {"value": 0}}}


def fishery(mesh=LINE, diffusion=1.0, **parameters):
    return spatial.Problem(odes.models.adult_juvenile, mesh, parameters, diffusion=diffusion)


def stock(mesh=LINE, r=1.0, diffusion=1.0, **more):
    return spatial.Problem(LOGISTIC, mesh, {"r": r}, {"n": 0.1}, diffusion, **more)


def origin(effort, births=2.3):
    return np.array([[-effort, 3.9], [births, -0.5]])


def rightmost(matrix):
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("diffusion", [0, 1e-6, 1, 1e6, {"u": 1}])
def test_constant_coefficients(diffusion):
    found = persistence(fishery(diffusion=diffusion))
    assert found.growth_rate == pytest.approx(2.25541, abs=5e-6)
    assert found.growth_rate == pytest.approx(rightmost(origin(1)), abs=1e-9)
    assert found.persists and found.condition.holds
    assert found.condition.statement == "inf(sigma) * inf(b) = 8.97 > sup(E) * sup(f) = 0.5"


@given(st.lists(st.floats(0, 40), min_size=24, max_size=24), st.floats(-5, 3))
def test_matches_dense_eigenvalues_and_respects_the_bound(effort, decades):
    problem = fishery(diffusion=10**decades, E=np.array(effort))
    found = persistence(problem)
    dense = System(problem).jacobian(0.0, np.zeros((24, 2))).toarray()
    assert found.growth_rate == pytest.approx(rightmost(dense), abs=1e-8)
    assert found.condition.bound <= found.growth_rate + 1e-9
    assert found.condition.holds == (0.5 * max(effort) < 8.97)


def test_first_order_towards_the_aggregated_rate():
    diffusions = np.array([1e3, 1e4, 1e5, 1e6])
    rates = [persistence(fishery(diffusion=d, E="6*x")).growth_rate for d in diffusions]
    gaps = np.array(rates) - rightmost(origin(12))
    assert np.diff(np.log10(gaps)) == pytest.approx(-1, abs=0.01)
    assert 0 < gaps[-1] < 2e-5


def test_a_large_mesh_and_its_eigenfunction():
    sea = meshes.box([(0, 4), (0, 2)], (120, 60))
    found = persistence(stock(sea, 3.0, boundary=LETHAL))
    x, y = sea.centres.T
    assert found.growth_rate == pytest.approx(3 - np.pi**2 * (1 / 16 + 1 / 4), abs=1e-3)
    assert found.fields["n"] == pytest.approx(
        np.sin(np.pi * x / 4) * np.sin(np.pi * y / 2), abs=1e-3
    )
    assert not found.persists and found.condition is None


@pytest.mark.parametrize("drift", [0, 1.2])
def test_critical_length(drift):
    def reach(length):
        return stock(
            meshes.box([(0, length)], 200), 1.5, 0.5, velocity={"n": [drift]}, boundary=LETHAL
        )

    found = threshold(reach)
    assert found.value == pytest.approx(np.pi / np.sqrt(3 - drift**2), rel=1e-4)
    assert found.persists_above


def test_critical_radius_of_a_disc():
    from scipy.spatial import Delaunay

    rings = [k / 24 * np.exp(2j * np.pi * np.arange(6 * k) / (6 * k)) for k in range(1, 25)]
    points = np.r_[0, *rings].view(float).reshape(-1, 2)
    triangles = Delaunay(points).simplices
    found = threshold(
        lambda radius: stock(meshes.from_cells(radius * points, triangles), 2, 0.5, boundary=LETHAL)
    )
    assert found.value == pytest.approx(2.4048 * np.sqrt(0.5 / 2), rel=5e-4)


def test_critical_reserve_width():
    problem = stock(
        meshes.box([(-8, 8)], 800),
        {"default": -3, "reserve": 1},
        regions={"reserve": "abs(x) < width/2"},
        fields={"width": 5},
    )
    exact = 2 * np.arctan(np.sqrt(3))
    assert threshold(problem, "width").value == pytest.approx(exact, rel=2e-4)
    assert threshold(problem, "width", 0, 40).value == pytest.approx(exact, rel=2e-4)


def test_varying_a_whole_table_warns_that_the_reserve_goes():
    problem = stock(r={"default": -1, "reserve": 1}, regions={"reserve": "x < 1"})
    with pytest.warns(odes.ModelWarning, match="vary r.default"):
        assert threshold(problem, "r", -1, 2).value == pytest.approx(0, abs=1e-8)


def test_effort_at_collapse():
    found = threshold(fishery(), "E")
    assert (found.value, found.persists_above) == (pytest.approx(17.94), False)
    assert not persistence(fishery(E=17.94)).persists
    with pytest.raises(odes.ComputationError, match="persists at every E"):
        threshold(fishery(), "E", 0, 10)


@pytest.mark.parametrize("peclet", [1, 40, 3000])
def test_a_fast_river(peclet):
    river = meshes.box([(0, 1)], 300)
    problem = stock(river, 1, 1 / peclet, velocity={"n": [1]}, boundary=LETHAL)
    matrix = System(problem).jacobian(0.0, np.zeros((300, 1))).toarray()
    symmetric = np.sqrt(matrix * matrix.T) * np.sign(matrix)
    assert persistence(problem).growth_rate == pytest.approx(np.linalg.eigvalsh(symmetric)[-1])


def test_each_body_of_water_has_its_own_rate():
    points = np.r_[np.linspace(0, 1, 6), np.linspace(2, 4, 6)][:, None]
    lakes = meshes.from_cells(points, np.array([(i, i + 1) for i in range(11) if i != 5]))
    for season in ("", " + 3*sin(t)"):
        found = persistence(stock(lakes, f"where(x < 1.5, 0.5, -4){season}"))
        assert found.bodies == pytest.approx([-4, 0.5], rel=1e-5)
        assert found.fields["n"] == pytest.approx([1] * 6 + [0] * 6, abs=1e-5)


def test_states_that_hinder_each_other():
    model = odes.Model({"a": "g*a - 3*b", "b": "3*a - 0.2*b"})
    problem = spatial.Problem(model, LINE, {"g": "x - 2"}, {"a": 0, "b": 0}, {"a": 0.01, "b": 0.3})
    dense = System(problem).jacobian(0.0, np.zeros((24, 2))).toarray()
    found = persistence(problem)
    assert (found.growth_rate, found.condition) == (pytest.approx(rightmost(dense)), None)


def test_states_that_hinder_each_other_in_a_fast_river():
    model, river = odes.Model({"a": "a - 3*b", "b": "3*a + b"}), meshes.box([(0, 80)], 160)
    lethal = {"all": {state: {"value": 0} for state in "ab"}}
    pair = spatial.Problem(
        model, river, {}, {"a": 0, "b": 0}, 1, {"a": [2.2], "b": [2.2]}, boundary=lethal
    )
    alone = persistence(stock(river, velocity={"n": [2.2]}, boundary=LETHAL))
    assert persistence(pair).growth_rate == pytest.approx(alone.growth_rate, rel=1e-6)


def test_a_predator_invades_its_prey():
    model = odes.Model({"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "N*P/(1 + N) - 0.6*P"})
    problem = spatial.Problem(model, LINE, {"K": 4}, {"N": 1, "P": 1}, 1)
    assert persistence(problem).growth_rate == pytest.approx(1)
    assert persistence(problem, "P").growth_rate == pytest.approx(0.2)
    assert threshold(problem, "K", species="P").value == pytest.approx(1.5)


def test_a_corner_at_zero_is_taken_from_the_living_side():
    model = odes.Model({"n": "where(n > 0, 2*n, 0) - min(0.5*n, 1)"})
    assert persistence(spatial.Problem(model, LINE, {}, {"n": 1}, 1)).growth_rate == pytest.approx(
        1.5
    )


@pytest.mark.parametrize(
    ("rate", "boundary", "complaint"),
    [
        ("1 - n", {}, "does not stay at zero"),
        ("-n", {"left": {"n": {"value": 1}}}, "does not stay at zero"),
        ("sqrt(n) - n", {}, "no finite slope"),
        ("n*(1 - t)", {}, "no period"),
        ("n*(sin(t) + sin(pi*t))", {}, "never come round"),
    ],
)
def test_refusals(rate, boundary, complaint):
    problem = spatial.Problem(odes.Model({"n": rate}), LINE, {}, {"n": 1}, 1, boundary=boundary)
    with pytest.raises(odes.InputError, match=complaint):
        persistence(problem)


@pytest.mark.parametrize("diffusion", [0, 1])
def test_a_short_fishing_season(diffusion):
    found = persistence(fishery(diffusion=diffusion, E="where(mod(t - 0.5, 2) < 0.1, 300, 1)"))
    year = expm(1.9 * origin(1)) @ expm(0.1 * origin(300))
    assert found.period == 2
    assert found.growth_rate == pytest.approx(np.log(rightmost(year)) / 2, rel=1e-5)


def test_seasons_that_differ_in_space():
    problem = stock(r="where(mod(t, 1) < 0.5, x - 2, 2 - 1.2*x)", diffusion=0.05)
    first, second = (System(problem).jacobian(t, np.zeros((24, 1))).toarray() for t in (0.2, 0.7))
    exact = np.log(rightmost(expm(second / 2) @ expm(first / 2)))
    assert persistence(problem).growth_rate == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("length", [20, 80])
def test_even_seasons_leave_a_rivers_rate_alone(length):
    river = stock(meshes.box([(0, length)], 80), velocity={"n": [1.5]}, boundary=LETHAL)
    seasonal = persistence(river.with_parameters(r="1 + sin(t)"))
    assert seasonal.growth_rate == pytest.approx(persistence(river).growth_rate, abs=1e-5)


def test_two_cycles_share_a_period_and_a_function_needs_one():
    found = persistence(stock(r="0.2 + cos(pi*t) + sin(2*pi*t/3)"))
    assert (found.period, found.growth_rate) == pytest.approx((6, 0.2), rel=1e-5)
    opaque = replace(stock(), parameters={"r": lambda t: 0.2 + np.cos(2 * np.pi * t)})
    with pytest.raises(odes.InputError, match="--period"):
        persistence(opaque)
    assert persistence(opaque, period=1).growth_rate == pytest.approx(0.2, rel=1e-5)
    with pytest.warns(odes.ModelWarning, match="does not repeat"):
        persistence(opaque, period=0.3)


def test_a_threshold_beside_a_state_that_only_accumulates():
    model = odes.Model({"n": "n*(1 - n) - E*n", "C": "E*n"})
    problem = spatial.Problem(
        model, meshes.box([(0, 1)], 4), {"E": 0.5}, {"n": 1, "C": 0}, {"n": 1}
    )
    assert spatial.threshold(problem, "E", 0, 3).value == pytest.approx(1, rel=1e-5)
