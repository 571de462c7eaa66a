from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meshes
import odes
import spatial
from spatial import aggregate

LINE = meshes.box([(0, 3)], 24)
LOGISTIC = odes.Model({"n": "r*n*(1 - n/K)"})


def stock(mesh=LINE, r="1 + x", K="2 + x", diffusion=1.0, **more):
    return spatial.Problem(LOGISTIC, mesh, {"r": r, "K": K}, {"n": "0.1 + x"}, diffusion, **more)


def test_first_order_on_a_habitat_whose_area_is_not_one():
    parameters = {"E": "where(x < 1, 0, 6)", "alpha": "1 + 0.1*y", "d": "0.1*x"}
    sea = meshes.box([(0, 3), (0, 2)], (9, 6))
    problem = spatial.Problem(odes.models.adult_juvenile, sea, parameters, {"u": "1 + x"}, 1)
    found = aggregate(problem, 2, 5, diffusion=[1e2, 1e3, 1e5])
    assert found.order == pytest.approx(1, abs=0.01)
    assert np.array(found.error) * found.diffusion == pytest.approx(found.error[-1] * 1e5, rel=0.1)
    assert found.error[-1] < 3e-5
    expected = {"E": 4, "alpha": 1.1 / 6, "d": 0.15 / 6, "sigma": 3.9, "b": 2.3, "f": 0.5}
    assert {name: found.parameters[name] for name in expected} == pytest.approx(expected)
    same = odes.Problem(problem.model, found.parameters, {"u": 15, "v": 12})
    assert found.series["u"] == pytest.approx(odes.simulate(same, 2, 5).series["u"], rel=1e-7)


@settings(max_examples=6)
@given(st.floats(0.1, 50))
def test_logistic_totals_follow_the_closed_form(length):
    line = meshes.box([(0, length)], 12)
    x = line.centres[:, 0]
    rate, crowding = np.mean(1 + x), np.mean((1 + x) / (2 + x)) / length
    found = aggregate(stock(line), 1)
    assert found.parameters == pytest.approx({"r": rate, "K": rate / crowding})
    start, top = length * np.mean(0.1 + x), rate / crowding
    exact = top / (1 + (top / start - 1) * np.exp(-rate * found.times))
    assert found.series["n"] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("name", odes.models.CATALOGUE)
def test_even_water_multiplies_any_model_by_its_measure(name, recwarn):
    model = odes.models.get(name)
    found = aggregate(spatial.Problem(model, meshes.box([(0, 3)], 2), diffusion=1), 1, 3)
    alone = odes.simulate(odes.Problem(model), 1, 3)
    for each, values in alone.series.items():
        assert found.series[each] == pytest.approx(3 * values, rel=1e-6)
    assert (found.parameters is None) == (name == "hassell_varley")


def test_a_saturating_rate_loses_its_form_but_not_its_limit():
    model = odes.Model({"n": "n*(1 - n/4) - n/(h + n)"})
    found = aggregate(
        spatial.Problem(model, LINE, {"h": "1 + x"}, {"n": 2}, 1), 1, 3, diffusion=[1e2, 1e3]
    )
    assert found.parameters is None
    assert found.order == pytest.approx(1, abs=0.02)


def test_drift_weights_by_the_resting_distribution():
    problem = stock(diffusion="2", taxis={"n": "2*cos(x)"}, velocity={"n": [1]})
    found = aggregate(problem, 1, 3, diffusion=[1e2, 1e3])
    x = LINE.centres[:, 0]
    profile = np.exp(np.cos(x) + x / 2)
    profile /= profile.mean()
    assert found.profiles["n"] == pytest.approx(profile)
    assert found.parameters["r"] == pytest.approx(np.mean((1 + x) * profile))
    assert found.order == pytest.approx(1, abs=0.02)


def test_each_body_of_water_has_its_own_ode():
    points = np.r_[np.linspace(0, 1, 6), np.linspace(2, 4, 6)][:, None]
    lakes = meshes.from_cells(points, np.array([(i, i + 1) for i in range(11) if i != 5]))
    found = aggregate(stock(lakes, K=5), 1, 3, diffusion=[1e2, 1e3])
    assert [body.parameters for body in found.bodies] == [
        pytest.approx({"r": 4, "K": 10}),
        pytest.approx({"r": 1.5, "K": 5}),
    ]
    assert found.order == pytest.approx(1, abs=0.02)


def test_a_short_season_and_a_supply_from_the_shore():
    model = odes.Model({"n": "-E*n"})
    problem = spatial.Problem(model, LINE, {"E": "100*x*(0.5 < t < 0.51)"}, {"n": 1}, 1)
    found = aggregate(problem, 1, [0, 0.505, 1])
    assert found.series["n"] == pytest.approx(3 * np.exp([0, -0.75, -1.5]))
    assert found.parameters["E"] == pytest.approx([0, 150, 0])
    fed = replace(problem, parameters={"E": 0}, boundary={"left": {"n": {"flux": "2*t"}}})
    assert aggregate(fed, 2).series["n"][-1] == pytest.approx(7)
    assert aggregate(fed, 2).parameters is None


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"diffusion": {}}, "does not move"),
        ({"diffusion": "x > 1"}, "does not move by diffusion at x ="),
        ({"boundary": {"left": {"n": {"value": 0}}}}, "boundary.left.n.value"),
        ({"boundary": {"right": {"n": {"robin": 1}}}}, "cross the shore"),
        ({"velocity": {"n": ["sin(t)"]}}, "no one resting distribution"),
    ],
)
def test_refuses_where_there_is_no_limit(more, reason):
    with pytest.raises(odes.InputError, match=reason):
        aggregate(stock(**more), 1)
