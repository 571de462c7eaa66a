"""The optimal effort map, and its adjoint gradient."""

from dataclasses import replace

import numpy as np
import pytest

import meshes
import odes
import spatial
from spatial.effort import optimal_effort
from spatial.effort.adjoint import SustainedGain
from spatial.stationary import steady
from spatial.system import System

LOGISTIC = odes.Model({"n": "n*(1 - n) - E*n"}, {"catch": "E*n"})


def lethal_ends(cells):
    mesh = meshes.box([(0, 5)], cells=[cells])
    boundary = {"all": {"n": {"value": 0}}}
    return spatial.Problem(LOGISTIC, mesh, {"E": 0.3}, {"n": 0.5}, 1.0, boundary=boundary)


def triangles(count):
    x, y = np.meshgrid(*[np.linspace(0, 1, count) ** 1.3 * 4] * 2)
    corner = (np.arange(count - 1)[:, None] * count + np.arange(count - 1)).ravel()
    halves = [
        [corner, corner + 1, corner + count],
        [corner + 1, corner + count + 1, corner + count],
    ]
    cells = np.hstack(halves).T
    return meshes.from_cells(np.column_stack([x.ravel(), y.ravel()]), {"triangle": cells})


@pytest.mark.parametrize("mesh", [meshes.box([(0, 4), (0, 3)], cells=(7, 5)), triangles(6)])
def test_the_gradient_matches_finite_differences(mesh):
    problem = spatial.Problem(
        odes.models.adult_juvenile,
        mesh,
        {"b": "2 + 0.2*x"},
        diffusion={"u": 0.3, "v": "0.1 + 0.1*y"},
        velocity={"u": [0.4, 0]},
        boundary={"all": {"u": {"value": 1}}},
    )
    random = np.random.default_rng(0)
    efforts, direction = random.uniform([1, 0.3], [6, 1], (2, mesh.size, 2))
    formula = problem.model.expression("rent - 0.1*E^2 + f*sqrt(v)")
    gain = SustainedGain(System(problem), formula, ["E", "f"], efforts)

    def total(step):
        E, f = (efforts + step * direction).T
        fields = steady(problem.with_parameters(E=E, f=f)).fields
        return mesh.volumes @ (fields["rent"] - 0.1 * E**2 + f * np.sqrt(fields["v"]))

    slope = np.sum(gain(efforts).gradient * direction)
    assert slope == pytest.approx((total(1e-4) - total(-1e-4)) / 2e-4, rel=1e-6)


def test_lethal_ends_call_for_one_central_reserve(tmp_path):
    best = optimal_effort(lethal_ends(400), "catch", {"E": (0, 2)})
    assert best.objective == pytest.approx(0.50666, abs=1e-5)
    assert best.uniform_objective == pytest.approx(0.34810, abs=1e-5)
    assert best.closed_share == pytest.approx(0.53, abs=0.01)
    assert best.reserve[200] and np.count_nonzero(np.diff(best.reserve)) == 2
    assert steady(best.problem).totals["catch"] == pytest.approx(best.objective, rel=1e-8)
    assert len(best.starts) > 1 and "local optimum" in best._repr_html_()
    best.write_vtk(tmp_path)
    assert (meshes.read_series(tmp_path)[0]["optimal reserve"] == best.reserve).all()


def test_fish_that_do_not_move_are_fished_at_each_places_own_optimum():
    model = odes.Model({"n": "r*n*(1 - n) - E*n"}, {"catch": "E*n"})
    mesh = meshes.box([(0, 1)], cells=[20])
    problem = spatial.Problem(model, mesh, {"r": "1 + x", "E": 0}, {"n": 1})
    r = 1 + mesh.centres[:, 0]
    best = optimal_effort(problem, "catch", {"E": (0, 50)})
    assert best.controls["E"] == pytest.approx(r / 2, abs=1e-3)
    assert best.shadow_prices["n"] == pytest.approx(1, abs=2e-3)
    # Under a cap, the marginal yield 1 - 2E/r is the same everywhere.
    capped = optimal_effort(problem, "-catch", {"E": (0, 50)}, sense="min", effort_cap=0.3)
    assert capped.controls["E"] == pytest.approx(r / 5, abs=1e-3)
    assert capped.totals["E"] <= 0.3 * (1 + 1e-12) and capped.objective < capped.uniform_objective
    # The water to close is the least productive.
    closed = optimal_effort(problem, "catch", {"E": (0, 50)}, closed_share=0.25)
    assert closed.controls["E"] == pytest.approx(np.where(r > 1.25, r / 2, 0), abs=1e-3)


def test_a_larger_closed_share_beats_any_plain_central_reserve():
    problem = lethal_ends(60)
    best = optimal_effort(problem, "catch", {"E": (0, 2)}, closed_share=0.7)
    plain = steady(problem.with_parameters(E="where(abs(x - 2.5) < 1.75, 0, 2)"))
    assert best.closed_share >= 0.7 - 1e-12
    assert best.objective >= plain.totals["catch"] * (1 - 1e-6)


def test_closing_everything_leaves_no_catch():
    best = optimal_effort(lethal_ends(10), "catch", {"E": (0, 2)}, closed_share=1)
    assert best.objective == 0 and best.reserve.all()


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"controls": {"E": (1, 2)}, "effort_cap": 3}, odes.ComputationError, "infeasible"),
        ({"controls": {"E": (1, 2)}, "closed_share": 0.1}, odes.ComputationError, "infeasible"),
        ({"controls": {"E": (0, np.inf)}}, odes.InputError, "finite"),
        ({"closed_share": 30}, odes.InputError, "from 0 to 1"),
        ({"objective": "catch*t"}, odes.InputError, "changes in time"),
        ({"problem": replace(lethal_ends(10), diffusion="1 + E")}, odes.InputError, "formula in"),
    ],
)
def test_what_cannot_be_done_is_said(change, error, words):
    arguments = {"problem": lethal_ends(10), "objective": "catch", "controls": {"E": (0, 2)}}
    with pytest.raises(error, match=words):
        optimal_effort(**arguments | change)
