"""Bifurcation diagrams against reference thresholds and closed forms."""

import io
import math
from itertools import takewhile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.integrate import solve_ivp

import odes
from odes.analysis import equilibria
from odes.continuation import branch
from odes.continuation.arclength import Curve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def own(low, high, cycles=False, **equations):
    return branch(odes.Problem(odes.Model(equations), {"p": high}), "p", low, high, cycles)


def assert_points(diagram, expected, tolerance=1e-9):
    assert [point.kind for point in diagram.points] == [kind for kind, _ in expected]
    values = [point.value for point in diagram.points]
    assert values == pytest.approx([value for _, value in expected], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "parameter", "high", "values", "tolerance"),
    [
        ("adult_juvenile", "E", 25, [17.94], 1e-10),
        ("water_level", "r", 1, [1 / 120], 1e-12),
        ("bird_predator", "alpha2", 80, [52.848195], 5e-7),
        ("dynamic_effort", "m", 1, [1.15 / 312, 1.15 / (7.8 * 4.6712927), 0.8649573], 5e-8),
    ],
)
def test_thresholds_of_the_papers(name, parameter, high, values, tolerance):
    diagram = branch(odes.Problem(odes.models.get(name)), parameter, 0, high)
    assert_points(diagram, [("branch", value) for value in values], tolerance)


@pytest.fixture(scope="module")
def enrichment():
    return branch(odes.Problem(odes.models.holling_ii), "K", 0, 7)


class TestRosenzweigMacArthur:
    def test_the_hopf_point(self, enrichment):
        a, b, c, d = 1, 0.5, 0.5, 0.4
        hopf = (a * c + b * d) / (b * (a * c - b * d))
        assert_points(enrichment, [("branch", d / (a * c - b * d)), ("hopf", hopf)])
        assert enrichment.points[1].detail == "supercritical"

    def test_stability_changes_at_the_points(self, enrichment):
        (both,) = (b for b in enrichment.branches if b.states["P"].any())
        hopf = enrichment.points[1].value
        expected = np.select([both.values < hopf, both.values > hopf], ["stable", "unstable"], "")
        assert [s.replace("marginal", "") for s in both.stability] == expected.tolist()

    def test_the_cycle_is_the_one_a_long_run_reaches(self, enrichment):
        def rates(_, x):
            eaten = x[0] * x[1] / (1 + 0.5 * x[0])
            return [x[0] * (1 - x[0] / 7) - eaten, 0.5 * eaten - 0.4 * x[1]]

        turns = solve_ivp(
            rates,
            (0, 300),
            [2, 1],
            "DOP853",
            events=lambda t, x: rates(t, x)[0],
            rtol=1e-10,
            atol=0,
        )
        times, prey = turns.t_events[0], turns.y_events[0][-2:, 0]
        cycle = enrichment.cycles[-1]
        assert (cycle.value, cycle.period) == pytest.approx((7, times[-1] - times[-3]), rel=1e-6)
        assert (cycle.minimum["N"], cycle.maximum["N"]) == pytest.approx(sorted(prey), rel=1e-5)
        assert min(c.value for c in enrichment.cycles) > enrichment.points[1].value

    def test_the_figure(self, enrichment):
        figure = enrichment.plot()
        figure.savefig(io.BytesIO(), dpi=30)
        prey, _, period = figure.axes
        assert {"-", "--"} <= {line.get_linestyle() for line in prey.lines}
        assert [text.get_text() for text in prey.texts] == ["B 1.333", "H 4.667"]
        assert period.get_ylabel() == "period" and "supercritical" in enrichment._repr_html_()


@settings(max_examples=5)
@given(st.floats(-3, 1), st.floats(-6, 9))
def test_a_constant_quota_folds_at_a_quarter_of_r_k(log_r, log_k):
    r, k = 10**log_r, 10**log_k
    (fold,) = own(0, 0.4 * r * k, n=f"{r!r}*n*(1 - n/{k!r}) - p").points
    assert (fold.kind, fold.value) == ("fold", pytest.approx(r * k / 4, rel=1e-10))
    assert fold.state["n"] == pytest.approx(k / 2, rel=1e-8)


CUSP = 2 * (1e-3 / 3) ** 1.5


@pytest.mark.parametrize(
    ("rate", "expected", "branches"),
    [
        pytest.param(
            "1e-6 - (x - 2)^2 - (p - 0.4321)^2", [("fold", 0.4311), ("fold", 0.4331)], 1, id="isola"
        ),
        pytest.param("x*(2 - x) - p", [("fold", 1)], 1, id="fold at the end of the range"),
        pytest.param("p*x - x^3", [("branch", 0)], 2, id="pitchfork on the boundary"),
        pytest.param("(p - 0.2)*(x - 1) - (x - 1)^3", [("branch", 0.2)], 2, id="pitchfork"),
        pytest.param(
            "(x - 1 - p^2)*(0.8 + 0.9*p - x)", [("branch", 0.4), ("branch", 0.5)], 2, id="grazing"
        ),
        pytest.param("(x - 2)*(p - x + 2) + 1e-7", [], 2, id="near miss"),
        pytest.param(
            "p - 0.3 + 1e-3*(x - 1) - (x - 1)^3",
            [("fold", 0.3 - CUSP), ("fold", 0.3 + CUSP)],
            1,
            id="narrow hysteresis",
        ),
        pytest.param("1 - exp(-x) - (p + 1.5)*x", [("branch", -0.5)], 2, id="cancellation"),
        pytest.param("x*(p - x) + 1e-12", [], 1, id="trickle of immigrants"),
        pytest.param("(1 - x)/(p - 0.1234)", [], None, id="pole"),
        pytest.param("1 + p^2 + x", [], 0, id="nothing"),
    ],
)
def test_one_state(rate, expected, branches):
    diagram = own(-1, 1, x=rate)
    assert_points(diagram, expected)
    assert branches in (None, len(diagram.branches))


def test_a_branch_to_infinity_is_said():
    assert own(-1, 1, x="1 - p*x").notes == ["A branch grows without bound as it nears p = 0."]


class TestHopf:
    @staticmethod
    def oscillator(growth):
        growth = growth.replace("R", "((x - 3)^2 + (y - 3)^2)")
        return {"x": f"({growth})*(x - 3) - 2*(y - 3)", "y": f"2*(x - 3) + ({growth})*(y - 3)"}

    def test_a_stable_cycle_is_followed_back_past_a_subcritical_point(self):
        diagram = own(-0.5, 0.5, cycles=True, **self.oscillator("p + R - R^2"))
        (hopf,) = diagram.points
        assert (hopf.detail, hopf.lyapunov_coefficient) == ("subcritical", pytest.approx(1))
        assert diagram.cycles[0].value < -0.19
        for cycle in diagram.cycles:
            radius = math.sqrt((1 + math.sqrt(1 + 4 * cycle.value)) / 2)
            assert (cycle.period, cycle.maximum["x"]) == pytest.approx((math.pi, 3 + radius))

    def test_two_points_within_one_step(self):
        diagram = own(0, 1, **self.oscillator("1e-6 - (p - 0.4567)^2 - R"))
        assert_points(diagram, [("hopf", 0.4557), ("hopf", 0.4577)])

    def test_on_a_branch_that_is_unstable_anyway(self):
        diagram = own(0, 1, **self.oscillator("p - 0.3 - R"), z="z")
        assert_points(diagram, [("hopf", 0.3)])

    def test_the_lorenz_point_is_subcritical(self):
        diagram = own(2, 30, x="10*(y - x)", y="x*(p - z) - y", z="x*y - 8/3*z")
        assert_points(diagram, [("hopf", 470 / 19)])
        assert diagram.points[0].detail == "subcritical"

    def test_the_brusselator_coefficient(self):
        (hopf,) = own(1, 3, x="1 - (p + 1)*x + x^2*y", y="p*x - x^2*y").points
        assert (hopf.value, hopf.lyapunov_coefficient) == pytest.approx((2, -0.5))

    def test_a_linear_model_is_degenerate(self):
        assert own(-1, 1, **self.oscillator("p")).points[0].detail == "degenerate"

    def test_neither_a_neutral_saddle_nor_a_centre_is_one(self):
        assert own(-1, 1, x="p*(x - 1) + y - 1", y="x - 1").points == []
        centres = branch(odes.Problem(odes.models.lotka_volterra), "h", 0, 2)
        assert (centres.points, centres.cycles) == ([], [])
        assert set(centres.branches[-1].stability) == {"marginal"}


class TestSwitches:
    def test_a_cap_is_marked_and_the_branch_goes_on(self):
        diagram = own(0, 1, x="x*(1 - x) - min(p*x, 0.21)")
        assert [(s.value, s.state["x"]) for s in diagram.switches] == [
            pytest.approx((0.3, 0.7)),
            pytest.approx((0.7, 0.3)),
        ]
        assert_points(diagram, [("fold", 0.7)])
        assert diagram.points[0].detail == "at a switch"

    @pytest.mark.filterwarnings("ignore:The rates jump")
    def test_a_jump_ends_a_branch_without_a_bifurcation(self):
        diagram = own(0.1, 3, x="p - x - where(x > 1, 1, 0)")
        assert [s.value for s in diagram.switches] == pytest.approx([1, 2])
        assert diagram.points == []


@pytest.mark.parametrize(
    ("name", "parameter", "high"), [("arditi_ginzburg", "a", 3), ("polluted_reserve", "c1", 2500)]
)
def test_the_branches_hold_every_equilibrium_once(name, parameter, high):
    problem = odes.Problem(odes.models.get(name))
    diagram = branch(problem, parameter, high / 10, high, cycles=False)
    for value in np.linspace(0.11, 0.99, 5) * high:
        met = [
            curve.stability[index]
            for curve in diagram.branches
            for index in np.flatnonzero(np.diff(curve.values > value))
        ]
        found = equilibria(problem.with_parameters(**{parameter: value}))
        assert sorted(met) == sorted(point.stability for point in found)


def test_a_formula_follows_the_parameter_it_uses():
    problem = odes.Problem(odes.models.adult_juvenile, {"E": "2*boats", "boats": 1})
    assert_points(branch(problem, "boats", 0, 12), [("branch", 8.97)])


def test_a_conserved_total_is_held_at_its_start():
    model = odes.Model(
        {"N": "0.2*P + 0.6*Z - p*N*P", "P": "p*N*P - 0.2*P - P*Z", "Z": "P*Z/3 - Z/5"}
    )
    problem = odes.Problem(model, {"p": 1}, {"N": 0.5, "P": 0.2, "Z": 0.1})
    diagram = branch(problem, "p", 0.1, 2, cycles=False)
    assert_points(diagram, [("branch", 0.2), ("branch", 0.5)])
    assert diagram.notes == ["The branches keep N + P + 3*Z = 1, as at the start."]
    (note,) = equilibria(problem).notes
    assert "N = 0.25, P = 0.6, Z = 0.05 is stable" in note


def test_a_held_total_keeps_the_branches_on_the_boundary():
    model = odes.Model({"I": "p*S*I - I", "S": "I - p*S*I"})
    problem = odes.Problem(model, {"p": 1}, {"I": 1, "S": 3})
    assert_points(branch(problem, "p", 0.1, 1), [("branch", 0.25)])


def test_a_continuum_is_warned_of():
    with pytest.warns(odes.ModelWarning, match="continuum"):
        own(0.1, 1, x="y - p*x", y="p*x - y")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Sigma", 0, 1), "Did you mean 'sigma'"),
        (("E", 2, 1), "the lower first"),
        (("E", 0, math.inf), "finite"),
        (("p", 1, 2), "no rate depends on it"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(odes.InputError, match=message):
        branch(odes.Problem(odes.models.adult_juvenile), *arguments)


def test_a_sparse_jacobian_finds_the_bratu_fold():
    size = 200
    second = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (size, size)) * (size + 1) ** 2

    def linearise(point):
        source = np.exp(point[:-1])
        columns = [second + sparse.diags(point[-1] * source), source[:, None]]
        return second @ point[:-1] + point[-1] * source, sparse.hstack(columns)

    curve = Curve(linearise, lambda point: np.append(np.full(size, 5.0), 1))
    start = curve.node(np.zeros(size + 1), np.eye(size + 1)[-1])
    *_, last = takewhile(lambda node: node.tangent[-1] > 0, curve.follow(start))
    fold = curve.locate(last, curve.step(last, 0.3), lambda node: node.tangent[-1])
    assert fold.point[-1] == pytest.approx(3.513830719, abs=1e-4)


@pytest.mark.parametrize(
    ("rate", "low", "high"), [("x*log(10/x) - x/p", 0, 1), ("x/2 - x^p", 1, 2)]
)
def test_a_branch_that_only_becomes_tiny_does_not_meet_the_boundary(rate, low, high):
    with pytest.warns(odes.ModelWarning, match="could not be followed past"):
        diagram = branch(odes.Problem(odes.Model({"x": rate}), {"p": high}), "p", low, high, False)
    assert not diagram.points
