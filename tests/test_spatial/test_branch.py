import numpy as np
import pytest

import meshes
import odes
import spatial
from spatial import branch

LINE = meshes.box([(0, 2)], 6)


def points(diagram):
    return [(point.kind, pytest.approx(point.value, rel=1e-6)) for point in diagram.points]


def test_the_fishery_collapses_at_a_branch_point():
    diagram = branch(spatial.Problem(odes.models.adult_juvenile, LINE, diffusion=1), "E", 0, 25)
    assert points(diagram) == [("branch", 17.94)]
    stock, empty = diagram.branches
    assert set(stock.stability[:-1]) == {"stable"}
    assert np.interp(1, stock.values, stock.states["u"]) == pytest.approx(2 * 4.88109, rel=1e-3)
    assert (empty.stability[0], empty.stability[-1]) == ("unstable", "stable")
    assert not diagram.notes


def test_bratus_fold():
    lethal = {"all": {"n": {"value": 0}}}
    line = meshes.box([(0, 1)], 100)
    problem = spatial.Problem(
        odes.Model({"n": "k*exp(n)"}), line, {"k": 1}, {"n": 0}, 1, boundary=lethal
    )
    (fold,) = branch(problem, "k", 2, 4).points
    assert (fold.kind, fold.value) == ("fold", pytest.approx(3.5138307, rel=2e-4))


def test_a_quota_folds_and_comes_back_unstable():
    problem = spatial.Problem(odes.Model({"n": "n*(1 - n/4) - h"}), LINE, {"h": 0}, {"n": 3}, 1)
    diagram = branch(problem, "h", 0, 1.5)
    assert points(diagram) == [("fold", 1)]
    (curve,) = diagram.branches
    assert curve.states["n"] / 2 * (1 - curve.states["n"] / 8) == pytest.approx(
        curve.values, abs=1e-6
    )
    assert (curve.stability[0], curve.stability[-1]) == ("stable", "unstable")


def test_a_predator_invades_and_then_cycles():
    model = odes.Model({"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "N*P/(1 + N) - 0.6*P"})
    diagram = branch(spatial.Problem(model, LINE, {"K": 1}, {"N": 1, "P": 1}, 1), "K", 1, 6)
    assert points(diagram) == [("branch", 1.5), ("hopf", 4)]


def test_diffusion_empties_a_habitat_with_lethal_ends():
    lethal = {"all": {"n": {"value": 0}}}
    problem = spatial.Problem(
        odes.Model({"n": "n*(1 - n)"}), LINE, {}, {"n": 1}, 1, boundary=lethal
    )
    discrete = (2 * 3 * np.sin(np.pi / 12)) ** 2
    assert points(branch(problem, "diffusion", 0.1, 1)) == [("branch", 1 / discrete)]


def test_a_reserves_width_is_followed_from_cell_to_cell():
    problem = spatial.Problem(
        odes.Model({"n": "n*(1 - n) - E*n"}),
        meshes.box([(0, 4)], 16),
        {"E": "4*min(1, max(0, (x - width)/0.25 + 0.5))"},
        {"n": 1},
        1,
        fields={"width": 1},
    )
    diagram = branch(problem, "width", 0.8, 1.6)
    assert points(diagram) == [("branch", spatial.threshold(problem, "width").value)]
    assert (len(diagram.branches), diagram.notes) == (2, [])


def test_an_unknown_name_is_refused():
    with pytest.raises(odes.InputError, match="Did you mean 'sigma'"):
        branch(spatial.Problem(odes.models.adult_juvenile, LINE), "sigm", 0, 1)
