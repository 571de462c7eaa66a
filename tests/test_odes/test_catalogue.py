import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meshes
import odes
import spatial
from odes import InputError, ModelWarning, Problem, models, simulate

pytestmark = pytest.mark.filterwarnings("ignore::odes.ModelWarning")
EVERY_MODEL = pytest.mark.parametrize("model", models.CATALOGUE.values(), ids=models.CATALOGUE)


@EVERY_MODEL
def test_every_name_has_a_meaning_and_every_preset_is_complete(model):
    assert set(model.meanings) == {
        *model.states,
        *model.parameters,
        *model.definitions,
        *model.outputs,
    }
    assert model.title and model.source and model.presets
    for preset in model.presets.values():
        assert set(preset.parameters) == set(model.parameters)
        assert set(preset.initial) == set(model.states)


@EVERY_MODEL
def test_a_uniform_habitat_follows_the_ode(model):
    habitat = spatial.Problem(model, meshes.box([(0, 2)], cells=(3,)), diffusion=1.0)
    totals = spatial.simulate(habitat, 0.02, outputs=2, tolerance=1e-5).series
    final = simulate(Problem(model), 0.02).final
    assert {name: totals[name][-1] / 2 for name in final} == pytest.approx(final, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "preset", "changes", "end", "expected"),
    [
        ("dynamic_effort", None, {}, 10, [3.850801e-4, 8.279909, 3.151879]),
        ("dynamic_effort", None, {"m": 0.88}, 10, [1.152688e-17, 2.291390, 1.035213]),
        ("adult_juvenile", None, {}, 50, [4.8810925, 7.6049127]),
        ("water_level", None, {}, 5000, [11.183842, 168.349550]),
        ("water_level", "high_water", {}, 1e5, [30, 0]),
        ("water_level", None, {"gamma_B": 0.01}, 1e6, [30, 0]),
        ("bird_predator", None, {}, 300, [15.222773, 41.443894, 57.628554]),
        ("bird_predator", None, {"alpha2": 60}, 2e4, [65.643579, 117.183739, 0]),
        ("toxic_reserve", "prey_only", {}, 2000, [3.066284, 13.962992, 0, 0, 0]),
        ("toxic_reserve", "predator", {}, 2000, [3.15, 13.780426, 7.484216, 0, 0]),
        ("toxic_reserve", "prey_fleet", {}, 2000, [2, 14.303972, 0, 76.519862, 0]),
        ("toxic_reserve", "prey_only", {"K": 5}, 2000, [3.274621, 13.898764, 0, 0, 0]),
        (
            "polluted_reserve",
            "taxed",
            {},
            200,
            [2e5, 92592.59, 2e5, 166666.67, 126666.31, 85802.66],
        ),
        ("polluted_reserve_fixed_effort", None, {}, 200, [462244.62, 366974.44, 2e5, 166666.67]),
    ],
)
def test_trajectories_reach_the_reference_values(name, preset, changes, end, expected):
    final = simulate(Problem(models.get(name), changes, preset=preset), end).final
    assert [*final.values()][: len(expected)] == pytest.approx(expected, rel=1e-6, abs=1e-100)


def test_the_prey_of_dynamic_effort_pass_near_extinction():
    prey = simulate(Problem(models.dynamic_effort, {"m": 0.88}), 10, 2001).series["x"]
    assert 1.5e-21 < prey.min() < 2.5e-21


def test_schaefer_is_logistic_with_a_lower_rate_and_capacity():
    run = simulate(Problem(models.schaefer), 12)
    rate, capacity = 1.5 - 1, 25 * (1 - 1 / 1.5)
    exact = capacity / (1 + (capacity / 3 - 1) * np.exp(-rate * run.times))
    assert run.series["N"] == pytest.approx(exact, rel=1e-9)


def test_lotka_volterra_keeps_its_first_integral():
    series = simulate(Problem(models.lotka_volterra, preset="fished"), 30).series
    prey, predators = series["N"], series["P"]
    integral = prey - 2.5 * np.log(prey) + 1.5 * predators - 2.5 * np.log(predators)
    assert np.ptp(integral) < 1e-8


def test_the_efforts_of_bird_predator_obey_their_definition():
    run = simulate(Problem(models.bird_predator, {"alpha1": "10 + 3*sin(t)"}), 2, 4001)
    for effort, stock, steady in [("E1", "x", 10 + 3 * np.sin(run.times)), ("E2", "z", 15)]:
        growth = np.gradient(np.log(run.series[stock]), run.times, edge_order=2)
        assert run.series[effort] == pytest.approx(steady - growth, rel=1e-6)


def test_a_meaningless_value_is_refused_even_if_it_comes_late():
    with pytest.raises(InputError, match=r"needs q1\*beta1 < 1, but here beta1 = 50, q1 = 0.02"):
        Problem(models.bird_predator, {"beta1": 50})
    with pytest.raises(InputError, match=r"needs q2\*beta2 < 1"):
        simulate(Problem(models.bird_predator, {"beta2": "where(3 < t < 3.0001, 200, 1)"}), 10)


def test_a_broken_assumption_of_the_paper_is_a_warning():
    with pytest.warns(ModelWarning, match="assumes m1 > tau1"):
        Problem(models.toxic_reserve, preset="predator_fleet")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Problem(models.toxic_reserve, preset="both_fleets")


def test_a_misspelt_model_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'schaefer'"):
        models.get("schaeffer")


@given(st.sampled_from(list(models.CATALOGUE.values())), st.data())
def test_states_stay_non_negative(model, data):
    problem = Problem(model)
    factors = st.floats(0.5, 2)
    parameters = {name: value * data.draw(factors) for name, value in problem.constants.items()}
    # The accumulated rents are the only states that may be negative.
    shares = st.sampled_from([0, 1e-30, 0.01, 1, 3])
    initial = {name: value * data.draw(shares) for name, value in problem.initial.items()}
    run = simulate(Problem(model, parameters, initial), 3, 31)
    assert all(run.series[state].min() >= 0 for state in {*model.states} - {"E_T", "E_N"})


@settings(max_examples=10)
@given(st.sampled_from([models.adult_juvenile, models.bird_predator, models.schaefer]), st.data())
def test_a_run_settles_on_a_reported_equilibrium(model, data):
    values = Problem(model).constants
    problem = Problem(
        model, {name: v * data.draw(st.floats(0.6, 1.7)) for name, v in values.items()}
    )
    final = simulate(problem, 1e9, 2).final
    reached = pytest.approx({state: final[state] for state in model.states}, rel=1e-7, abs=1e-7)
    assert any(each.state == reached for each in odes.analysis.equilibria(problem))
