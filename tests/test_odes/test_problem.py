import math

import numpy as np
import pytest

from odes import InputError, Model, ModelWarning, Problem, Timetable, models


def test_values_lie_over_the_preset_and_formulas_follow_each_other():
    parameters = {"E": "base*(1 + sin(t))", "base": "r/2", "q": np.float32(0.5), "p": lambda t: t}
    problem = Problem(models.schaefer, parameters, {"N": "K/5"}).with_parameters(r="4")
    expected = {"r": 4, "K": 25, "q": 0.5, "E": 4, "p": math.pi / 2, "c": 2, "base": 2}
    assert problem.values_at(math.pi / 2) == pytest.approx(expected)
    assert problem.start.tolist() == [5]
    assert not problem.autonomous
    assert Problem(models.schaefer, {"E": "r/2", "p": "1 + t"}).autonomous


@pytest.mark.parametrize(
    ("parameters", "initial", "message"),
    [
        ({"KK": 1}, {}, "unknown name 'KK'. Did you mean 'K'"),
        ({"N": 1}, {}, "start under initial"),
        ({"r": math.inf}, {}, "parameters.r is not a finite"),
        ({"r": 10**400}, {}, "parameters.r is not a finite"),
        ({}, {"N": math.nan}, "initial.N is not a finite"),
        ({"r": "log(t)"}, {}, "parameters.r is -inf at t = 0"),
        ({}, {"N": "sqrt(r - K)"}, "initial.N is nan"),
        ({"r": "K", "K": "2*r"}, {}, "circle"),
        ({"r": "r + 1"}, {}, "circle, r -> r"),
        ({"r": "N"}, {}, "parameters.r: unknown name 'N'"),
        ({"r": [1, 2]}, {}, "not list"),
        ({"r": True}, {}, "not bool"),
        ({"r": lambda t: "fast"}, {}, "not a number"),
    ],
)
def test_bad_values_are_refused(parameters, initial, message):
    with pytest.raises(InputError, match=message):
        Problem(models.logistic, parameters, initial)


def test_an_own_model_needs_every_parameter_and_a_start_only_when_asked():
    model = Model({"n": "r*n - h"})
    with pytest.raises(InputError, match="uses 'h', with no value"):
        Problem(model, {"r": 1})
    with pytest.warns(ModelWarning, match="does not use 'price'"):
        problem = Problem(model, {"r": 1, "h": 1, "price": 2})
    with pytest.raises(InputError, match="starting value for 'n'"):
        _ = problem.start
    with pytest.raises(InputError, match="unknown name 'rr'"):
        problem.with_parameters(rr=2)


def test_a_timetable_holds_or_joins_its_values():
    times = [0, 1, 1.5, 2, 9]
    assert [*map(Timetable([1, 2], [10, 20]), times)] == [10, 10, 10, 20, 20]
    assert [*map(Timetable([1, 2], [10, 20], linear=True), times)] == [10, 10, 15, 20, 20]
    with pytest.raises(InputError, match="must increase"):
        Timetable([2, 1], [0, 0])
