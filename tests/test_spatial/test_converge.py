import numpy as np
import pytest

import meshes
import odes
import spatial
from spatial import converge

DECAY = odes.Model({"n": "-k*n"})
LINE = meshes.box([(0, np.pi)], 10)


def test_the_estimate_is_the_true_error():
    lethal = {"all": {"n": {"value": 0}}}
    problem = spatial.Problem(
        DECAY, LINE, {"k": np.full(10, 0.5)}, {"n": "sin(x)"}, 1, boundary=lethal
    )
    found = converge(problem, 1, [1.0])
    estimate, exact = found.totals["n"], 2 * np.exp(-1.5)
    assert found.cells == [10, 20, 40]
    assert estimate.order == pytest.approx(2, abs=0.02)
    assert estimate.extrapolated == pytest.approx(exact, rel=1e-5)
    assert estimate.error == pytest.approx(abs(estimate.value / exact - 1), rel=0.01)
    assert estimate.time_error < 1e-4 < estimate.mesh_error


def test_a_total_that_no_mesh_changes_has_no_order():
    estimate = converge(spatial.Problem(DECAY, LINE, {"k": 1}, {"n": "x"}, 1), 1, 2).totals["n"]
    assert (estimate.order, estimate.settling) == (None, True)
    assert estimate.mesh_error < 1e-6


def test_a_total_without_a_limit_does_not_settle():
    problem = spatial.Problem(DECAY, LINE, {"k": 0}, {"n": "1/x"}, 0)
    assert not converge(problem, 1, 2).totals["n"].settling


def test_an_ode_has_only_a_time_error():
    found = converge(odes.Problem(odes.Model({"n": "cos(3*t) - n^3"}), {}, {"n": 1}), 5, 3, 1e-4)
    assert (found.cells, found.totals["n"].mesh_error) == ([], 0)
    assert 0 < found.totals["n"].error < 1e-3


def test_results_show_themselves():
    problem = spatial.Problem(odes.Model({"n": "n*(k - n)"}), LINE, {"k": 2}, {"n": 1}, 1)
    shown = {
        "6.283185": spatial.steady(problem),
        "The stock persists": spatial.persistence(problem),
        "persists above k": spatial.threshold(problem, "k", -1, 2),
        "diffusion": spatial.aggregate(problem, 0.1, 2, diffusion=[10]),
        "mesh error": converge(problem, 0.1, 2, levels=2),
    }
    for text, result in shown.items():
        assert text in result._repr_html_()
        assert result.plot().axes
