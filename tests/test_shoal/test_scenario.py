import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import meshes
import odes
from shoal import Scenario
from shoal.scenario.changes import read_assignments, read_value

OWN = """
title = "Étang"
[model.equations]
n = "r*n*(1 - n/K) - E*n"
[parameters]
r = 1
K = 10
E = 0.25
[initial]
n = 1
[time]
end = 2
"""
BOX = """
model = "adult_juvenile"
[mesh]
box = [[0, 4], [0, 2]]
cells = [8, 4]
[regions]
reserve = "x < 1"
[diffusion]
u = 1
[time]
end = 1
"""


def scenario(text, *assignments):
    return Scenario(tomllib.loads(text)).with_changes(read_assignments(assignments))


@pytest.mark.parametrize(
    ("text", "assignment", "said"),
    [
        (OWN.replace("[parameters]", "[paramters]"), "title=a", ["'paramters'", "'parameters'"]),
        (OWN, "time.edn=3", ["time:", "'edn'", "Did you mean 'end'"]),
        (OWN, "end=3", ["time.end"]),
        (OWN, "n=3", ["initial.n"]),
        (OWN, "parameters.n=3", ["parameters.n", "[initial]"]),
        (OWN.replace("n/K", "n/KK"), "r=1", ["model.equations.n", "'KK'", "Did you mean 'K'"]),
        (OWN, "parameters.spare=1", ["parameters.spare", "nothing uses"]),
        (OWN, "initial.m=1", ["initial", "'m'"]),
        (OWN, "r=nan", ["parameters.r", "finite"]),
        (OWN, "r=true", ["parameters.r", "a number"]),
        (OWN, "r=0,5", ["parameters.r", "0.5"]),
        (OWN, "r=9^9^9^9", ["parameters.r", "too large"]),
        (OWN, "r=__import__('os').getcwd()", ["parameters.r", "cannot read"]),
        (OWN, "r={default = 1}", ["parameters.r", "[mesh]"]),
        (OWN, "diffusion.n=1", ["diffusion", "[mesh]"]),
        (OWN, "time.end=-1", ["time.end", "greater than 0"]),
        (OWN, "time.outputs=2.5", ["time.outputs", "a count"]),
        (OWN, "time.outputs=10000000000", ["time.outputs"]),
        (OWN, "format=2", ["format", "upgrade"]),
        (OWN, "model.equation.n=1", ["model:", "Did you mean 'equations'"]),
        (OWN, "r", ["KEY=VALUE"]),
        (OWN.replace("end = 2", ""), "r=1", ["time.end"]),
        (OWN.replace("r = 1", "r = 1,5"), "r=1", ["line 6", "0.5"]),
        (OWN.replace("r = 1", "r = 2*K"), "r=1", ["line 6", "in quotes"]),
        (OWN.replace('"Étang"', "“Étang”"), "r=1", ["line 2", "straight quotes"]),
        (BOX, "model=adult_juvenil", ["Did you mean 'adult_juvenile'"]),
        (BOX, "sigm=1", ["Did you mean 'sigma'"]),
        (BOX, "parameters.sigm=1", ["parameters.sigm", "Did you mean 'sigma'"]),
        (BOX, "fields.sigma=1", ["fields.sigma", "[parameters]"]),
        (BOX, "E.reserv=0", ["parameters.E", "Did you mean 'reserve'"]),
        (BOX, "b=log(x - 2)", ["parameters.b", "finite", "x ="]),
        (BOX, "diffusion.u=-1", ["diffusion.u", "negative"]),
        (BOX, "regions.reserve=x > 9", ["regions.reserve", "covers none"]),
        (BOX, "mesh.cells=[100000, 100000]", ["mesh", "limit"]),
        (BOX, "mesh.cells=[8, 0]", ["mesh.cells.1", "greater than 0"]),
        (BOX.replace("[mesh]", "[mesh]\nfile = 'sea.msh'"), "E=1", ["mesh:", "box and file"]),
        (BOX, "mesh.size=1", ["mesh:", "'size' does not go with box"]),
        (BOX, "b={file = 'lost.csv'}", ["parameters.b.file", "lost.csv"]),
        (BOX, "boundary.left.u={valeu = 0}", ["boundary.left.u", "Did you mean 'value'"]),
        (BOX, "engine=fippy", ["engine", "'fipy'"]),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refusal_names_the_file_the_key_and_the_cure(cli, text, assignment, said):
    done = cli("run", text, "--set", assignment)
    assert (done.code, done.data["status"]) == (2, "refused")
    for words in ["scenario.toml: ", *said]:
        assert words in done.data["error"]
    assert done.data["error"] in done.stderr
    assert not Path("out").exists()


def test_a_misspelt_bundled_name_gets_the_nearest(cli):
    assert "Did you mean 'salish_sea'?" in cli("run", "salish_see").data["error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    path = tmp_path / "mon étang.toml"
    path.write_bytes(OWN.replace("\n", "\r\n").encode(encoding))
    assert Scenario.load(path).document == tomllib.loads(OWN)


def test_greek_letters_and_their_names_are_one_name():
    text = 'model = "adult_juvenile"\n[parameters]\n"σ" = "2 × 1.5²"'
    assert scenario(text).problem().values_at(0)["sigma"] == 4.5
    assert scenario(text, "sigma=7").problem().values_at(0)["sigma"] == 7
    assert scenario(text, "α=7").problem().values_at(0)["alpha"] == 7


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), (".5", 0.5), ("1e-3", 0.001), ("[1, 2]", [1, 2]), ("x < 3", "x < 3"), ("'2'", "2")],
)
def test_values_on_the_command_line(text, value):
    assert read_value(text) == value


def test_changes_reach_into_what_the_file_leaves_unsaid():
    changed = scenario(BOX, "E.reserve=0", "diffusion=2", "diffusion.v=3", "mesh.box.0.1=8")
    assert changed.value("E") == {"default": 1, "reserve": 0}
    assert changed.value("diffusion") == {"u": 2, "v": 3}
    assert changed.value("sigma") == 3.9
    assert changed.mesh.measure == pytest.approx(16)


def test_changes_leave_the_original_and_share_its_mesh_and_model():
    original = scenario(BOX)
    changed = original.with_changes({"E": np.float64(3), "diffusion.u": 5})
    assert original.document == tomllib.loads(BOX)
    assert changed.mesh is original.mesh
    assert scenario(OWN, "r=2").model is scenario(OWN).model


def test_a_mesh_file_typed_on_the_command_line_replaces_a_bundled_box(cli):
    meshes.save(meshes.box([(0, 6), (0, 6)], [3, 3]), "my sea.npz")
    assert cli("run", "reserve_benchmark", "--set", "mesh.file=my sea.npz").data["cells"] == 9


def test_no_break_spaces_are_spaces(tmp_path):
    (tmp_path / "s.toml").write_text(OWN.replace(" ", "\u00a0"), encoding="utf-8")
    assert Scenario.load(tmp_path / "s.toml").document == tomllib.loads(OWN)


def test_a_helper_may_shape_a_region_and_be_changed_by_name():
    problem = scenario(BOX, "parameters.w=1", "regions.reserve=x < w", "w=3").problem()
    assert problem.shares["reserve"] @ problem.mesh.volumes == pytest.approx(6)


def test_a_price_that_only_the_objective_uses_becomes_a_parameter():
    priced = scenario(OWN, "parameters.p=3", "optimize.objective=p*E*n")
    assert priced.problem().values_at(0)["p"] == 3
    assert str(priced.model.expression(priced.objective)) == "E*n*p"


def test_an_ode_follows_a_time_series_from_a_spreadsheet(cli):
    Path("rates.csv").write_text("Time;rate\n0;0\n1;0,5\n3;0,5\n")
    text = 'model = "malthus"\ninitial.N = 1\ntime.end = 3\nparameters.r.file = "rates.csv"'
    assert cli("run", text).data["series"]["N"][-1] == pytest.approx(np.exp(1.25), rel=1e-8)
    Path("rates.csv").write_text("t,x,rate\n0,0,1\n0,1,2\n1,0,1\n1,1,2\n")
    assert "need a [mesh]" in cli("run", text).data["error"]


def test_a_packed_scenario_needs_none_of_its_files(tmp_path):
    rows = "".join(f"{x},{y},{x + 1}\n" for x in (0, 4) for y in (0, 2))
    (tmp_path / "births.csv").write_text(f"x,y,b\n{rows}")
    (tmp_path / "s.toml").write_text(f"{BOX}[parameters]\nb = {{ file = 'births.csv' }}")
    original = Scenario.load(tmp_path / "s.toml")
    hashes, shipped = original.hashes(), pickle.dumps(original.pack())
    (tmp_path / "births.csv").unlink()
    arrived = pickle.loads(shipped).unpack().with_changes({"E": 2})
    assert arrived.hashes() == hashes
    assert arrived.problem().values_at(0)["b"] == pytest.approx(arrived.mesh.centres[:, 0] + 1)


WORDS = st.sampled_from(
    ["u", "E", "file", "default", "value", "group", "x < 1", "reserve", "", "0"]
)
VALUES = st.recursive(
    st.booleans() | st.integers(-2, 5) | st.floats() | WORDS | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
TABLES = "model preset parameters initial mesh mesh.box mesh.cells regions fields diffusion "
TABLES += "velocity taxis boundary boundary.left time time.outputs optimize E"


@settings(max_examples=150)
@given(st.sampled_from(TABLES.split()), st.lists(WORDS, max_size=2), VALUES)
@example("model", [], {"equations": {"u": 1}})
@pytest.mark.filterwarnings("ignore")
def test_any_value_under_any_key_gives_a_problem_or_a_refusal(table, deeper, value):
    try:
        changed = scenario(BOX).with_changes({".".join([table, *deeper]): value})
        assert changed.problem().model.states
        assert changed.schedule()["end"] > 0
    except (odes.InputError, meshes.MeshError) as error:
        assert str(error)


@given(st.binary(max_size=40) | st.text("ab=[]{}\"'.\n 1", max_size=30).map(str.encode))
def test_any_file_gives_a_scenario_or_a_refusal(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(content)
    try:
        assert Scenario.load(path).title
    except (odes.InputError, meshes.MeshError) as error:
        assert str(error)
