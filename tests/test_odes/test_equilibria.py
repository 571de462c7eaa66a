"""Every equilibrium, against reference values, closed forms and a second method."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import odes
from odes.analysis import equilibria
from odes.analysis.search import search
from odes.analysis.system import rate_system

pytestmark = pytest.mark.filterwarnings("ignore::odes.ModelWarning", "error::RuntimeWarning")

FAST_MIGRATION = {"phi1": 0.7, "phi2": 0.7}
STABLE = [
    ("adult_juvenile", None, {}, "4.8810925 7.6049127"),
    ("water_level", None, {}, "11.183842 168.349550"),
    ("water_level", None, {"r": 0.0006}, "30.000000 0"),
    ("water_level", None, {"tau_B": 0.003}, "30.000000 0"),
    ("bird_predator", None, {}, "15.222773 41.443894 57.628554"),
    ("bird_predator", None, {"alpha2": 20}, "21.231751 52.101582 49.976394"),
    ("bird_predator", None, {"alpha2": 40}, "47.684654 92.315346 19.610888"),
    ("bird_predator", None, {"alpha2": 60}, "65.643579 117.183739 0"),
    ("dynamic_effort", None, {}, "0.36858974 5.8119658 2.4901582"),
    ("dynamic_effort", None, {"m": 0.88}, "0.16754079 0 2.2632079"),
    ("toxic_reserve", "prey_only", {}, "3.066284 13.962992 0 0 0"),
    ("toxic_reserve", "predator", {}, "3.150000 13.780426 7.484216 0 0"),
    ("toxic_reserve", "prey_fleet", {}, "2.000000 14.303972 0 76.519862 0"),
    ("toxic_reserve", "prey_fleet", {"c1": 4}, "3.274621 13.898764 0 0 0"),
    ("toxic_reserve", "predator_fleet", {}, "4.115179 11.675873 9.569378 0 0.839925"),
    ("toxic_reserve", "both_fleets", {}, "2.000000 16.925899 1.376147 95.530653 3.546146"),
    ("polluted_reserve", None, {}, "133333.33 59523.81 200000.00 166666.67 194444.14 131051.76"),
    (
        "polluted_reserve",
        None,
        {"tau": 250},
        "200000.00 92592.59 200000.00 166666.67 126666.31 85802.66",
    ),
    (
        "polluted_reserve",
        None,
        {"tau": 500, **FAST_MIGRATION},
        "389790.16 208333.33 66666.67 55555.56 0 13819.66",
    ),
    (
        "polluted_reserve",
        None,
        {"tau": 650, **FAST_MIGRATION},
        "389789.58 294044.42 66666.67 55555.56 0 0",
    ),
]


def catalogue(name, preset=None, **changes):
    return equilibria(odes.Problem(odes.models.get(name), changes, preset=preset))


def own(**equations):
    return equilibria(odes.Problem(odes.Model(equations)))


def states(found):
    return np.array([[*point.state.values()] for point in found])


def verdicts(found):
    return [point.stability for point in found]


@pytest.mark.parametrize(("name", "preset", "changes", "digits"), STABLE)
def test_the_stable_equilibrium_has_every_reference_digit(name, preset, changes, digits):
    found = catalogue(name, preset, **changes)
    (point,) = found.stable
    assert found.exhaustive
    for value, text in zip(point.state.values(), digits.split(), strict=True):
        assert (f"{value:.{len(text.split('.')[1])}f}" == text) if "." in text else value == 0


@pytest.mark.parametrize(("name", "count"), [("polluted_reserve", 25), ("dynamic_effort", 5)])
def test_none_is_missing_or_repeated(name, count):
    found = catalogue(name)
    assert len(found) == len(np.unique(states(found).round(4), axis=0)) == count


def test_leading_eigenvalues():
    assert catalogue("adult_juvenile")[0].eigenvalues[0] == pytest.approx(2.25541, abs=5e-6)
    (damped,) = catalogue("toxic_reserve", "both_fleets").stable
    assert damped.eigenvalues[0].real == pytest.approx(-0.0016754, abs=5e-8)


def test_rents_that_pile_up_leave_no_equilibrium():
    found = catalogue("polluted_reserve_fixed_effort")
    assert (len(found), found.exhaustive) == (0, True)
    text = " ".join(found.summary())
    assert "No non-negative equilibrium exists" in text
    assert "x = 462244.6, y = 366974.4, xR = 200000, yR = 166666.7" in text


class TestStability:
    @pytest.mark.parametrize(
        ("effort", "expected"),
        [
            (17.94 - 1e-9, ["unstable", "stable"]),
            (17.94, ["marginal"]),
            (17.94 + 1e-9, ["stable"]),
        ],
    )
    def test_only_the_threshold_itself_is_marginal(self, effort, expected):
        assert verdicts(catalogue("adult_juvenile", E=effort)) == expected

    def test_a_centre(self):
        origin, centre = catalogue("lotka_volterra")
        assert (origin.kind, centre.kind, centre.stability) == ("saddle", "centre", "marginal")
        assert centre.eigenvalues == pytest.approx([6**0.5 * 1j, -(6**0.5) * 1j])

    def test_a_slow_mode_coupled_to_a_fast_one(self):
        found = own(x="1e4*(y - x) + 1e-8*x*(1 - x)", y="1e4*(x - y)")
        assert verdicts(found) == ["unstable", "stable"]
        assert found[1].eigenvalues[0] == pytest.approx(-5e-9, rel=1e-3)

    def test_a_repeated_eigenvalue_with_one_eigenvector(self):
        (point,) = own(x="1 - 2*x + y", y="1 - x")
        assert (point.stability, point.kind) == ("stable", "node")

    @pytest.mark.parametrize(
        ("rate", "root"),
        [("x*(1 - x/3) - 0.75", 1.5), ("x*exp(-x) - exp(-1)", 1), ("(exp(x) - 2)^2", math.log(2))],
    )
    def test_a_double_root_comes_once_and_is_marginal(self, rate, root):
        (point,) = own(x=rate)
        assert point.state["x"] == pytest.approx(root, rel=1e-6)
        assert point.stability == "marginal"

    @pytest.mark.parametrize(
        ("equations", "expected"),
        [
            ({"x": "x*(1 - x) - x*y/(x + y)", "y": "0.5*x*y/(x + y) - 0.3*y"}, "unstable"),
            ({"x": "x*log(1e9/x)"}, "unstable"),
            ({"x": "-sqrt(x)"}, "stable"),
            ({"x": "min(1 - x, 3 - 3*x)"}, "stable"),
            ({"x": "min(x, 2 - x) - 1"}, "unstable"),
        ],
    )
    def test_no_eigenvalues_are_made_up_without_a_derivative(self, equations, expected):
        point = own(**equations)[0]
        assert (point.kind, point.stability, len(point.eigenvalues)) == ("non-smooth", expected, 0)


class TestAwkwardModels:
    @pytest.mark.parametrize(
        ("rate", "roots", "exhaustive"),
        [
            ("x*(x - 1)*(1.000000001 - x)", [0, 1, 1.000000001], True),
            ("x*(x/1e-6 - 1)*(1 - x/1e9)", [0, 1e-6, 1e9], True),
            ("2*x^(2/3) - x", [0, 8], True),
            ("x*(1 - x) - min(0.16, 2*x)", [0, 0.2, 0.8], True),
            ("x*(1 - x) - where(x > 0.1, 0.16, 0)", [0, 0.1, 0.2, 0.8], True),
            ("where(x > 1, -1, 1)", [1], True),
            ("where(x > 1, 2, 1)", [], True),
            ("x*(exp(x) - 2)*(exp(x) - 2.0001)", [0, math.log(2), math.log(2.0001)], False),
            ("tanh(500*(x - 2)) - (x - 2)", [1, 2, 3], False),
            ("x*(1 - (x/1e8)^0.377)", [0, 1e8], False),
            ("x*exp(-x)", [0], False),
            ("1 - tanh(x)", [], False),
        ],
    )
    def test_one_state(self, rate, roots, exhaustive):
        found = own(x=rate)
        assert states(found).ravel() == pytest.approx(roots, rel=1e-10, abs=0)
        assert (found.exhaustive, found.continua) == (exhaustive, [])
        assert ("exhaustive" in found.summary()[-1]) == exhaustive

    def test_a_transcendental_model_with_scales_far_apart(self):
        found = own(x="x*(1 - x/1e9) - 1e14*y*(1 - exp(-x/1e8))", y="y*(0.5 - exp(-x/1e8))")
        x = 1e8 * math.log(2)
        expected = [[0, 0], [1e9, 0], [x, x * (1 - x / 1e9) / 0.5e14]]
        assert states(found) == pytest.approx(np.array(expected), rel=1e-12, abs=0)

    def test_a_root_fading_into_the_boundary_is_not_a_second_one(self):
        found = own(u="v - u - u*tanh(u)", v="u - v")
        assert (verdicts(found), found.continua) == (["marginal"], [])

    def test_eight_competitors_coexist_in_every_combination(self):
        total = " + ".join(f"n{i}" for i in range(8))
        found = own(**{f"n{i}": f"n{i}*(1 - 0.9*n{i} - 0.1*({total}))" for i in range(8)})
        assert (len(found), found.exhaustive) == (256, True)
        assert states(found.stable) == pytest.approx(np.full((1, 8), 1 / 1.7))

    def test_a_long_chain_of_stages(self):
        later = {f"n{i}": f"n{i - 1} - n{i}" for i in range(1, 20)}
        found = own(n0="2*n19/(1 + n19) - n0", **later)
        assert states(found).tolist() == [[0] * 20, [1] * 20]

    def test_a_conserved_total_gives_continua(self):
        found = own(S="0.1*I - 0.4*S*I", I="0.4*S*I - 0.1*I")
        assert [(c.free, c.dimension) for c in found.continua] == [(("S",), 1), (("I",), 1)]
        assert "continuum" in str(found.continua[1]) and "S = 0.25" in str(found.continua[1])
        assert not found.stable and not found.exhaustive

    def test_a_small_closed_curve_of_equilibria(self):
        ring = "((x - 5)^2 + (y - 5)^2 - 0.25)"
        (continuum,) = own(x=f"{ring}*(1 + y)", y=f"-{ring}").continua
        assert math.dist(continuum.example.state.values(), (5, 5)) == pytest.approx(0.5)

    def test_a_search_that_never_runs_dry_says_so(self):
        with pytest.warns(odes.ModelWarning, match="expect more"):
            search(
                rate_system(odes.Problem(odes.Model({"x": "sin(x)"}))),
                [(True,)],
                np.ones((0, 1)),
                30,
            )

    def test_time_is_refused_with_its_place(self):
        with pytest.raises(odes.InputError, match=r"parameters\.r: this changes with time"):
            catalogue("water_level", "seasonal")
        with pytest.raises(odes.InputError, match=r"model\.equations"):
            own(x="sin(t) - x")


@st.composite
def variations(draw, names):
    """A catalogue model with each parameter within a factor of 1.5 of its preset."""
    model = odes.models.get(draw(st.sampled_from(names)))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = model.preset().parameters
    return odes.Problem(model, {k: v * 1.5 ** random.uniform(-1, 1) for k, v in values.items()})


@given(variations(sorted(odes.models.CATALOGUE)))
def test_each_equilibrium_has_a_tiny_residual(problem):
    for point in equilibria(problem):
        assert min(point.state.values()) >= 0
        for rate in problem.rates:
            terms = rate.xreplace(
                {s: (problem.constants | point.state)[s.name] for s in rate.free_symbols}
            )
            assert abs(terms) <= 1e-11 * max(1, *point.state.values())


@settings(max_examples=12)
@given(variations(["adult_juvenile", "bird_predator", "dynamic_effort", "toxic_reserve"]))
def test_a_run_settles_on_a_reported_stable_equilibrium(problem):
    (point,) = equilibria(problem).stable
    end = min(40 / -point.eigenvalues[0].real, 1e5)
    final = odes.simulate(problem, end, outputs=2, tolerance=1e-7).final
    assert {name: final[name] for name in point.state} == pytest.approx(point.state, 1e-4, 1e-6)


@settings(max_examples=8)
@given(variations(["water_level", "bird_predator", "toxic_reserve", "beddington_deangelis"]))
def test_the_numerical_search_agrees_with_elimination(problem):
    exact = states(equilibria(problem))[1:]
    size = exact.shape[1]
    faces = [face for face in np.ndindex(*[2] * size) if any(face)]
    found, joined = search(rate_system(problem), faces, np.empty((0, size)), 30)
    assert (len(found), len(joined)) == (len(exact), 0)
    assert all(np.isclose(found, x, rtol=1e-9, atol=0).all(axis=1).any() for x in exact)
