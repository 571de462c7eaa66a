"""The papers' theorems on their presets and on random parameters, as docs/models.md lists them."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import odes
from odes.analysis import check_bound, check_lyapunov, equilibria, invasion_rates, routh_hurwitz

pytestmark = pytest.mark.filterwarnings("ignore::odes.ModelWarning")
few = settings(max_examples=6)


def problem_of(name, preset=None, **changes):
    return odes.Problem(odes.models.get(name), changes, preset=preset)


def admissible(name, preset=None, **fixed):
    """The preset itself first, then with each parameter moved by up to a factor of 1.5."""
    values = odes.models.get(name).preset(preset).parameters

    def vary(seed):
        random = np.random.default_rng(seed)
        moved = {k: v * 1.5 ** (bool(seed) * random.uniform(-1, 1)) for k, v in values.items()}
        return problem_of(name, preset, **(moved | fixed))

    return st.integers(0, 2**32).map(vary)


def attracts_distant_starts(problem):
    (point,) = equilibria(problem).stable
    end = 60 / -point.eigenvalues[0].real
    for factors in ((0.01, 20, 1), (20, 0.01, 20)):
        start = {k: (v or 1) * f for (k, v), f in zip(point.state.items(), factors, strict=False)}
        run = odes.simulate(odes.Problem(problem.model, problem.parameters, start), end, 2, 1e-6)
        if {k: run.final[k] for k in start} != pytest.approx(point.state, rel=1e-3, abs=1e-6):
            return False
    return True


class TestAdultJuvenile:
    @few
    @given(admissible("adult_juvenile"))
    def test_the_equilibrium_attracts_everything(self, problem):
        assert attracts_distant_starts(problem)

    def test_the_origin_still_attracts_at_the_threshold(self):
        problem = problem_of("adult_juvenile", E=17.94)
        assert not check_lyapunov(problem, {"u": 0, "v": 0}, "u/sigma + v/f").counterexample

    def test_solutions_do_not_stay_in_the_printed_set(self):
        problem, region = problem_of("adult_juvenile"), {"u": (0, 30), "v": (0, 30)}
        assert check_bound(problem, "u + v", "b*sigma/(alpha*f)", region).counterexample
        (point,) = equilibria(problem.with_parameters(d=0.01)).stable
        assert sum(point.state.values()) == pytest.approx(59.59, abs=0.01)


class TestWaterLevel:
    @few
    @given(admissible("water_level"))
    def test_solutions_are_bounded(self, problem):
        limit, region = "tau_B*(gamma_G + m_B)^2/(4*m_G*m_B)", {"G": (0, 200), "B": (0, 2000)}
        assert not check_bound(problem, "tau_B*G + B", limit, region, "m_B").counterexample

    @few
    @given(admissible("water_level"))
    def test_coexistence_attracts_everything(self, problem):
        assume(problem.constants["h"] <= problem.constants["tau_B"])
        assert attracts_distant_starts(problem)

    def test_the_cap_cannot_start_to_bind_below_r0(self):
        def crossing(r):
            # The cap binds where this quantity is positive; its rate is tested on that line.
            problem = problem_of("water_level", r=r)
            gap = "r*G - gamma_B*(B + h*G + D)"
            return check_bound(problem, gap, 0, {"G": (0, 300), "B": (0, 0)}, "m_B").counterexample

        assert not crossing(1.562434) and crossing(1.562436)


class TestBirdPredator:
    def test_the_bird_free_state_is_not_stable(self):
        problem = problem_of("bird_predator")
        rates = invasion_rates(problem, equilibria(problem)[1])
        assert rates == pytest.approx({"z": 0.3823}, abs=1e-4)

    def test_the_printed_lyapunov_function_rises(self):
        weights = {
            "y": "y_star/x_star*sigma2/((1 - q1*beta1)*sigma1)",
            "z": "(1 - q2*beta2)/(k1*(1 - q1*beta1))",
        }
        assert check_lyapunov(problem_of("bird_predator"), weights=weights).counterexample

    @few
    @given(admissible("bird_predator", m1=0.02, m2=0.02, k1=0.15, k2=0.15))
    def test_the_equilibrium_attracts_all_the_same(self, problem):
        assert attracts_distant_starts(problem)

    @few
    @given(admissible("bird_predator"))
    def test_the_bound_needs_birds_to_gain_less_than_they_eat(self, problem):
        open_water = "K/(4*r*(1 - q1*beta1))*(r - q1*alpha1 - q1*beta1*sigma1 + d)^2"
        limit = f"({open_water} + L/(4*s)*(s + sigma2 + d)^2)/d"
        claim = ("x + y + z", limit, dict.fromkeys("xyz", (0, 2000)), "d")
        assert not check_bound(problem, *claim).counterexample
        assert check_bound(problem.with_parameters(k1=2, k2=2), *claim).counterexample


class TestDynamicEffort:
    @few
    @given(admissible("dynamic_effort"))
    def test_the_lyapunov_function_falls_while_the_cap_is_slack(self, problem):
        assume(all(equilibria(problem).stable[0].state.values()))
        weights = {"y": "D/(e*(y_star + D))", "E": "1/(beta*p)"}
        assert not check_lyapunov(problem, weights=weights).counterexample

    def test_effort_breaks_its_assumed_ceiling(self):
        efforts = odes.simulate(problem_of("dynamic_effort"), 2, 2001).series["E"]
        assert efforts.max() == pytest.approx(15.03, abs=0.01)

    def test_the_hypotheses_do_not_give_an_interior_equilibrium(self):
        problem = problem_of("dynamic_effort", m=0.02)
        h5, h6 = "a*c*e/(mu*p*m*q) > D", "0 < 1 - c/(K*p*m*q) - mu/(e*r) < p"
        assert problem.model.expression(f"{h5} and {h6}").subs(problem.constants) == 1
        found = equilibria(problem)
        assert not any(all(point.state.values()) for point in found)
        assert found.stable[0].state == pytest.approx({"x": 4.6713, "y": 132.0246, "E": 0}, 1e-5)


class TestToxicReserve:
    MILD = {"n1": 0.1, "n2": 0.1}

    @staticmethod
    def hypothesis_holds(problem, state, predation=True):
        """With `predation`, the stricter of the two forms that the paper prints."""
        p, (x, y, z, *_) = problem.constants, state.values()
        ratio = p["sigma2"] * y / (p["sigma1"] * x)
        eaten = predation * p["a"] * z / (min(1, p["b"]) * (p["b"] + x))
        crowding = p["r1"] / p["K"] + p["u"] - eaten
        return p["n1"] + p["n2"] * ratio < 2 * min(ratio * p["v"], crowding)

    @pytest.mark.parametrize(
        ("preset", "changes", "present"),
        [
            ("predator", {}, "x y"),
            ("predator", {"d": 0.313, "c1": 0.5}, "x y z"),
            ("both_fleets", MILD, "x y E1"),
            ("both_fleets", MILD, "x y z E2"),
        ],
    )
    def test_boundary_states_meet_the_hypotheses_and_are_unstable(self, preset, changes, present):
        problem = problem_of("toxic_reserve", preset, **changes)
        (point,) = (
            point
            for point in equilibria(problem)
            if [name for name, value in point.state.items() if value] == present.split()
        )
        assert self.hypothesis_holds(problem, point.state)
        assert max(invasion_rates(problem, point).values()) > 0

    def test_the_interior_state_may_share_the_space_with_another_attractor(self):
        changes = self.MILD | {"sigma1": 0.2, "sigma2": 0.2, "v": 1, "c2": 2}
        problem = problem_of("toxic_reserve", "both_fleets", **changes)
        other, interior = equilibria(problem).stable
        assert self.hypothesis_holds(problem, interior.state, predation=False)
        assert all(interior.state.values()) and other.state["E1"] == 0

    @few
    @given(admissible("toxic_reserve", "both_fleets", c2=0.05, **MILD))
    def test_the_condition_in_the_proof_is_enough(self, problem):
        interior = equilibria(problem)[-1].state
        assume(all(interior.values()) and self.hypothesis_holds(problem, interior))
        weights = {
            "y": "sigma2*y_star/(sigma1*x_star)",
            "z": "(b + x_star)/(b*beta)",
            "E1": "1/(lambda1*(m1 - tau1))",
            "E2": "(b + x_star)/(b*beta*lambda2*(m2 - tau2))",
        }
        assert not check_lyapunov(problem, interior, weights=weights).counterexample

    def test_cheap_effort_settles_outside_the_region_of_attraction(self):
        problem = problem_of("toxic_reserve", "prey_fleet", c1=0.1)
        (point,) = equilibria(problem).stable
        g = "K*(r1 + d + w)^2/(4*(r1 + K*u)) + (r2 + d + w)^2/(4*v)"
        total, limit = (
            problem.model.expression(text).subs(problem.constants | point.state)
            for text in ("x + y + E1/(lambda1*(m1 - tau1))", f"({g})/(d + w)")
        )
        assert (float(total), float(limit)) == pytest.approx((155.07, 49.35), abs=0.01)


@few
@given(admissible("polluted_reserve"))
def test_the_polluted_reserve_is_stable_where_all_coexist(problem):
    interior = equilibria(problem)[-1]
    assume(all(interior.state.values()))
    assert routh_hurwitz(problem, interior).holds
