import numpy as np
import pytest

from odes import Assumption, Model, ModelWarning, Problem, models, simulate
from odes.integration.batch import simulate_many

# One model for everything awkward, since each model is compiled.
MODEL = Model(
    {"n": "r*n*(1 - n/K) - min(E*n, quota)", "landed": "min(E*n, quota) - pull*(landed - n)"},
    {"catch": "min(E*n, quota)"},
    assumptions=(Assumption("K != 0", "", essential=True), Assumption("r < 3", "")),
)
VALUES = {"r": 1, "K": 10, "E": "3*(mod(t, 1) < season)", "season": 0.01, "quota": 9, "pull": 0}
PROBLEM = Problem(MODEL, VALUES, {"n": "K/2", "landed": 0})
TIMES = np.array([0.0, 2.5, 6.0])


def assert_agrees_with_simulate(problem, changes, times):
    count = len(next(iter(changes.values())))
    series, solved = simulate_many(problem, changes, count, times, 1e-9, threads=2)
    assert solved.all()
    for row in range(count):
        values = {name: column[row] for name, column in changes.items()}
        starts = {name: values.pop(name) for name in problem.model.states if name in values}
        alone = Problem(
            problem.model, {**problem.parameters, **values}, {**problem.initial, **starts}
        )
        for name, expected in simulate(alone, times[-1], times, 1e-11).series.items():
            assert series[name][row] == pytest.approx(expected, rel=1e-7, abs=0)


def test_seasons_caps_and_dependent_starts_agree_with_single_runs():
    changes = {"season": np.array([1e-6, 0.3, 0.3, 0.9]), "K": np.array([10.0, 10, 40, 7])}
    assert_agrees_with_simulate(PROBLEM, changes, TIMES)


def test_near_extinction_and_zero_starts_agree_with_single_runs():
    changes = {"m": np.array([0.4, 0.88, 0.88]), "y": np.array([15.0, 15, 0])}
    assert_agrees_with_simulate(Problem(models.dynamic_effort), changes, np.array([10.0]))


def test_stiff_inadmissible_and_exploding_points_are_left_unsolved():
    changes = {
        "pull": np.array([0, 1e9, 0, 0]),
        "K": np.array([10, 10, 0, -1.0]),
        "r": np.full(4, 4),
    }
    problem = Problem(MODEL, VALUES, {"n": 5, "landed": 0})
    with pytest.warns(ModelWarning, match="assumes r < 3"):
        _, solved = simulate_many(problem, changes, 4, TIMES, 1e-9)
    assert solved.tolist() == [True, False, False, False]


def test_a_model_that_jumps_with_its_state_is_left_unsolved():
    problem = Problem(Model({"n": "r - 2*(n > 1)"}), {"r": 1}, {"n": 0})
    assert not simulate_many(problem, {"r": np.ones(2)}, 2, TIMES, 1e-9)[1].any()
