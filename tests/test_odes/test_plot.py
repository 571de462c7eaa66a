import io

import numpy as np
import pytest

from odes import InputError, Model, Problem, models, plot, simulate
from odes.description import markdown


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def test_states_share_a_panel_only_with_others_of_their_size():
    model = Model({"a": "-a", "b": "-b", "huge": "-huge"}, {"total": "a + b"})
    run = simulate(Problem(model, initial={"a": 1, "b": 2, "huge": 1e9}), 1)
    assert [axes.get_ylabel() for axes in plot.time_series(run).axes] == ["a, b", "huge", "total"]


def test_a_return_from_near_extinction_gets_a_logarithmic_axis():
    run = simulate(Problem(models.dynamic_effort, {"m": 0.88}), 10)
    assert [axes.get_yscale() for axes in plot.time_series(run, ["x", "y"]).axes] == [
        "log",
        "linear",
    ]


def test_an_overlay_is_labelled_by_what_differs_and_labels_stay_text():
    runs = [simulate(Problem(models.schaefer, {"E": effort}), 1) for effort in (0, 0.5)]
    drawn = lines(plot.time_series(runs, ["N"]).axes[0])
    assert drawn["E = 0.5"].get_ydata().tolist() == runs[1].series["N"].tolist()
    figure = plot.time_series({r"$\oops$": runs[0], "_hidden": runs[1]}, ["N"])
    figure.savefig(io.BytesIO(), dpi=20)
    assert len(figure.legends[0].get_texts()) == 2
    with pytest.raises(InputError, match="Did you mean 'catch'"):
        plot.time_series(runs, ["cach"])


def test_a_phase_portrait_has_the_right_nullclines_and_equilibria():
    drawn = lines(plot.phase_portrait(simulate(Problem(models.holling_ii), 10)).axes[0])
    prey, predators = drawn["dN/dt = 0"].get_data()
    assert predators == pytest.approx((1 - prey / 3) * (1 + prey / 2), abs=1e-4)
    assert drawn["dP/dt = 0"].get_xdata() == pytest.approx(4 / 3, abs=1e-4)
    assert np.ravel(drawn["stable"].get_data()) == pytest.approx([4 / 3, 25 / 27])


def test_a_portrait_in_three_dimensions_has_null_surfaces():
    drawn = lines(plot.phase_portrait(simulate(Problem(models.bird_predator), 10)).axes[0])
    x, y, _ = drawn["dz/dt = 0"].get_data_3d()
    assert 0.003 * (x + y) == pytest.approx(0.17)
    assert np.ravel(drawn["stable"].get_data_3d()) == pytest.approx(
        [15.222773, 41.443894, 57.628554]
    )


def test_one_state_is_drawn_against_its_rate():
    stock, rate = (
        plot.phase_portrait(simulate(Problem(models.logistic), 5)).axes[0].lines[0].get_data()
    )
    assert rate == pytest.approx(0.4 * stock * (1 - stock / 10))


def test_a_notebook_gets_latex_with_the_users_words_as_text():
    text = markdown(Model({"farm": "σ₁*farm^2"}, title="<b>$5|*"))
    assert r"\frac{d\mathrm{farm}}{dt} &= \mathrm{farm}^{2}\,\sigma_{1}" in text
    assert r"&lt;b&gt;\$5\|\*" in text
