"""The optimal path, against closed forms and an integrator of SciPy's."""

from math import exp, inf

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import odes
from odes import models
from odes.optimal import path, steady_state

FISHERY = odes.Problem(models.adult_juvenile)


def own(equations, parameters, initial):
    return odes.Problem(odes.Model(equations), parameters, initial)


def at(best, series, time):
    return np.interp(time, best.times, series)


@pytest.fixture(scope="module")
def twenty_years():
    return path(FISHERY, "rent", {"E": (0, 10)}, 20, discount=0.05)


def test_adult_juvenile(twenty_years):
    assert twenty_years.objective == pytest.approx(212.904, abs=1e-3)
    assert twenty_years.error < 1e-4


def test_the_path_rests_on_the_steady_optimum(twenty_years):
    rest = steady_state(FISHERY, "rent", {"E": (0, 10)}, discount=0.05)
    for part in ("controls", "state", "shadow_prices"):
        middle = {name: at(twenty_years, v, 10) for name, v in getattr(twenty_years, part).items()}
        assert middle == pytest.approx(getattr(rest, part), abs=1e-4)


def test_the_objective_is_that_of_the_reported_control(twenty_years):
    def rates(t, y):
        (u, v, _), E = y, at(twenty_years, twenty_years.controls["E"], t)
        rent = exp(-0.05 * t) * E * (1.5 * u - 1)
        return 3.9 * v - 1.04 * u**2 - E * u, 2.3 * u - 0.5 * v - 0.2 * u * v, rent

    run = solve_ivp(rates, (0, 20), [6, 2, 0], rtol=1e-10, atol=1e-10)
    assert twenty_years.objective == pytest.approx(run.y[2, -1], rel=1e-7)


def test_no_chatter_and_a_switching_function_that_agrees(twenty_years):
    effort, switching = twenty_years.controls["E"], twenty_years.switching["E"]
    assert abs(np.diff(effort)).sum() < 20.01  # down from 10 once, and up again
    singular = (twenty_years.times > 0.5) & (twenty_years.times < 19)
    assert abs(switching[singular]).max() < 2e-3
    assert switching[0] > 0.1 and switching[-1] > 0.1 and effort[0] == effort[-1] == 10
    assert len(twenty_years.plot().axes) == 6 and "<table>" in twenty_years._repr_html_()


def test_a_regulator_follows_riccatis_solution():
    problem = own({"x": "u"}, {"u": 0}, {"x": 1})
    best = path(problem, "x^2 + u^2", {"u": (-inf, inf)}, 2, sense="min")
    assert best.objective == pytest.approx(np.tanh(2), rel=1e-6)
    control = -np.sinh(2 - best.times) / np.cosh(2)
    assert best.controls["u"] == pytest.approx(control, abs=3e-3)
    assert best.shadow_prices["x"] == pytest.approx(-2 * control, abs=1e-4)


def test_bang_bang_switches_on_time():
    """A stock that reinvests all until one unit of time is left, and then consumes all."""
    best = path(own({"x": "u*x"}, {"u": 0.5}, {"x": 1}), "(1 - u)*x", {"u": (0, 1)}, 3)
    assert best.objective == pytest.approx(exp(2), rel=1e-5)
    clear = abs(best.times - 2) > 0.01
    assert (best.controls["u"][clear] == (best.times[clear] < 2)).all()


def test_floors_along_the_way_and_at_the_end():
    """A mine is dug as fast as allowed down to its floor; with none, down to nothing."""
    mine = own({"x": "-h"}, {"h": 1}, {"x": 10})
    for floors, stop in [({}, 5), ({"floor": {"x": 4}}, 3), ({"final_floor": {"x": 6}}, 2)]:
        best = path(mine, "h", {"h": (0, 2)}, 8, discount=0.1, **floors)
        assert best.objective == pytest.approx(20 * (1 - exp(-0.1 * stop)), rel=1e-5)
        assert best.state["x"].min() == pytest.approx(10 - 2 * stop, abs=1e-5)


def test_a_one_day_price_spike_is_not_missed():
    model = odes.Model({"x": "-h"}, {"rent": "p*h"})
    problem = odes.Problem(model, {"h": 0, "p": "where(100 <= t < 101, 5, -1)"}, {"x": 10})
    assert path(problem, "rent", {"h": (0, 2)}, 365).objective == pytest.approx(10, rel=1e-4)


def test_a_path_along_a_kink():
    """Sales are capped at 1 and digging costs, so the mine gives exactly 1."""
    mine = own({"x": "-h"}, {"h": 0.3}, {"x": 100})
    best = path(mine, "min(h, 1) - 0.2*h", {"h": (0, 3)}, 5)
    assert best.objective == pytest.approx(4, rel=1e-5)


def test_a_logarithmic_objective_beside_a_species_that_is_absent():
    """With Gompertz growth and log utility, the effort has a closed form."""
    equations = {"n": "n*log(100/n) - E*n - n*z", "z": "z*(n - 1)"}
    best = path(own(equations, {"E": 0}, {"n": 1, "z": 0}), "log(E*n)", {"E": (0, 1e3)}, 5)
    assert at(best, best.controls["E"], 4) == pytest.approx(1 / (1 - exp(-1)), rel=1e-3)
    assert not best.state["z"].any() and "unbounded" not in best.notes[-1]


def test_late_times_are_resolved_under_a_steep_discount():
    problem = odes.Problem(models.schaefer)
    rest = steady_state(problem, "rent", {"E": (0, 5)}, discount=1)
    best = path(problem, "rent", {"E": (0, 5)}, 22, discount=1)
    assert at(best, best.controls["E"], 19) == pytest.approx(rest.controls["E"], rel=1e-3)


def test_polluted_reserve_rests_on_its_optimal_tax():
    problem = odes.Problem(models.polluted_reserve)
    best = path(problem, "rent", {"tau": (0, 700)}, 60, discount=0.05, tolerance=1e-2)
    assert at(best, best.controls["tau"], 35) == pytest.approx(411.7583, abs=0.05)


@pytest.mark.parametrize(
    ("objective", "controls", "more", "word"),
    [
        ("rent", {"E": (0, 10)}, {"final_floor": {"u": 40}}, "infeasible"),
        ("rent", {"E": (0, 10)}, {"floor": {"v": 3}}, "infeasible: v starts at 2"),
        ("E + u", {"E": (0, inf)}, {}, "unbounded"),
        ("log(1 + E)", {"E": (0, inf)}, {}, "unbounded"),
    ],
)
def test_no_optimum_is_a_failure(objective, controls, more, word, capfd):
    with pytest.raises(odes.ComputationError, match=word):
        path(FISHERY, objective, controls, 5, **more)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("change", [{"horizon": 0}, {"horizon": inf}, {"tolerance": 0}])
def test_refusals(change):
    with pytest.raises(odes.InputError, match=f"optimize.{next(iter(change))}"):
        path(FISHERY, "rent", {"E": (0, 10)}, **{"horizon": 5} | change)
