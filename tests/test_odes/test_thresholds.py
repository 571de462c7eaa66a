import numpy as np
import pytest

from odes import InputError, Model, ModelWarning, Problem, simulate
from odes.analysis import equilibria, sensitivity
from odes.continuation import branch


def sliding(equations, outputs=None):
    found = equilibria(Problem(Model(equations, outputs or {})))
    assert found.exhaustive
    return [point for point in found if point.kind == "sliding"]


@pytest.mark.parametrize("harvest", ["where(n > 4, 5, 0)", "2*n*(n >= 4)", "5 - 5*(2*n < 8)"])
def test_a_harvest_rule_holds_the_stock_at_its_threshold_and_takes_the_surplus(harvest):
    (point,) = sliding({"n": f"n*(1 - n/10) - ({harvest})"}, {"catch": harvest})
    assert (point.state, point.stability) == ({"n": 4}, "stable")
    assert point.outputs == pytest.approx({"catch": 2.4})


def test_a_threshold_that_repels_is_unstable_and_one_that_is_crossed_is_no_equilibrium():
    (point,) = sliding({"n": "n*(1 - n/10) - 2*n*(n < 4)"})
    assert (point.state, point.stability) == ({"n": 4}, "unstable")
    assert not sliding({"n": "n*(1 - n/10) - 0.1*n*(n > 4)"})


def test_the_eigenvalue_along_a_threshold_is_the_rate_at_which_a_run_settles():
    equations = {"u": "v - u - 9*u*(u + v > 3)", "v": "4*u - v - v^2"}
    (point,) = sliding(equations)
    v = (-5 + 73**0.5) / 2
    assert point.state == pytest.approx({"u": 3 - v, "v": v})
    assert point.eigenvalues == pytest.approx([-(73**0.5)])
    run = simulate(Problem(Model(equations), initial={"u": 1.2, "v": 1.8}), 1, [0.5, 1])
    early, late = run.series["v"] - v
    assert 2 * np.log(late / early) == pytest.approx(point.eigenvalues[0].real, rel=1e-4)


def test_two_thresholds_hold_at_once():
    points = sliding({"a": "a*(2 - a - 3*(a > 1))", "b": "b*(a - 0.5 - 3*(b > 2))"})
    verdicts = {tuple(point.state.values()): point.stability for point in points}
    assert verdicts == {(1, 0): "unstable", (1, 2): "stable"}


def test_the_smooth_tools_say_that_they_cannot_take_it():
    problem = Problem(Model({"n": "n*(1 - n/10) - E*n*(n > 4)"}), {"E": 2})
    with pytest.raises(InputError, match="on a threshold"):
        sensitivity(problem)
    with pytest.warns(ModelWarning, match="held on it are left out"):
        branch(problem, "E", 1, 2, cycles=False)
