import re

import numpy as np
import pytest
from scipy.special import ellipj

from odes import Model, ModelWarning, Problem, simulate
from odes.integration.batch import simulate_many

# Its period depends on its amplitude, so an error in one grows into a drift in phase.
DUFFING = Model({"x": "v", "v": "-k*x^3"})
# It leaves a threshold at 1, which magnifies every early error.
ESCAPE = Model({"n": "n - 1"})


def duffing(times, k=1.0):
    return ellipj(np.sqrt(k) * times, 0.5)[1]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_long_oscillation_meets_the_tolerance(tolerance):
    run = simulate(Problem(DUFFING, {"k": 1}, {"x": 1, "v": 0}), 150, tolerance=tolerance)
    assert np.abs(run.series["x"] - duffing(run.times)).max() < tolerance


def test_each_of_many_long_oscillations_meets_the_tolerance():
    k, times = np.array([1e-4, 1.0, 9.0]), np.array([399.0, 400.0])
    problem = Problem(DUFFING, {"k": 1}, {"x": 1, "v": 0})
    series, solved = simulate_many(problem, {"k": k}, 3, times, 1e-7)
    assert solved.all()
    assert np.abs(series["x"] - duffing(times, k[:, None])).max() < 1e-7
    with pytest.warns(ModelWarning, match="At some points, time.tolerance"):
        simulate_many(problem, {"k": k}, 3, 20 * times, 1e-11)


def test_a_start_beside_a_threshold_meets_the_tolerance():
    run = simulate(Problem(ESCAPE, initial={"n": 1 + 2**-20}), 20, tolerance=1e-6)
    assert run.series["n"] == pytest.approx(1 + 2**-20 * np.exp(run.times), rel=1e-6)


def test_a_run_that_cannot_meet_the_tolerance_says_from_when():
    with pytest.warns(ModelWarning, match="cannot be met") as caught:
        run = simulate(Problem(ESCAPE, initial={"n": 1 + 2**-40}), 40)
    good = run.times < float(re.search(r"met at t = ([\d.]+)", str(caught[0].message))[1])
    error = np.abs(run.series["n"] / (1 + 2**-40 * np.exp(run.times)) - 1)
    assert error[good].max() < 1e-8 < error.max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", ["-1", "-(n > 0)", "min(n, -1)"])
def test_reaching_zero_just_at_an_output_is_no_loss_of_accuracy(rate):
    run = simulate(Problem(Model({"n": rate}), initial={"n": 0.5}), 1)
    assert run.series["n"][100] == pytest.approx(0, abs=1e-9)
