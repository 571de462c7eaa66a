import pickle

import numpy as np
import pytest

import meshes
import odes
import spatial

DECAY = odes.Model({"n": "-k*n"})
LINE = meshes.box([(0, 4)], [4])


def problem(k, **more):
    return spatial.Problem(DECAY, LINE, {"k": k}, **{"initial": {"n": 1}} | more)


REGIONS = {"a": "x < 1.25", "b": "1.25 < x < 3", "core": "0.5 < x < 1.25"}


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        ("2*x + t", [2, 4, 6, 8]),
        (lambda x, t: 2 * x + t, [2, 4, 6, 8]),
        (np.arange(4), [0, 1, 2, 3]),
        ("twice + 1", [2, 4, 6, 8]),
        ("where(a, 0, 8)", [0, 6, 8, 8]),
        ({"default": 8, "a": "t - 1"}, [0, 6, 8, 8]),
        ({"default": 100, "a": 0, "b": 4}, [0, 3, 4, 100]),
        ({"default": 8, "a": 4, "core": 0}, [2, 6, 8, 8]),
    ],
)
def test_every_form_of_field(k, expected):
    values = problem(k, fields={"twice": "2*x"}, regions=REGIONS).values_at(1.0)
    assert values["k"] == pytest.approx(expected, abs=1e-3)


def test_a_state_may_be_called_x():
    model = odes.Model({"x": "-k*x"})
    result = spatial.simulate(spatial.Problem(model, LINE, {"k": "x"}, {"x": "x"}), 1)
    places = LINE.centres[:, 0]
    assert result.final["x"] == pytest.approx(places * np.exp(-places), rel=1e-4)


def test_data_are_interpolated_in_time_and_their_end_is_pointed_out(tmp_path):
    rows = [f"{x},{t},{t}" for t in (0, 2) for x in (0, 4)]
    (tmp_path / "k.csv").write_text("\n".join(["x,t,k", *rows]))
    with pytest.warns(odes.ModelWarning, match="data run from t = 0 to 2"):
        result = spatial.simulate(problem(meshes.read_field(tmp_path / "k.csv", "k")), 3)
    assert result.final["n"] == pytest.approx(np.exp(-4), rel=1e-4)


@pytest.mark.parametrize(
    ("k", "more", "message"),
    [
        ("1/(x - 2.5)", {}, "parameters.k is not a finite number at x = 2.5"),
        ("sqrt(0.5 - t)", {}, "parameters.k is not a finite number everywhere, at t = 0.5"),
        ("y", {}, "unknown name 'y'"),
        ("f", {"fields": {"f": "k"}}, "in a circle"),
        ({"default": 1, "cor": 0}, {"regions": REGIONS}, "Did you mean 'core'"),
        ({"a": 1}, {"regions": REGIONS}, "no value at x = 1.5"),
        (np.ones(5), {}, "one value for each of the 4"),
        (lambda place: 1, {}, "'place' is none of"),
        (1, {"regions": {"far": "x > 9"}}, "regions.far covers none"),
        (1, {"regions": {"k": "x < 2"}, "initial": {"n": "k"}}, "both a region and a parameter"),
        (1, {"regions": {"odd": "x"}}, "neither a condition nor a share"),
        (1, {"diffusion": "2 - x"}, "diffusion.n is negative at x = 2.5"),
        (1, {"velocity": {"n": [1, 0]}}, "a list of 1"),
        (1, {"boundary": {"lift": {"n": {"value": 0}}}}, "Did you mean 'left'"),
        (1, {"boundary": {"left": {"n": {"valeu": 0}}}}, "Did you mean 'value'"),
        (1, {"initial": {}}, "initial: give a value for n"),
    ],
)
def test_refusals_name_the_cause_and_the_place(k, more, message):
    with pytest.raises(odes.InputError, match=message):
        spatial.simulate(problem(k, **more), 1)


def test_too_many_frames_are_refused():
    with pytest.raises(odes.InputError, match="20,000"):
        spatial.simulate(problem(1), 1, 20_001)


def test_a_result_converts_and_travels(tmp_path):
    result = pickle.loads(pickle.dumps(spatial.simulate(problem("x", regions=REGIONS), 1, 3)))
    assert result.to_pandas()["n"].tolist() == result.series["n"].tolist()
    fields = result.to_xarray()
    assert (fields.n * fields.volume).sum("cell").values == pytest.approx(result.series["n"])
    result.write_vtk(tmp_path)
    last = meshes.read_series(tmp_path)[2]
    assert last["n"] == pytest.approx(result.final["n"])
    assert last["a"] == pytest.approx([1, 0.25, 0, 0])
