"""The stepper against closed forms and SciPy."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import meshes
import odes
import spatial
from spatial.stepping import formulas
from spatial.system import System

LINE = meshes.box([(0, 1)], [8])
METHODS = ["direct", "multigrid"]


def run(equations, initial, end, mesh=LINE, parameters=None, diffusion=0.1, **options):
    problem = spatial.Problem(odes.Model(equations), mesh, parameters or {}, initial, diffusion)
    return spatial.simulate(problem, end, **options)


def gap_to_scipy(problem, result):
    """The largest error of any state at any output, as a share of its largest value then."""
    system = System(problem)
    shape = system.free.shape
    reference = solve_ivp(
        lambda t, y: system.rates(t, y.reshape(shape)).ravel(),
        (0, result.times[-1]),
        system.start().ravel(),
        "BDF",
        result.times,
        jac=lambda t, y: system.jacobian(t, y.reshape(shape)),
        rtol=1e-9,
        atol=1e-14,
    ).y.T.reshape(-1, *shape)
    ours = np.array([[frame.fields[state] for state in system.states] for frame in result.frames])
    gaps = np.abs(ours.transpose(0, 2, 1) - reference).max(axis=1)
    return (gaps[1:] / np.abs(reference[1:]).max(axis=1)).max()


@pytest.mark.parametrize("order", range(1, formulas.MAX_ORDER + 1))
def test_each_formula_has_its_order_on_uneven_steps(order):
    def error(count):
        times = np.cumsum(np.resize([1.0, 1.3], count + order)) / (1.15 * count)
        values = list(np.exp(-times[:order]))
        for index in range(order, len(times)):
            weights, reach = formulas.corrector(times[index] - times[index - order : index][::-1])
            values.append(np.dot(weights, values[: -order - 1 : -1]) / (1 + reach))
        return abs(values[-1] * np.exp(times[-1]) - 1)

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.1)
    assert error(80) < 0.02**order


@pytest.mark.parametrize("diffusion", [0, 0.05, 1, 1e3, 1e6])
def test_the_tolerance_is_met_at_any_diffusion(reserve_benchmark, diffusion):
    problem = reserve_benchmark(meshes.box([(0, 10)] * 2, [12, 12]), diffusion)
    exact = spatial.simulate(problem, 5, tolerance=1e-8, method="multigrid")
    if diffusion < 1e6:  # There SciPy's steps drown in round-off.
        assert gap_to_scipy(problem, exact) < 1e-7
    for method, tolerance in [("direct", 1e-3), ("multigrid", 1e-4), ("multigrid", 1e-6)]:
        result = spatial.simulate(problem, 5, tolerance=tolerance, method=method)
        for ours, theirs in zip(result.frames, exact.frames, strict=True):
            for state in "uv":
                gap = np.abs(ours.fields[state] - theirs.fields[state]).max()
                assert gap <= tolerance * theirs.fields[state].max()


HARD = {
    "stiff exchange": (
        {"a": "1e7*(b - a^2)", "b": "1e7*(a^2 - b) - b"},
        {"a": "1 + x", "b": 0},
        2,
        0.01,
    ),
    "Robertson": (
        {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
        {"a": "1 + x", "b": 0, "c": 0},
        100,
        0.001,
    ),
    "Turing from a faint seed": (
        {"a": "2 - 4*a + a^2*b", "b": "3*a - a^2*b"},
        {"a": "2 + 1e-5*cos(2*pi*x)", "b": 1.5},
        30,
        {"a": 0.02, "b": 0.3},
    ),
    "ten cycles": ({"a": "a*(1 - b)", "b": "b*(a - 1)"}, {"a": "2 + x", "b": 1}, 60, 1e-4),
    "signed": ({"a": "b", "b": "-a"}, {"a": "1 + x", "b": 0}, 10, 0.01),
    "scales far apart": ({"a": "-a", "b": "1e-12*a - 3*b"}, {"a": "1 + x", "b": 0}, 5, 0.01),
}


@pytest.mark.parametrize("name", HARD)
def test_the_tolerance_is_met_on_hard_reactions(name):
    equations, initial, end, diffusion = HARD[name]
    result = run(equations, initial, end, diffusion=diffusion, outputs=6)
    assert gap_to_scipy(result.problem, result) < 1e-4


def test_a_rare_colony_beside_a_settled_one_grows_on_time():
    result = run({"n": "n*(1 - n)"}, {"n": "where(x < 0.5, 1, 1e-14)"}, 33, diffusion=0, outputs=2)
    assert result.final["n"][-1] == pytest.approx(1 / (1 + 1e14 * np.exp(-33)), abs=1e-4)


def test_a_stock_comes_back_from_near_extinction():
    result = run({"n": "r*n"}, {"n": 1}, 2, parameters={"r": "100*(t - 1)"}, outputs=2)
    assert result.final["n"] == pytest.approx(1, rel=1e-4)


def test_slow_decay_is_not_frozen():
    result = run({"n": "-5e-4*n"}, {"n": 1}, 10, outputs=1001)
    assert 1 - result.series["n"] == pytest.approx(1 - np.exp(-5e-4 * result.times), abs=1e-7)


@pytest.mark.parametrize(
    ("effort", "integral"),
    [
        ("where(0.5 < mod(t, 1) < 0.501, 100, 0)", 0.3),
        ("where(x > -1 and abs(t - 1.7) < 1e-5, 1e4, 0)", 0.2),
        ("100*exp(-((t - 2.2)/0.002)^2)", 0.2 * np.sqrt(np.pi)),
        (lambda x, t: 0 * x + 50.0 * (1.3 < t < 1.31), 0.5),
    ],
)
def test_a_short_season_is_not_stepped_over(effort, integral):
    result = run({"n": "-E*n"}, {"n": 1}, 3, parameters={"E": effort}, outputs=2)
    assert result.final["n"] == pytest.approx(np.exp(-integral), rel=1e-4)


def test_a_season_written_in_the_equation_is_found_too():
    result = run(
        {"n": "-where(opens < t < opens + 0.001, 500, 0)*n"},
        {"n": 1},
        3,
        parameters={"opens": "1 + x"},
        diffusion=0,
    )
    assert result.final["n"] == pytest.approx(np.exp(-0.5), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_blow_up_is_a_failure_with_its_time(method):
    with pytest.raises(odes.ComputationError, match="blows up") as failure:
        run({"n": "n^2"}, {"n": 0.8}, 2, method=method)
    assert float(re.search(r"t = ([\d.]+)", str(failure.value))[1]) == pytest.approx(1.25, rel=2e-3)


@pytest.mark.parametrize(
    ("equation", "message"), [("1/(n - 1)", "no finite value"), ("sqrt(n - 0.5) - 1", "undefined")]
)
def test_an_undefined_rate_is_a_failure(equation, message):
    with pytest.raises(odes.ComputationError, match=message):
        run({"n": equation}, {"n": 1}, 5)


@pytest.mark.parametrize("method", METHODS)
def test_a_root_reaches_zero_in_finite_time(method):
    result = run({"n": "-sqrt(n)"}, {"n": 1}, 3, outputs=[1, 3], method=method)
    assert result.series["n"] == pytest.approx([0.25, 0], abs=3e-5)
    assert result.minimum["n"] >= 0


def test_a_ratio_is_zero_in_empty_water():
    result = run(
        {"a": "-a*b/(a + b)", "b": "-a*b/(a + b)"}, dict.fromkeys("ab", "x < 0.5"), 2, diffusion=0
    )
    assert result.final["a"] == pytest.approx([np.exp(-1)] * 4 + [0] * 4, rel=1e-4, abs=0)


def test_a_quota_that_overdraws_the_stock_is_not_hidden():
    result = run({"n": "-h"}, {"n": 1}, 3, parameters={"h": "where(t > 1, 1, 0)"})
    assert result.final["n"] == pytest.approx(-1, rel=1e-4)


@pytest.mark.parametrize(("effort", "survives"), [(17.5, True), (18.4, False)])
def test_the_stock_collapses_above_the_critical_effort(effort, survives):
    problem = spatial.Problem(odes.models.adult_juvenile, LINE, {"E": effort}, {"u": "6*x"}, 1.0)
    adults = spatial.simulate(problem, 2000).final["u"]
    # At rest, (alpha u + E)(f + d u) = sigma b.
    rest = max(np.roots([1.04 * 0.2, 1.04 * 0.5 + 0.2 * effort, 0.5 * effort - 3.9 * 2.3]))
    assert (rest > 0) == survives
    assert adults == pytest.approx(max(rest, 0), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_resuming_gives_the_very_same_run(reserve_benchmark, method):
    problem = reserve_benchmark(meshes.box([(0, 10)] * 2, [12, 12]), 1.0)
    saved = []
    whole = spatial.simulate(
        problem, 5, 6, method=method, on_frame=lambda frame: saved.append(frame.checkpoint())
    )
    for checkpoint in (saved[0], saved[2], saved[-1]):
        resumed = spatial.simulate(
            problem, 5, 6, method=method, resume=checkpoint, keep_frames=False
        )
        assert len(resumed.frames) == 1
        assert np.array_equal(resumed.final["u"], whole.final["u"])
        assert np.array_equal(
            resumed.accounts["reserve"].spillover["u"], whole.accounts["reserve"].spillover["u"]
        )
