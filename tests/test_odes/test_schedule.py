import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odes import InputError, Timetable
from odes.expressions import evaluator, parse
from odes.schedule import find_stops, output_times
from odes.schedule.intervals import INTERVALS, Interval

HALF_WINDOW = math.acos(0.9999) / (2 * math.pi)


def stops(text, end, **constants):
    return find_stops([parse(text)], 0.0, end, constants)


@pytest.mark.parametrize(
    ("text", "end", "expected"),
    [
        ("where(t < 3, 1, 2)*n", 10, [3]),
        ("5 < t < 5.000001", 1000, [5, 5.000001]),
        ("sin(2*pi*t) > 0.9999", 1, [0.25 - HALF_WINDOW, 0.25 + HALF_WINDOW]),
        ("(t - 2)^2 < 1e-10 or t >= 7", 9, [2 - 1e-5, 2 + 1e-5, 7]),
        ("t - mod(t, 1) >= 2", 4, [1, 2, 3]),
        ("mod(t - mod(t, 1), 2) == 0", 4, [1, 2, 3]),
        ("mod(t^2, 2)", 2.5, [2**0.5, 2, 6**0.5]),
        ("max(0, sin(t)) > 0", 7, [math.pi, 2 * math.pi]),
        ("log(t - 1) > 0", 3, [2]),
        ("1/(t - 1) > 2", 3, [1, 1.5]),
        ("(t > 0) + (t >= 4) + (t > n)", 4, []),
        ("(t > 0.3) + (10*t > 3)", 1, [0.3]),
    ],
)
def test_every_jump_is_found_once(text, end, expected):
    assert stops(text, end).jumps == pytest.approx(expected, rel=1e-12)


def test_the_pieces_add_up_to_one_closed_day_in_each_of_a_hundred_years():
    formula = parse("100/365 <= mod(t, 1) < 101/365")
    closed = evaluator([formula], ["t"])
    pieces = find_stops([formula], 0, 100).pieces(0, 100)
    assert all(closed(first) == closed(last) for _, _, first, last in pieces)
    total = sum((b - a) * closed(first)[0] for a, b, first, _ in pieces)
    assert total == pytest.approx(100 / 365, rel=1e-10)


def test_probes_are_joined():
    found = stops("t > opening + x", 10, opening=2.0, x=np.array([0.0, 1.5, 1.5]))
    assert found.jumps == pytest.approx([2, 3.5])


@pytest.mark.parametrize(
    "pulse",
    [
        "exp(-((t - 5.3)/0.001)^2)",
        "tanh((t - 5.3)/1e-4) - tanh((t - 5.301)/1e-4)",
        "1/(1 + ((t - 5.3)/1e-5)^2)",
        "1/(1 + exp(-(t - 5.3)/1e-4))/(1 + exp((t - 5.301)/1e-4))",
        "max(0, 1 - abs(t - 5.3)/1e-4)",
        "1000*(t - 5.3)*exp(-((t - 5.3)/0.001)^2)",
        "exp(1e6*(cos((t - 5.3)/20) - 1))",
    ],
)
def test_a_small_smooth_pulse_shows_at_a_landmark_beside_a_large_season(pulse):
    found = stops(f"100*sin(t) + 0.01*({pulse})", 100)
    with np.errstate(over="ignore"):
        (heights,) = evaluator([parse(pulse)], ["t"])(found.landmarks)
    assert np.abs(heights).max() > 0.25
    assert len(found.landmarks) < 50
    assert not found.jumps.size


def test_a_season_has_one_landmark_at_each_crest_and_trough():
    landmarks = stops("r*(1 + 0.5*sin(2*pi*t))", 1024, r=2.0).landmarks
    assert landmarks == pytest.approx(np.arange(0.25, 1024, 0.5), abs=0.07)
    assert not stops("n*exp(-t/10) + t^2", 20).landmarks.size


@pytest.mark.parametrize("text", ["mod(t, 1e-9) < 5e-10", "sin(1e9*t)"])
def test_absurdly_fast_forcing_is_refused(text):
    with pytest.raises(InputError, match="too often"):
        stops(text, 100)


def test_functions_are_sampled_and_tables_are_read():
    def closure(t):
        return np.array([1.0, -1.0]) * (3.2 <= t < 3.21) + 0.1 * t

    table = Timetable([0, 1, 2, 4], [5, 5, 6, 7])
    found = find_stops([], 0, 10, functions=[closure, table])
    assert found.jumps == pytest.approx([2, 3.2, 3.21, 4], rel=1e-14)
    assert not found.landmarks.size


@given(
    st.sampled_from(
        [
            "sin(3*t)*cos(t) - t^2",
            "tan(t)/(1 + t^4) + t^7",
            "mod(t, -0.7) + abs(t)^t + t^6",
            "where(sin(t), t, exp(t)) + (t == 1)",
            "min(tanh(t), t^3)*max(t < 1, sqrt(abs(t)))",
        ]
    ),
    st.floats(-5, 5),
    st.floats(0, 3),
)
def test_bounds_hold_every_value(text, low, width):
    formula = [parse(text)]
    with np.errstate(all="ignore"):
        (values,) = evaluator(formula, ["t"])(np.linspace(low, low + width, 200))
        (bounds,) = evaluator(formula, ["t"], INTERVALS)(Interval(*np.array([low, low + width])))
    slack = 1e-12 * np.abs(values).max()
    assert bounds.low - slack <= values.min() and values.max() <= bounds.high + slack


def test_output_times_are_a_count_or_a_list():
    assert output_times(2, 5).tolist() == [0, 0.5, 1, 1.5, 2]
    assert output_times(2, [0.5, 1]).tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("end", "outputs", "message"),
    [
        (0, 5, "positive"),
        (math.nan, 5, "positive"),
        (1, 10**12, "limit"),
        (1, 1, "2 or more"),
        (1, 2.5, "whole number"),
        (1, [], "a count, or a list"),
        (1, [0, 2], "not between"),
        (1, [0, math.nan], "not between"),
        (1, [0.5, 0.2], "increasing"),
    ],
)
def test_bad_output_times_are_refused(end, outputs, message):
    with pytest.raises(InputError, match=message):
        output_times(end, outputs)
