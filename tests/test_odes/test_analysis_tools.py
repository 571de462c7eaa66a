"""Routh-Hurwitz conditions, invasion, sensitivity, and the search for counterexamples."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import odes
from odes import analysis

ADULTS = odes.Problem(odes.models.adult_juvenile)
CENTRE = odes.Problem(odes.models.lotka_volterra)
LOGISTIC = odes.Problem(odes.models.logistic)


def linear(matrix):
    rows = [" + ".join(f"{a}*(x{j} - 1)" for j, a in enumerate(row)) for row in matrix]
    model = odes.Model({f"x{i}": row for i, row in enumerate(rows)})
    return odes.Problem(model), dict.fromkeys(model.states, 1)


def test_the_characteristic_polynomial_as_formulas():
    one, trace, determinant = analysis.characteristic_polynomial(ADULTS.model)
    assert one == 1
    assert sp.expand(trace + ADULTS.model.jacobian.trace()) == 0
    assert sp.expand(determinant - ADULTS.model.jacobian.det()) == 0


def test_hurwitz_determinants_of_a_cubic():
    found = analysis.routh_hurwitz(*linear([[-1, 5, 0], [0, -2, 7], [0, 0, -3]]))
    assert found.coefficients.tolist() == [1, 6, 11, 6]
    assert found.determinants.tolist() == [6, 60, 360]


@given(st.lists(st.integers(-4, 4), min_size=16, max_size=16))
def test_routh_hurwitz_agrees_with_the_eigenvalues(entries):
    matrix = np.reshape(entries, (4, 4)) - 3 * np.eye(4, dtype=int)
    stable = np.linalg.eigvals(matrix).real.max() < -1e-3
    assert analysis.routh_hurwitz(*linear(matrix)).holds == stable


def test_a_centre_does_not_meet_the_conditions():
    problem = CENTRE.with_parameters(alpha1=0.7, beta1=0.3)
    found = analysis.routh_hurwitz(problem, analysis.equilibria(problem)[1])
    assert found.determinants.tolist() == [0, 0] and "do not hold" in found._repr_html_()


def test_stages_invade_together():
    rates = analysis.invasion_rates(ADULTS, {"u": 0, "v": 0})
    assert rates == pytest.approx({"u": 2.25541, "v": 2.25541}, abs=5e-6)


def test_species_invade_apart():
    problem = odes.Problem(odes.models.dynamic_effort)
    rates = analysis.invasion_rates(problem, {"x": 40, "y": 0, "E": 0})
    expected = {"y": 1.2 * 11 * 40 / 5 - 0.45, "E": 1.25 * (1.3 * 0.4 * 6 * 40 - 1.15)}
    assert rates == pytest.approx(expected)


def test_sensitivity_matches_finite_differences():
    problem = odes.Problem(odes.models.bird_predator, {"alpha2": 60, "s": "0.8*r"})
    found = analysis.sensitivity(problem)
    for name in ("r", "K", "sigma1", "alpha2"):
        value = problem.constants[name]
        up, down = (
            analysis.equilibria(problem.with_parameters(**{name: value * factor})).stable[0].state
            for factor in (1 + 1e-5, 1 - 1e-5)
        )
        slopes = {state: (up[state] - down[state]) / (2e-5 * value) for state in up}
        assert found.derivatives[name] == pytest.approx(slopes, rel=1e-7)


def test_elasticities_of_the_schaefer_stock():
    found = analysis.sensitivity(odes.Problem(odes.models.schaefer))
    elasticities = {name: row["N"] for name, row in found.elasticities.items()}
    assert elasticities == pytest.approx({"r": 2, "K": 1, "q": -2, "E": -2, "p": 0, "c": 0})


def test_a_threshold_has_no_sensitivity():
    with pytest.raises(odes.ComputationError, match="zero eigenvalue"):
        analysis.sensitivity(ADULTS.with_parameters(E=17.94), {"u": 0, "v": 0})


def test_an_equilibrium_may_be_typed_but_not_invented():
    typed = analysis.routh_hurwitz(ADULTS, {"u": 4.881, "v": 7.605})
    assert typed.jacobian == pytest.approx(analysis.routh_hurwitz(ADULTS).jacobian, rel=1e-12)
    with pytest.raises(odes.InputError, match="not an equilibrium"):
        analysis.routh_hurwitz(ADULTS, {"u": 0.2112, "v": 0.066})
    with pytest.raises(odes.InputError, match="say which"):
        analysis.routh_hurwitz(CENTRE)


class TestCounterexamples:
    def test_a_conserved_quantity_passes_without_being_called_proved(self):
        weights = {"N": "beta2", "P": "beta1"}
        check = analysis.check_lyapunov(CENTRE, {"N": 2, "P": 2}, weights=weights)
        assert check.counterexample is None and "not a proof" in str(check)

    def test_a_slightly_wrong_weight_is_caught(self):
        check = analysis.check_lyapunov(CENTRE, {"N": 2, "P": 2}, weights={"P": 1.5001})
        n, p = check.counterexample.values()
        assert check.excess == pytest.approx(1e-4 * (n - 2) * (p - 2)) and check.excess > 0

    def test_a_function_must_be_least_at_the_equilibrium(self):
        assert not analysis.check_lyapunov(LOGISTIC, function="(N - N_star)^2").counterexample
        assert "least" in analysis.check_lyapunov(LOGISTIC, function="-N").claim

    def test_the_region_limits_the_search(self):
        allee = odes.Problem(odes.Model({"n": "n*(n - 1)*(3 - n)"}))
        assert analysis.check_lyapunov(allee, {"n": 3}).counterexample["n"] < 1
        assert not analysis.check_lyapunov(allee, {"n": 3}, region={"n": (1, 9)}).counterexample

    def test_a_bound_is_tested_sharply(self):
        region = {"N": (0, 20)}
        assert not analysis.check_bound(LOGISTIC, "N", "K", region).counterexample
        assert 9.99 < analysis.check_bound(LOGISTIC, "N", 9.99, region).counterexample["N"] < 10
        assert not analysis.check_bound(LOGISTIC, "N", 10, region, decay="r").counterexample
        assert analysis.check_bound(LOGISTIC, "N", 10, region, decay=0.41).counterexample

    def test_a_bound_needs_a_range_for_every_state(self):
        with pytest.raises(odes.InputError, match=r"region\.v"):
            analysis.check_bound(ADULTS, "u + v", 20, {"u": (0, 9)})
