"""Yield and rent against effort."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import odes
from odes import models
from odes.optimal import reference_points


def test_adult_juvenile():
    found = reference_points(odes.Problem(models.adult_juvenile))
    most_catch, most_rent = found.maximum_sustainable_yield, found.maximum_rent
    assert (most_catch.effort, most_catch.catch) == pytest.approx((6.891718, 15.989856), abs=1e-6)
    assert (most_rent.effort, most_rent.rent) == pytest.approx((5.599565, 17.761890), abs=1e-6)
    assert found.open_access.effort == pytest.approx(13.469825, abs=1e-6)
    assert found.collapse.effort == pytest.approx(17.94, abs=1e-6)
    assert len(found.plot().legends[0].texts) == 6
    assert "open access" in found._repr_html_()


def test_a_cost_that_depends_on_the_stock():
    found = reference_points(odes.Problem(models.adult_juvenile), rent="E*(p*u - c/u)")
    most = found.maximum_rent
    assert (most.effort, most.rent) == pytest.approx((5.970978, 21.415979), abs=1e-6)
    assert found.open_access.effort == pytest.approx(12.674150, abs=1e-6)


@settings(max_examples=5)
@given(r=st.floats(-3, 2), K=st.floats(-6, 10), q=st.floats(-6, 1), cost=st.floats(0.01, 0.9))
def test_gordon_and_schaefer_at_any_scale(r, K, q, cost):
    r, K, q = 10**r, 10**K, 10**q
    parameters = {"r": r, "K": K, "q": q, "p": 1, "c": cost * q * K}
    found = reference_points(odes.Problem(models.schaefer, parameters, {"N": K / 2}))
    efforts = [point.effort * q / r for point in found.points.values()]
    assert efforts == pytest.approx([0.5, (1 - cost) / 2, 1 - cost, 1], rel=1e-6)


def test_collapse_at_a_fold_with_the_catch_read_from_the_equations():
    model = odes.Model({"n": "n*(n/0.2 - 1)*(1 - n) - F*n"})
    found = reference_points(odes.Problem(model, {"F": 0.1}, {"n": 1}), "F")
    assert (found.collapse.effort, found.collapse.catch) == pytest.approx((0.8, 0.48), rel=1e-4)
    assert found.maximum_sustainable_yield.state["n"] == pytest.approx((12 + 84**0.5) / 30)
    assert found.maximum_rent is None and found.rent is None


def test_a_stock_with_a_refuge_never_collapses():
    found = reference_points(odes.Problem(models.bird_predator), "alpha1", rent="15*catch - E1")
    assert found.collapse is None
    assert found.open_access.state["x"] == pytest.approx(1 / (15 * 0.02))


def test_a_tax_is_not_an_effort():
    with pytest.raises(odes.InputError, match="does not act as an effort"):
        reference_points(odes.Problem(models.polluted_reserve), "tau")
