import math
import re

import numpy as np
import pytest

from odes import (
    ComputationError,
    InputError,
    Model,
    ModelWarning,
    Problem,
    Timetable,
    models,
    simulate,
)
from odes.integration import failures

BACK = "where(t < 50, -1, 1)"


def run(equations, initial, end, parameters=None, outputs=None, **options):
    model = Model(equations, outputs or {})
    return simulate(Problem(model, parameters or {}, initial), end, **options)


@pytest.mark.parametrize(
    ("rate", "start", "end", "exact"),
    [
        pytest.param(f"{BACK}*100*x", -1, 100, -1, id="below the smallest float and back"),
        pytest.param(f"{BACK}*(1 - exp(-x))", 1, 100, 1, id="a factor only by cancellation"),
        pytest.param(f"{BACK}*min(x, 5)", 1, 100, 1, id="a factor through a cap"),
        pytest.param("-x*(mod(t, 1) < 1/365)", 1, 100, math.exp(-100 / 365), id="a day a year"),
        pytest.param("1e6*x*(5 < t < 5.000001)", 1, 1000, math.e, id="a window of 1e-6"),
        pytest.param("exp(-((t - 5)/0.001)^2)", 0, 100, 0.001 * math.pi**0.5, id="a smooth pulse"),
        pytest.param(
            "x*sin(2*pi*t)^20", 1, 64, math.exp(64 * math.comb(20, 10) / 2**20), id="seasons"
        ),
        pytest.param("sqrt(t)", 0, 4, 16 / 3, id="a rough start from zero"),
        pytest.param("x*(1 - x)", 0, 1000, 0, id="absent for good"),
        pytest.param("x*log(10/x)", 0, 10, 0, id="absent where the formula is undefined"),
        pytest.param("-sqrt(x)", 1, 5, 0, id="gone in finite time"),
        pytest.param("min(x, -1)", 0.5, 1, -0.5, id="through zero under a negative cap"),
        pytest.param("-abs(x) - 1", 1, 2, 1 - math.exp(2) / 2, id="a kink at zero"),
        pytest.param("-1e9*(x - cos(t))", 0, 10, math.cos(10) + 1e-9 * math.sin(10), id="stiff"),
    ],
)
def test_one_state_against_its_closed_form(rate, start, end, exact):
    assert run({"x": rate}, {"x": start}, end).final["x"] == pytest.approx(exact, rel=2e-8, abs=0)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance_at_every_output(tolerance):
    result = run({"x": "v", "v": "-x"}, {"x": 1, "v": 0}, 30, tolerance=tolerance)
    assert np.abs(result.series["x"] - np.cos(result.times)).max() < 2 * tolerance


def test_coupled_states_come_back_from_1e_minus_20():
    equations = {"u": f"{BACK}*(2*u - v)", "v": f"{BACK}*u"}
    result = run(equations, {"u": 1, "v": 1}, 100)
    exact = np.exp(np.abs(result.times - 50) - 50)
    assert result.series["u"] == pytest.approx(exact, rel=1e-8, abs=0)


def test_coupled_states_that_come_back_from_underflow_are_flagged():
    with pytest.warns(ModelWarning, match="fell below 1e-290"):
        run(
            {"u": f"{BACK}*20*(2*u - v)", "v": f"{BACK}*10*(u + v)"},
            {"u": 1, "v": 1},
            70,
            tolerance=1e-3,
        )


def test_scales_far_apart_are_each_right():
    equations = {"big": "1e10 - big", "small": "1e-20*big - small"}
    result = run(equations, {"big": 0, "small": 0}, 5)
    exact = 1e-10 * (1 - (1 + result.times) * np.exp(-result.times))
    assert result.series["small"] == pytest.approx(exact, rel=1e-8, abs=0)


def test_robertsons_stiff_reactions():
    equations = {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    final = run(equations, {"a": 1, "b": 0, "c": 0}, 1e11, tolerance=1e-7).final
    # The values of the Bari test set for initial value problems.
    assert [final["a"], final["b"]] == pytest.approx(
        [2.08334015e-8, 8.33336077e-14], rel=1e-6, abs=0
    )


def test_an_absent_invader_stays_absent_under_the_implicit_method():
    equations = {"u": "v", "v": "u", "x": "-1e6*(x - cos(t)) + 1e9*u"}
    assert run(equations, {"u": 0, "v": 0, "x": 1}, 10).final["u"] == 0


def test_a_state_that_settles_at_zero_by_balance_does_not_stall():
    final = run({"x": "v", "v": "1 - x - v", "z": "v - z"}, {"x": 0, "v": 0, "z": 0}, 200).final
    assert final == pytest.approx({"x": 1, "v": 0, "z": 0}, abs=1e-12)


@pytest.mark.parametrize("harvest", ["where(n > 4, 5, 0)", "2*n*(n >= 4)"])
def test_a_harvest_that_stops_below_a_threshold_takes_the_surplus_there(harvest):
    result = run({"n": f"n*(1 - n/10) - {harvest}"}, {"n": 9}, 50, outputs={"catch": harvest})
    assert result.final == pytest.approx({"n": 4, "catch": 2.4}, rel=1e-10)


def test_a_stock_leaves_a_threshold_that_rises_faster_than_it_can():
    result = run({"n": "1 - 3*(n > floor)"}, {"n": 0}, 3, {"floor": "t^2/2"})
    exact = np.where(result.times < 1, result.times**2 / 2, result.times - 0.5)
    assert result.series["n"] == pytest.approx(exact, abs=1e-8)


def test_a_threshold_may_be_a_timetable():
    floor = Timetable([0, 2, 4], [0, 1, 0.5], linear=True)
    result = run({"n": "1 - 3*(n > floor)"}, {"n": 0}, 5, {"floor": floor})
    assert result.series["n"] == pytest.approx([*map(floor, result.times)], abs=1e-6)


def test_a_stock_fished_to_zero_does_not_regrow():
    assert run({"n": "n*(1 - n/10) - 5*(n > 0)*(t < 20)"}, {"n": 9}, 200).final["n"] == 0


def test_two_thresholds_hold_at_once():
    final = run({"a": "1 - 2*(a > 1)", "b": "1 - 3*(b > a)"}, {"a": 0, "b": 0.5}, 5).final
    assert final == pytest.approx({"a": 1, "b": 1}, rel=1e-10)


@pytest.mark.parametrize(
    ("equations", "exact"),
    [
        ({"x": "1", "y": "max(0, 1 - abs(x - 2)/0.01)"}, 0.01),
        ({"x": "cos(t)", "y": "x > 0.9999"}, 2 * math.acos(0.9999)),
        ({"x": "-1e9*(x - sin(t))", "y": "x > 0.5"}, 2 * math.pi / 3),
    ],
)
def test_the_time_spent_beyond_a_switch_is_right(equations, exact):
    assert run(equations, {"x": 0, "y": 0}, 6).final["y"] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    "effort", [Timetable([0, 3.3, 3.31], [0, 9, 0]), lambda t: 9 * (3.3 <= t < 3.31)]
)
def test_a_short_opening_given_from_python_is_fished(effort):
    final = run({"n": "-E*n"}, {"n": 1}, 100, {"E": effort}).final
    assert final["n"] == pytest.approx(math.exp(-0.09), rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "start", "message", "time"),
    [
        ("x^2", 1, "blows up", 1),
        ("1 + x^2", 0, "blows up", math.pi / 2),
        ("100*x", 1, "blows up", 3 * math.log(10)),
        ("-1/x", 1, "not a finite number", 0.5),
        ("sqrt(1 - t)", 0, "undefined", 1),
        ("log(x)", -1, "not a finite number", 0),
        ("1/(t - 1.3)^2", 0, "too short", 1.3),
    ],
)
def test_a_solution_that_ends_is_a_failure_with_its_time(rate, start, message, time, monkeypatch):
    monkeypatch.setattr(failures, "_MAX_STEPS", 500_000)
    with pytest.raises(ComputationError, match=message) as failure:
        run({"x": rate}, {"x": start}, 10)
    assert float(re.search(r"t = ([\d.]+\d|\d)", str(failure.value))[1]) == pytest.approx(
        time, rel=1e-4
    )


def test_endless_switching_is_a_failure(monkeypatch):
    monkeypatch.setattr(failures, "_MAX_SWITCHES", 1000)
    with pytest.raises(ComputationError, match="back and forth"):
        run({"x": "v", "v": "where(x > 0, -1, 1) - v"}, {"x": 1, "v": 0}, 100)


def test_bad_settings_and_undefined_values_are_reported():
    with pytest.raises(InputError, match="time.tolerance"):
        simulate(Problem(models.logistic), 1, tolerance=0)
    with pytest.raises(InputError, match="parameters.r is not finite at t = 1.0"):
        simulate(Problem(models.logistic, {"r": "sqrt(1 - t)"}), 2)
    with pytest.warns(ModelWarning, match="outputs.ratio is not a finite number at t = 0"):
        run({"x": "1"}, {"x": 0}, 1, outputs={"ratio": "1/x"})


def test_a_trajectory_converts_and_shows_itself():
    result = simulate(Problem(models.schaefer), 2, outputs=[0.5, 2])
    assert result.to_pandas().loc[2.0].to_dict() == result.final
    assert result.to_xarray()["catch"].sel(t=0.5) == result.series["catch"][0]
    assert f"{result.final['rent']:.7g}" in result._repr_html_()
