import csv
import multiprocessing
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meshes
import odes
from odes import InputError
from shoal import Scenario, sweep
from shoal.sweeps import journal, local
from shoal.sweeps.axes import Span, read_axis
from shoal.sweeps.design import Design
from shoal.sweeps.job import Answers, Job

MALTHUS = 'model = "malthus"\n[time]\nend = 1\n'
GROWTH = Scenario({"model": "malthus", "time": {"end": 1, "outputs": 3}})
ON_A_LINE = """
model = "malthus"
[parameters]
r = { file = "growth.csv" }
[mesh]
box = [[0, 2]]
cells = [4]
[time]
end = 1
"""


def finals(done, name):
    return [row["final"][name] if "final" in row else None for row in done.data["rows"]]


@pytest.fixture
def solved(monkeypatch):
    """The problems that this process has simulated one at a time."""
    problems, simulate = [], odes.simulate
    monkeypatch.setattr(odes, "simulate", lambda p, **k: problems.append(p) or simulate(p, **k))
    return problems


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-0.1:0.3:5", [-0.1, 0, 0.1, 0.2, 0.3]),
        ("1000:0.1:5:log", [1000, 100, 10, 1, 0.1]),
        ("0:1/4:2", [0, 0.25]),
        ("1, 2.5", [1, 2.5]),
        ("[1, 2]", [1, 2]),
        ("[8, 8],[16, 16]", [[8, 8], [16, 16]]),
        ("min(t, 1),native", ["min(t, 1)", "native"]),
        ("1:2:log", Span(1, 2, True)),
    ],
)
def test_values_are_read(text, values):
    assert read_axis("key", text) == values


@given(st.text("0123456789:,.-e[]log ", max_size=12))
def test_any_text_gives_values_or_a_refusal(text):
    try:
        assert read_axis("key", text)
    except InputError as refusal:
        assert "--vary key" in str(refusal) or "limit" in str(refusal)


def test_a_latin_hypercube_has_one_sample_in_each_slice_and_follows_its_seed():
    vary = {"a": "0:20", "b": "1:1e20:log"}
    sampled = Design.of(vary, 20, seed=1).sampled
    assert (
        sorted(np.floor(sampled["a"])) == sorted(np.floor(np.log10(sampled["b"]))) == [*range(20)]
    )
    assert sampled == Design.of(vary, 20, seed=1).sampled != Design.of(vary, 20, seed=2).sampled


def test_a_grid_gives_rows_a_table_and_a_picture(cli):
    done = cli("sweep", MALTHUS, "--vary", "r=0:1:2", "--vary", "time.end=1,2", report=True)
    assert done.data["rows"][2]["set"] == {"r": 1, "time.end": 1}
    assert finals(done, "N") == pytest.approx(np.exp([0, 0, 1, 2]))
    table = list(csv.reader((done.folder / "sweep.csv").read_text().splitlines()))
    assert table[0] == ["r", "time.end", "N", "error"]
    assert [float(row[2]) for row in table[1:]] == finals(done, "N")
    assert (done.folder / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_point_is_a_row_with_its_reason(cli):
    done = cli("sweep", MALTHUS, "--vary", "r=oops,1,1000")
    assert done.code == 0
    assert "unknown name 'oops'" in done.data["rows"][0]["error"]
    assert finals(done, "N") == [None, pytest.approx(np.e), None]
    assert "blows up at t = 0.69" in done.data["rows"][2]["error"]
    assert cli("sweep", MALTHUS, "--vary", "r=1000,2000").code == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary rr=0:1:3", "Did you mean 'r'"),
        ("--vary time.ennd=1:2:3", "Did you mean 'end'"),
        ("--vary initial.M=0:1:3", "unknown name 'M'"),
        ("--vary r", "expected KEY=VALUES"),
        ("--vary r=0:1", "add a count"),
        ("--vary r=0:1:0", "counts the points"),
        ("--vary r=0:1:3:log", "above zero"),
        ("--vary r=0:1:3 --vary parameters.r=1,2", "varied twice"),
        ("--vary r=0:1:3 --samples 5", "give a range to draw from"),
        ("--vary r=0:1:1e12", "the limit is 250,000"),
        ("--vary r=0:1:1000 --vary initial.N=0:1:1000", "1,000,000 points"),
        ("--vary r=0:1:3 --workers 0", "--workers"),
    ],
)
def test_a_sweep_that_is_wrong_as_a_whole_is_refused(cli, flags, message):
    done = cli("sweep", MALTHUS, *flags.split())
    assert done.code == 2
    assert message in done.stderr
    assert not Path("out").exists()


def test_many_points_are_compiled_and_refusals_keep_their_reasons(cli, solved):
    scenario = 'model = "dynamic_effort"\n[time]\nend = 10\n'
    done = cli("sweep", scenario, "--vary", "K=0,40", "--vary", "m=0.88:1.18:16", "--workers", 1)
    rows = done.data["rows"]
    assert all("needs K > 0" in row["error"] for row in rows[:16])
    assert rows[16]["final"]["x"] == pytest.approx(1.152688e-17, rel=1e-6, abs=0)
    assert not solved
    assert sum("0 <= m <= 1" in warning for warning in done.data["warnings"]) == 1


def test_samples_give_bands_through_time():
    result = sweep(GROWTH, {"r": "0:1"}, samples=20, workers=1)
    exact = np.exp(np.outer([0.05, 0.5, 0.95], [0, 0.5, 1]))
    assert result.bands("N")[:, 0] == pytest.approx(exact, rel=0.05)
    assert result.plot().axes[0].get_xlabel() == "t"
    assert result.to_pandas()["N"].to_numpy() == pytest.approx(np.exp(result.design.sampled["r"]))


def test_samples_on_a_grid_give_bands_along_it(cli):
    done = cli("sweep", MALTHUS, "--vary", "initial.N=1,2", "--vary", "r=0:1", "--samples", 3)
    table = list(csv.DictReader((done.folder / "bands.csv").read_text().splitlines()))
    assert [float(row["50%"]) for row in table] == np.median(
        np.reshape(finals(done, "N"), (2, 3)), 1
    ).tolist()


def test_a_heat_map_puts_each_total_in_its_place():
    result = sweep(GROWTH, {"r": [1, 0], "initial.N": "1:100:3:log"}, workers=1)
    axes = result.plot().axes[0]
    assert (axes.get_xlabel(), axes.get_yscale()) == ("r", "log")
    assert axes.collections[0].get_array().data == pytest.approx(np.outer([1, 10, 100], [1, np.e]))


def test_an_interrupted_sweep_resumes_without_redoing_points(cli, solved, monkeypatch):
    command, append = ("sweep", MALTHUS, "--vary", "r=0:4:5", "--workers", 1), journal.append

    def cut_short(path, answers):
        append(path, answers)
        if len(solved) == 3:
            path.write_bytes(path.read_bytes()[:-9])
            raise KeyboardInterrupt

    monkeypatch.setattr(journal, "append", cut_short)
    assert cli(*command).code == 130
    done = cli(*command)
    assert [problem.parameters["r"] for problem in solved] == [0, 1, 2, 2, 3, 4]
    assert finals(done, "N") == pytest.approx(np.exp(range(5)))
    assert cli(*command, "--resume").data["resumed"] == 5
    assert "changed" in cli(*command, "--resume", "--set", "time.end=2").stderr
    assert cli(*command).data["resumed"] == 0


def test_each_mesh_is_built_once(cli, monkeypatch):
    Path("growth.csv").write_text("x,r\n0,1\n2,1\n")
    built, box = [], meshes.box
    monkeypatch.setattr(meshes, "box", lambda *a, **k: built.append(a) or box(*a, **k))
    done = cli(
        "sweep",
        ON_A_LINE,
        "--vary",
        "initial.N=1,3",
        "--vary",
        "mesh.cells.0=5:7:3",
        "--workers",
        1,
    )
    assert finals(done, "N") == pytest.approx(2 * np.e * np.repeat([1, 3], 3), rel=1e-3)
    assert len(built) == 3


def test_a_helper_process_shares_the_work_and_is_replaced_if_it_dies(monkeypatch):
    answers, others_done, simulate = Answers(), threading.Event(), odes.simulate
    before = set(multiprocessing.active_children())

    def record(new):
        answers.by_point.update(new.by_point)
        if len(answers.by_point) == 2:
            (helper,) = set(multiprocessing.active_children()) - before
            helper.terminate()
        if len(answers.by_point) == 4:
            others_done.set()

    # This process holds on to its one point, so the helpers must do the rest.
    monkeypatch.setattr(odes, "simulate", lambda p, **k: others_done.wait(60) and simulate(p, **k))
    local.run_locally(Job(GROWTH, None, False), {r: {"r": r} for r in range(5)}, record, workers=2)
    assert answers.by_point == {r: {"N": [pytest.approx(np.exp(r))]} for r in range(5)}


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two worker processes that start in an empty folder."""
    distributed = pytest.importorskip("distributed")
    (folder := tmp_path / "elsewhere").mkdir()
    page = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_kwargs=page
    ) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        flags = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
        flags += " --dashboard-address 127.0.0.1:0"
        workers = [subprocess.Popen([*command, *flags.split()], cwd=folder) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.filterwarnings("ignore::odes.ModelWarning")
def test_a_cluster_gives_the_local_rows_though_a_worker_is_killed(cli, cluster, monkeypatch):
    address, workers = cluster
    Path("growth.csv").write_text("x,r\n0,0\n2,1\n")
    Path("decline.csv").write_text("x,r\n0,0\n2,-1\n")
    command = (
        "sweep",
        ON_A_LINE,
        "--vary",
        "r.file=growth.csv,decline.csv",
        "--vary",
        "initial.N=1:8:8",
    )
    here = cli(*command, "--workers", 1).data
    compiled = (Scenario({"model": "dynamic_effort", "time": {"end": 10}}), {"K": "0:40:70"})
    assert sweep(*compiled, scheduler=address).rows == sweep(*compiled, workers=1).rows
    recorded = []

    def kill_halfway(_, answers):
        recorded.append(answers)
        if len(recorded) == 8:
            workers[0].kill()

    monkeypatch.setattr(journal, "append", kill_halfway)
    assert cli(*command, "--scheduler", address).data["rows"] == here["rows"]
    assert not here["failed"]
    assert workers[0].wait(10) != 0
