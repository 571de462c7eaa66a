import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import meshes
import odes
import spatial
from spatial import steady
from spatial.linear import Linearisation, leading_mode
from spatial.stationary import settle
from spatial.stepping import choose
from spatial.system import System

LINE = meshes.box([(0, 10)], 40)
ALLEE = odes.Model({"n": "n*(n - a)*(1 - n)"})
LOGISTIC = odes.Model({"n": "r*n*(1 - n)"})
BRUSSELATOR = odes.Model({"u": "2 - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"})
LETHAL = {"all": {"n": {"value": 0}}}


def fishery(mesh=LINE, diffusion=1.0, initial=None, **parameters):
    return spatial.Problem(odes.models.adult_juvenile, mesh, parameters, initial or {}, diffusion)


@pytest.mark.parametrize("diffusion", [0, 1, 1e6])
@pytest.mark.parametrize("start", [1e-9, 6])
def test_even_water_rests_at_the_equilibrium(diffusion, start):
    state = steady(fishery(diffusion=diffusion, initial={"u": f"{start}*(1 + x)", "v": start}))
    assert state.totals["u"] == pytest.approx(48.810925, rel=1e-7)
    assert state.totals["v"] == pytest.approx(76.049127, rel=1e-7)
    u, v = 4.8810925, 7.6049127
    rates = np.linalg.eigvals([[-2.08 * u - 1, 3.9], [2.3 - 0.2 * v, -0.5 - 0.2 * u]])
    assert state.eigenvalue == pytest.approx(rates.max(), rel=1e-6)
    assert state.stability == "stable"
    assert state.residual < 1e-7


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_agrees_with_a_long_run(method):
    problem = fishery(meshes.box([(0, 10), (0, 5)], (64, 36)), 0.3, E="where(x < 3, 0, 19)")
    state, run = steady(problem, method), spatial.simulate(problem, 900, 2, 1e-3, verify=False)
    assert state.fields["u"] == pytest.approx(run.final["u"], abs=1e-6)
    assert (state.stability, state.residual < 1e-8) == ("stable", True)


@pytest.mark.parametrize(("effort", "stability"), [(18.5, "stable"), (17.94, "marginal")])
def test_extinction_when_that_is_right(effort, stability):
    state = steady(fishery(E=effort))
    assert (state.totals["u"], state.totals["v"], state.stability) == (0, 0, stability)


def test_a_stock_just_short_of_collapse():
    effort = 17.93
    u = brentq(lambda u: 3.9 * 2.3 / (0.5 + 0.2 * u) - 1.04 * u - effort, 0, 1, xtol=1e-15)
    assert steady(fishery(E=effort)).totals["u"] == pytest.approx(10 * u, rel=1e-7)


def test_empty_water_is_not_the_answer_when_a_stock_can_grow():
    with pytest.warns(odes.ModelWarning, match="unstable state"):
        state = steady(fishery(initial={"u": 0, "v": 0}))
    assert state.totals["u"] == pytest.approx(48.810925)


@settings(max_examples=10)
@given(st.floats(0.1, 0.9), st.sampled_from([0.3, 0.999, 1.001, 50]))
def test_the_start_decides_between_two_stable_states(threshold, share):
    state = steady(spatial.Problem(ALLEE, LINE, {"a": threshold}, {"n": share * threshold}, 1))
    assert state.totals["n"] == pytest.approx(10 * (share > 1))


@pytest.mark.parametrize(("width", "total"), [(0.5, 0), (3, 10)])
def test_a_small_patch_dies_and_a_large_one_spreads(width, total):
    problem = spatial.Problem(ALLEE, LINE, {"a": 0.3}, {"n": f"x < {width}"}, 0.5)
    assert steady(problem).totals["n"] == pytest.approx(total)


def test_a_front_is_followed_across_a_long_habitat():
    problem = spatial.Problem(ALLEE, meshes.box([(0, 400)], 400), {"a": 0.3}, {"n": "x < 9"}, 1)
    assert steady(problem).totals["n"] == pytest.approx(400)


def test_separate_bodies_go_their_own_ways():
    points = np.r_[np.linspace(0, 1, 6), np.linspace(2, 4, 6)][:, None]
    lakes = meshes.from_cells(points, np.array([(i, i + 1) for i in range(11) if i != 5]))
    start = {"n": "0.2 + 0.3*(x > 1.5)"}
    assert steady(spatial.Problem(ALLEE, lakes, {"a": 0.3}, start, 1)).totals["n"] == pytest.approx(
        2
    )
    mixed = steady(spatial.Problem(odes.Model({"n": "0"}), lakes, {}, {"n": "x"}, 1))
    assert mixed.fields["n"] == pytest.approx([0.5] * 6 + [3] * 6, rel=1e-10)


@pytest.mark.parametrize("diffusion", [1e-3, 1e6])
def test_without_reaction_the_mass_is_kept(diffusion):
    problem = spatial.Problem(odes.Model({"n": "0"}), LINE, {}, {"n": "7*(x < 2)"}, diffusion)
    state = steady(problem)
    assert state.fields["n"] == pytest.approx(1.4, rel=1e-10)
    assert state.stability == "marginal"


def test_an_exchange_with_a_state_that_stays_put_keeps_its_total():
    model = odes.Model({"a": "2*b - 6*a", "b": "3*a - b"})
    state = steady(spatial.Problem(model, LINE, {}, {"a": "x", "b": 1}, {"a": 1}))
    assert state.totals == pytest.approx({"a": 10, "b": 30}, rel=1e-9)


def test_the_path_decides_where_an_epidemic_ends():
    model = odes.Model({"S": "-2*S*I", "I": "2*S*I - I"})
    state = steady(spatial.Problem(model, LINE, {}, {"S": 1, "I": 0.01}, 1))
    left = brentq(lambda s: np.log(s) - 2 * (s - 1.01), 0.01, 0.5)
    assert state.totals == pytest.approx({"S": 10 * left, "I": 0}, rel=1e-4)


def test_held_nodes_keep_their_values():
    nodes = meshes.from_cells(np.linspace(0, 2, 81)[:, None], np.c_[:80, 1:81])
    held = {"all": {"n": {"value": 1}}}
    state = steady(spatial.Problem(odes.Model({"n": "-n"}), nodes, {}, {"n": 0}, 1, boundary=held))
    assert state.fields["n"] == pytest.approx(np.cosh(nodes.centres[:, 0] - 1) / np.cosh(1), 1e-4)
    assert state.eigenvalue == pytest.approx(-1 - np.pi**2 / 4, rel=1e-3)


@pytest.mark.parametrize(("ratio", "patterned"), [(7, False), (9, True)])
def test_a_turing_pattern_replaces_the_even_state(ratio, patterned, recwarn):
    start, diffusion = {"u": 2, "v": 1.5}, {"u": 1, "v": ratio}
    state = steady(
        spatial.Problem(BRUSSELATOR, meshes.box([(0, 15)], 60), {"b": 3}, start, diffusion)
    )
    assert state.stability == "stable"
    assert (np.ptp(state.fields["u"]) > 0.5) == patterned
    assert state.totals["u"] == pytest.approx(30)


@pytest.mark.parametrize(("b", "ratio"), [(3, 7.4), (3, 7.5), (5.02, 1)])
def test_a_faint_instability_is_seen_on_a_large_mesh(b, ratio):
    sea, diffusion = meshes.box([(0, 30), (0, 30)], 48), {"u": 1, "v": ratio}
    system = System(spatial.Problem(BRUSSELATOR, sea, {"b": b}, {"u": 2, "v": b / 2}, diffusion))
    waves = (3.2 * np.sin(np.arange(48) * np.pi / 96)) ** 2
    damping = np.add.outer(waves, waves).reshape(-1, 1, 1) * np.diag([1, ratio])
    exact = np.linalg.eigvals([[b - 1, 4], [-b, -4]] - damping).real.max()
    y = system.start()
    mode = leading_mode(Linearisation.at(choose(system, "multigrid"), y, y[0]), 1e-2)
    assert mode.rate.real == pytest.approx(exact, rel=1e-3)


def test_a_limit_cycle_has_no_stable_state():
    problem = spatial.Problem(BRUSSELATOR, meshes.box([(0, 1)], 5), {"b": 5.5}, {"u": 1, "v": 1}, 1)
    with pytest.warns(odes.ModelWarning, match="keeps cycling"):
        state = steady(problem)
    assert state.stability == "unstable"
    assert state.totals == pytest.approx({"u": 2, "v": 2.75})
    assert state.eigenvalue == pytest.approx(0.25 + 1j * np.sqrt(4 - 0.25**2))


def test_a_lightly_damped_focus_is_stable():
    problem = spatial.Problem(
        BRUSSELATOR, meshes.box([(0, 1)], 5), {"b": 4.99}, {"u": 1, "v": 1}, 1
    )
    assert steady(problem).eigenvalue.real == pytest.approx(-0.005)


def test_a_fast_river_washes_the_stock_out():
    river = meshes.box([(0, 100)], 400)
    problem = spatial.Problem(LOGISTIC, river, {"r": 1}, {"n": 1}, 1, {"n": [3]}, boundary=LETHAL)
    state = steady(problem)
    assert (state.totals["n"], state.stability) == (0, "stable")


@pytest.mark.parametrize("rate", ["1", "n", "n^2"])
def test_endless_growth_is_a_failure(rate):
    with pytest.raises(odes.ComputationError, match="still changing|blows up"):
        steady(spatial.Problem(odes.Model({"n": rate}), meshes.box([(0, 1)], 3), {}, {"n": 1}, 1))


def test_seasons_are_refused():
    with pytest.raises(odes.InputError, match="parameters.E changes in time"):
        steady(fishery(E="1 + sin(t)"))


def test_a_warm_start_does_not_stay_on_an_unstable_root():
    system = System(fishery())
    rest = settle(system, np.full((LINE.size, 2), 1e-3))
    assert rest.y[:, 0] == pytest.approx(4.8810925)
