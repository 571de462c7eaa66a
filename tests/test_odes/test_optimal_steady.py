"""The optimal steady state, against closed forms and values computed by other means."""

from math import inf, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import odes
from odes import models
from odes.optimal import steady_state

FISHERY = odes.Problem(models.adult_juvenile)
SCHAEFER = odes.Problem(models.schaefer)  # r 1.5, K 25, q 1, p 1, c 2
QUOTA = odes.Problem(odes.Model({"n": "n*(1 - n/100) - h"}), {"h": 10}, {"n": 80})


def says(result, words):
    return any(words in note for note in result.notes)


def depensatory(start):
    return odes.Problem(odes.Model({"n": "n*(n/0.2 - 1)*(1 - n) - E*n"}), {"E": 0.1}, {"n": start})


@pytest.mark.parametrize("most", [10, 1e6, inf])
def test_adult_juvenile(most):
    best = steady_state(FISHERY, "rent", {"E": (0, most)}, discount=0.05)
    assert best.controls["E"] == pytest.approx(5.717515, abs=1e-6)
    assert best.state == pytest.approx({"u": 2.737025, "v": 6.010242}, abs=1e-6)
    # Where effort is interior, a fish is worth its price less the cost of catching it.
    assert best.shadow_prices["u"] == pytest.approx(1.5 - 1 / best.state["u"], rel=1e-9)
    assert len(best.candidates) == 1 and not best.notes


def test_a_higher_discount_fishes_harder():
    best = steady_state(FISHERY, "rent", {"E": (0, 10)}, discount=0.5)
    assert (best.controls["E"], best.state["u"]) == pytest.approx((6.574985, 2.428329), abs=1e-6)


def test_dynamic_effort_earns_nothing_at_any_steady_state():
    best = steady_state(odes.Problem(models.dynamic_effort), "rent", {"m": (0, 1)}, discount=0.05)
    assert best.controls["m"] == pytest.approx(0.0830188, abs=1e-7)
    assert best.state["x"] == pytest.approx(1.775934, abs=1e-6)
    assert best.objective == 0 and says(best, "transient")


def test_toxic_reserve():
    problem = odes.Problem(models.toxic_reserve, preset="both_fleets")
    best = steady_state(problem, "rent", {"tau1": (0, 3.4)}, discount=0.05)
    assert (best.controls["tau1"], best.state["x"]) == pytest.approx((1.363141, 2.339883), abs=1e-6)
    assert best.objective == pytest.approx(22.53826, abs=1e-5)
    # Without the predator the rent would be higher, but no tax on prey removes it.
    both = steady_state(problem, "rent", {"tau1": (0, 3.4), "tau2": (0, 2.2)}, discount=0.05)
    assert both.candidates[0].binding == {"tau2": "upper"} and says(both, "not an interior")


@pytest.mark.parametrize(("discount", "tax"), [(0, 420.7717), (0.05, 411.7583)])
def test_polluted_reserve(discount, tax):
    problem = odes.Problem(models.polluted_reserve)
    best = steady_state(problem, "rent", {"tau": (0, 700)}, discount=discount)
    assert best.controls["tau"] == pytest.approx(tax, abs=1e-4)
    if discount:
        assert best.objective == pytest.approx(79_890_581, abs=1)


def test_bird_predator_has_the_value_of_a_simulated_optimum():
    """At a discounted optimum, no small lasting change of a control pays, transient included."""
    objective = "15*catch - 1.4*E1 + 10*bird_catch - E2"
    model = models.bird_predator
    bounds = {"alpha1": (0, 100), "alpha2": (0, 100)}
    best = steady_state(odes.Problem(model), objective, bounds, discount=0.05)
    assert not best.candidates[0].binding
    valued = odes.Model(
        {**model.equations, "J": f"exp(-0.05*t)*({objective})"},
        definitions={**model.definitions, **model.outputs},
    )

    def value(name, change):
        controls = best.controls | {name: best.controls[name] + change}
        parameters = {**model.preset().parameters, **controls}
        return odes.simulate(odes.Problem(valued, parameters, best.state | {"J": 0}), 500).final[
            "J"
        ]

    for name in bounds:
        less, same, more = (value(name, change) for change in (-0.1, 0, 0.1))
        assert max(less, more) < same
        assert abs(more - less) < 0.05 * (2 * same - more - less)


@settings(max_examples=10)
@given(
    r=st.floats(-3, 2),
    K=st.floats(-8, 12),
    q=st.floats(-7, 1),
    cost=st.floats(0.01, 0.9),
    impatience=st.floats(0, 3),
)
def test_clarks_golden_rule_at_any_scale(r, K, q, cost, impatience):
    r, K, q, p = 10**r, 10**K, 10**q, 3.0
    c, discount = cost * p * q * K, impatience * r
    A = cost + 1 - impatience
    parameters = {"r": r, "K": K, "q": q, "p": p, "c": c, "E": 0}
    problem = odes.Problem(models.schaefer, parameters, {"N": K / 3})
    best = steady_state(problem, "rent", {"E": (0, 5 * r / q)}, discount=discount)
    assert best.state["N"] == pytest.approx(K / 4 * (A + sqrt(A**2 + 8 * cost * impatience)), 1e-8)


def test_extinction_is_optimal_only_above_the_growth_rate():
    spared = steady_state(SCHAEFER, "catch", {"E": (0, 5)}, discount=1.45)
    assert (
        spared.state["N"] == pytest.approx(12.5 * (1 - 1.45 / 1.5)) and len(spared.candidates) == 1
    )
    mined = steady_state(SCHAEFER, "catch", {"E": (0, 5)}, discount=1.55)
    assert mined.state == {"N": 0} and mined.controls == {"E": 5} and says(mined, "extinction")


def test_a_bound_and_a_floor_bind():
    capped = steady_state(SCHAEFER, "catch", {"E": (0, 0.3)}, discount=0.1)
    assert capped.state["N"] == pytest.approx(20) and capped.candidates[0].binding == {"E": "upper"}
    floored = steady_state(SCHAEFER, "catch", {"E": (0, 5)}, discount=2, floor={"N": 20})
    assert floored.controls["E"] == pytest.approx(0.3) and says(floored, "floor on N")


@pytest.mark.parametrize("objective", ["h", "log(h)", "sqrt(h)"])
def test_a_quota_holds_the_stock_on_its_unstable_branch(objective):
    best = steady_state(QUOTA, objective, {"h": (0, 50)}, discount=0.1)
    assert best.state["n"] == pytest.approx(45) and says(best, "unstable")


def test_a_quota_cannot_be_taken_from_an_empty_sea():
    best = steady_state(QUOTA, "h", {"h": (0, 50)}, discount=1.5)
    assert best.state == {"n": 0} and best.objective == 0


def test_minimising_with_a_state_that_goes_negative():
    problem = odes.Problem(odes.Model({"x": "u - x"}), {"u": 0}, {"x": 1})
    best = steady_state(problem, "(x + 1)^2 + u^2", {"u": (-inf, inf)}, discount=0.1, sense="min")
    assert best.state["x"] == pytest.approx(-1 / 2.1)
    assert best.shadow_prices["x"] == pytest.approx(2 / 2.1)


def test_the_wrong_kind_of_stationary_point_is_not_the_optimum():
    least = steady_state(FISHERY, "rent", {"E": (1, 10)}, discount=0.05, sense="min")
    assert [each.controls["E"] for each in least.candidates] == [1, 10]
    assert least.rejected[0].controls["E"] == pytest.approx(5.717515)


def test_an_optimum_on_a_kink():
    best = steady_state(SCHAEFER, "min(catch, 5) - 0.1*E", {"E": (0, 5)}, discount=0.1)
    expected = brentq(lambda E: 25 * E * (1 - E / 1.5) - 5, 0, 0.75)
    assert best.controls["E"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("discount", [0, 0.1])
def test_an_optimum_on_a_step(discount):
    best = steady_state(SCHAEFER, "catch + where(N > 20, 5, 0)", {"E": (0, 5)}, discount=discount)
    assert best.objective == pytest.approx(11) and says(best, "edge")


def test_eradication_at_least_cost():
    best = steady_state(FISHERY, "E + 20*u", {"E": (0, 30)}, sense="min")
    assert best.objective == pytest.approx(17.94, rel=1e-6)


def test_the_start_decides_between_rival_optima():
    kept = steady_state(depensatory(1), "E*n", {"E": (0, 3)}, discount=0.1)
    expected = brentq(lambda n: -15 * n**2 + 12 * n - 1 - 0.1, 0.5, 1)
    assert [each.state["n"] for each in kept.candidates] == pytest.approx([expected, 0])
    # The same stock is not worth rebuilding from far down at a high discount, or able to recover.
    assert steady_state(depensatory(0.25), "E*n", {"E": (0, 3)}, discount=0.9).state == {"n": 0}
    assert steady_state(depensatory(0.1), "E*n", {"E": (0, 3)}).state == {"n": 0}


def test_a_parameter_that_is_a_formula_follows_the_control():
    best = steady_state(SCHAEFER.with_parameters(c="4*E"), "rent", {"E": (0, 5)})
    expected = minimize_scalar(lambda E: 4 * E**2 - 25 * E * (1 - E / 1.5)).x
    assert best.controls["E"] == pytest.approx(expected, rel=1e-6)


def test_a_species_that_is_absent_stays_out_of_it():
    problem = odes.Problem(models.bird_predator, initial={"z": 0})
    best = steady_state(problem, "catch - 0.1*E1", {"alpha1": (0, 200)}, discount=0.05)
    assert best.state["z"] == 0 and best.candidates[0].stability == "stable"


MALTHUS = odes.Problem(odes.Model({"n": "n - E*n"}), {"E": 1.5}, {"n": 1})


@pytest.mark.parametrize(
    ("problem", "objective", "controls", "more", "word"),
    [
        (FISHERY, "rent", {"E": (0, 10)}, {"floor": {"u": 40}}, "infeasible"),
        (QUOTA, "h", {"h": (30, 50)}, {}, "infeasible"),
        (FISHERY, "E + u", {"E": (0, inf)}, {"discount": 0.05}, "unbounded"),
        (MALTHUS, "E*n", {"E": (0, 2)}, {"discount": 0.05}, "unbounded"),
        (MALTHUS, "E*n", {"E": (0, 2)}, {}, "unbounded"),
    ],
)
def test_no_optimum_is_a_failure(problem, objective, controls, more, word):
    with pytest.raises(odes.ComputationError, match=word):
        steady_state(problem, objective, controls, **more)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"controls": {}}, "name a parameter"),
        ({"controls": {"EE": (0, 1)}}, "Did you mean 'E'"),
        ({"controls": {"E": (2, 1)}}, "lower first"),
        ({"controls": {"E": (0, np.nan)}}, "expected a number"),
        ({"controls": {"p": (0, 1)}, "objective": "catch"}, "controls nothing"),
        ({"objective": "rnet"}, "Did you mean 'rent'"),
        ({"objective": "rent*exp(-t)"}, "Give a horizon"),
        ({"problem": FISHERY.with_parameters(p="1.5 + sin(t)")}, "Give a horizon"),
        ({"discount": -0.1}, "0 or more"),
        ({"sense": "most"}, '"max" or "min"'),
        ({"floor": {"w": 1}}, "optimize.floor"),
    ],
)
def test_refusals(change, words):
    arguments = {"problem": FISHERY, "objective": "rent", "controls": {"E": (0, 10)}}
    with pytest.raises(odes.InputError, match=words):
        steady_state(**arguments | change)


def test_without_a_start_the_stock_begins_unfished():
    model = odes.Model({"n": "n*(n/20 - 1)*(1 - n/100) - E*n"})
    best = steady_state(odes.Problem(model, {"E": 0}), "E*n", {"E": (0, 3)})
    assert best.state["n"] == pytest.approx(100 * (12 + sqrt(84)) / 30)


def test_a_quota_that_the_start_cannot_survive():
    depleted = odes.Problem(QUOTA.model, {"h": 10}, {"n": 5})
    with pytest.raises(odes.ComputationError, match="infeasible from this start"):
        steady_state(depleted, "h", {"h": (10, 50)}, discount=0.1)
