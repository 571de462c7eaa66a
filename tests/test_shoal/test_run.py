import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time
import weakref
from pathlib import Path

import numpy as np
import pytest

import meshes
import odes
import shoal
import spatial
from shoal import recorder
from shoal.cli import main
from shoal.folder import RunFolder

LOGISTIC = 'model = "logistic"\n[time]\nend = 3\noutputs = 4\n'
POND = """
[model.equations]
n = "r*n*(1 - n) - E*n"
[model.outputs]
catch = "E*n"
[parameters]
r = "1 + 0.5*sin(3*t)"
E = { default = 0.8, reserve = 0 }
[initial]
n = "0.1 + 0.05*x"
[mesh]
box = [[0, 6]]
cells = [24]
[regions]
reserve = "x < 2"
[diffusion]
n = 0.5
[time]
end = 4
outputs = 9
"""
OUT = Path("out/scenario")


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def frame_files():
    return {path.name: path.stat().st_ino for path in OUT.glob("fields_*.vtu")}


def stop_at(monkeypatch, when, stop):
    """Call `stop` in place of writing the frame of that time."""
    write = meshes.VtkSeries.write
    monkeypatch.setattr(
        meshes.VtkSeries, "write", lambda self, t, *f: stop() if t == when else write(self, t, *f)
    )


def test_an_ode_run_gives_the_closed_form_in_json_csv_and_python(cli):
    done = cli("run", LOGISTIC, "--set", "r=2")
    exact = 10 / (1 + 9 * np.exp(-2 * np.arange(4)))
    assert (done.code, done.data["times"], done.folder) == (0, [0, 1, 2, 3], OUT)
    assert done.data["series"]["N"] == pytest.approx(exact, rel=1e-8)
    assert [float(row["N"]) for row in rows(OUT / "series.csv")] == done.data["series"]["N"]
    saved = shoal.load(OUT)
    assert done.data.items() <= saved.record.items()
    assert saved.record["scenario"]["parameters"] == {"r": 2, "K": 10}
    assert saved.record["versions"]["numpy"] == np.__version__
    assert float(saved.to_xarray()["N"].sel(t=2)) == pytest.approx(exact[2])


def test_the_resolved_scenario_gives_the_same_run(cli):
    done = cli("run", POND, "--set", "E.reserve=0.1")
    again = shoal.Scenario(shoal.load(OUT).record["scenario"])
    result = spatial.simulate(again.problem(), **again.schedule())
    assert result.series["n"] == pytest.approx(done.data["series"]["n"], rel=1e-12)


def test_the_frames_add_up_to_the_totals_and_the_accounts(cli):
    data = cli("run", POND).data
    frames = shoal.load(OUT).frames
    assert (data["measure"], data["cells"], list(frames.times)) == (6, 24, data["times"])
    assert set(frames[8]) == {"n", "catch", "E", "reserve"}
    assert frames[8]["n"].sum() / 4 == pytest.approx(data["series"]["n"][-1], rel=1e-6)
    reserve = data["accounts"]["reserve"]
    assert reserve["measure"] == pytest.approx(2)
    assert reserve["biomass"]["n"][-1] == pytest.approx(frames[8]["n"][:8].sum() / 4, rel=1e-6)
    first, *_, last = (row for row in rows(OUT / "accounts.csv") if row["region"] == "reserve")
    change = float(last["biomass n"]) - float(first["biomass n"])
    assert change == pytest.approx(float(last["growth n"]) - float(last["spillover n"]), rel=1e-4)
    assert float(last["cumulative catch"]) == 0 < float(last["spillover n"])


def test_the_bundled_benchmark_gives_its_reference_totals(cli):
    series = cli("run", "reserve_benchmark", "--set", "time.outputs=2").data["series"]
    assert [series["u"][-1], series["v"][-1]] == pytest.approx([93.8919, 216.5178], rel=1e-4)


def test_what_libraries_print_stays_out_of_the_json(cli, monkeypatch):
    simulate = odes.simulate

    def noisy(*arguments, **keywords):
        print("from Python")
        os.write(1, b"from C\n")
        return simulate(*arguments, **keywords)

    monkeypatch.setattr(odes, "simulate", noisy)
    done = cli("run", LOGISTIC)
    assert done.data["status"] == "done"
    assert "from Python" in done.stderr and "from C" in done.stderr


@pytest.mark.parametrize("words", [["run"], ["rnu", "x"], ["run", LOGISTIC, "--resum"]])
def test_a_wrong_command_line_is_refused_in_json_too(cli, words):
    done = cli(*words)
    assert (done.code, done.data["status"]) == (2, "refused")


def test_a_fault_of_ours_shows_no_traceback(tmp_path, monkeypatch, capfd):
    monkeypatch.delenv("SHOAL_TRACEBACK", raising=False)
    monkeypatch.setattr(odes, "simulate", lambda *_, **__: 1 / 0)
    (tmp_path / "s.toml").write_text(LOGISTIC)
    assert main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--json"]) == 1
    stdout, stderr = capfd.readouterr()
    assert "ZeroDivisionError" in json.loads(stdout)["error"]
    assert "Traceback" not in stderr


def test_a_blow_up_fails_and_keeps_the_frames_before_it(cli):
    done = cli(
        "run",
        POND,
        "--set",
        "model.equations.n=r*n^2 + 0*E",
        "--set",
        "r=1",
        "--set",
        "initial.n=0.8",
    )
    saved = shoal.load(OUT)
    assert (done.code, saved.record["status"]) == (1, "failed")
    assert "1.2" in done.data["error"] and "series" not in done.data
    assert list(saved.frames.times) == [0, 0.5, 1]
    assert saved.frames[2]["n"] == pytest.approx(np.full(24, 4), rel=1e-3)


def test_frames_are_let_go_once_they_are_written(cli, monkeypatch):
    write, written, alive = meshes.VtkSeries.write, [], []

    def watched(self, time, fields, regions):
        written.extend(weakref.ref(fields[name]) for name in ("n", "catch"))
        alive.append(sum(reference() is not None for reference in written))
        write(self, time, fields, regions)

    monkeypatch.setattr(meshes.VtkSeries, "write", watched)
    cli("run", POND, "--set", "time.outputs=30")
    assert len(alive) == 30 and max(alive) <= 4


class TestTheFolder:
    def test_one_that_is_not_ours_is_left_alone(self, cli):
        OUT.mkdir(parents=True)
        (OUT / "run.json").write_text('{"format": 1}')
        assert "not a Shoal run folder" in cli("run", LOGISTIC).data["error"]
        assert [path.read_text() for path in OUT.iterdir()] == ['{"format": 1}']

    def test_a_file_is_no_folder(self, cli):
        done = cli("run", LOGISTIC, "--out", "scenario.toml/results")
        assert done.code == 2 and "not a folder" in done.data["error"]

    def test_a_later_run_removes_our_files_and_only_ours(self, cli):
        cli("run", POND)
        (OUT / "notes.csv").write_text("mine")
        cli("run", POND, "--set", "time.outputs=3")
        assert len(frame_files()) == 3
        cli("run", LOGISTIC)
        names = {path.name for path in OUT.glob("[!.]*")}
        assert names == {"run.json", "series.csv", "notes.csv"}

    def test_an_edited_list_of_files_cannot_reach_outside(self, cli):
        cli("run", LOGISTIC)
        record = {**shoal.load(OUT).record, "files": ["../../*.toml", str(Path.cwd() / "*"), ""]}
        (OUT / "run.json").write_text(json.dumps(record))
        assert cli("run", "scenario.toml").code == 0
        assert Path("scenario.toml").exists()

    def test_refused_input_costs_no_earlier_result(self, cli):
        cli("run", POND)
        before = frame_files(), (OUT / "run.json").read_text()
        for flags in (["--set", "diffusion.n=-1"], ["--set", "r=2", "--resume"]):
            assert cli("run", POND, *flags).code == 2
            assert (frame_files(), (OUT / "run.json").read_text()) == before

    def test_two_commands_cannot_share_one(self, cli):
        with RunFolder(OUT, "run") as folder:
            folder.open()
            assert "another Shoal" in cli("run", LOGISTIC).data["error"]
        assert cli("run", LOGISTIC).code == 0

    def test_format_1_still_loads(self):
        saved = shoal.load(Path(__file__).parent / "format_1")
        assert saved.series["N"] == pytest.approx(2 * np.exp(saved.times), rel=1e-3)
        assert saved.frames[1]["N"] == pytest.approx(np.full(4, np.e), rel=1e-3)
        assert "14.7" in saved._repr_html_()

    def test_a_format_1_checkpoint_still_resumes(self):
        folder = Path(__file__).parent / "format_1"
        problem = shoal.Scenario(shoal.load(folder).record["scenario"]).problem()
        seen = []
        with np.load(folder / "halfway.npz") as saved:
            result = spatial.simulate(problem, 2, 3, resume=dict(saved), on_frame=seen.append)
        assert [frame.time for frame in seen] == [2]
        assert result.series["N"] == pytest.approx(2 * np.exp(result.times), rel=1e-4)

    def test_a_later_format_is_refused(self, tmp_path):
        (tmp_path / "run.json").write_text('{"program": "shoal", "format": 2}')
        with pytest.raises(odes.InputError, match="Upgrade"):
            shoal.load(tmp_path)


def full_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "fields_0005.vtu")


class TestResuming:
    @pytest.mark.parametrize(
        ("stop", "code", "share"),
        [
            (lambda: signal.raise_signal(signal.SIGINT), 130, 1e9),
            (lambda: signal.raise_signal(signal.SIGTERM), 143, 1e-9),
            (full_disk, 1, 1e9),
        ],
        ids=["ctrl-c", "sigterm after an early checkpoint", "full disk"],
    )
    def test_it_ends_as_the_unbroken_run_does(self, cli, monkeypatch, stop, code, share):
        whole = cli("run", POND, "--out", "whole").data
        monkeypatch.setattr(recorder, "CHECKPOINT_SHARE", share)
        with monkeypatch.context() as patch:
            stop_at(patch, 2.5, stop)
            broken = cli("run", POND)
        assert broken.code == code and "5 of 9 frames" in broken.data["error"]
        kept = frame_files()
        assert len(kept) == len(shoal.load(OUT).frames) == 5

        resumed = cli("run", POND, "--resume").data
        for key in ("times", "series", "minimum", "accounts"):
            assert resumed[key] == whole[key]
        assert kept.items() < frame_files().items()
        assert np.array_equal(shoal.load(OUT).frames[8]["n"], shoal.load("whole").frames[8]["n"])

    def test_after_a_real_kill(self, cli):
        flags = ["--set", "time.outputs=150"]
        whole = cli("run", POND, *flags, "--out", "whole").data
        process = subprocess.Popen([sys.executable, "-m", "shoal", "run", "scenario.toml", *flags])
        while len(frame_files()) < 20 and process.poll() is None:
            time.sleep(0.002)
        process.kill()
        process.wait()
        broken = shoal.load(OUT)
        assert broken.record["status"] == "running"
        assert np.isfinite(broken.frames[len(broken.frames) - 1]["n"]).all()
        assert cli("run", POND, *flags, "--resume").data["series"] == whole["series"]
        assert len(shoal.load(OUT).frames) == 150

    @pytest.mark.parametrize("lost", [None, "checkpoint.npz", "fields_0003.vtu", "fields.pvd"])
    def test_a_finished_or_damaged_run(self, cli, lost):
        whole = cli("run", POND).data
        if lost == "checkpoint.npz":
            (OUT / lost).write_bytes((OUT / lost).read_bytes()[:200])
        elif lost:
            (OUT / lost).unlink()
        assert cli("run", POND, "--resume").data["series"] == whole["series"]
        assert len(frame_files()) == 9

    @pytest.mark.parametrize("text", [LOGISTIC, POND], ids=["ode", "mesh"])
    def test_a_changed_scenario_is_refused(self, cli, text):
        assert cli("run", text, "--resume").code == 0
        assert "parameters.r" in cli("run", text, "--resume", "--set", "r=3").data["error"]

    def test_reordered_equations_are_a_change(self, cli):
        cli("run", POND, "--set", "model.equations.m=-m", "--set", "initial.m=1")
        swapped = POND.replace("[model.equations]", '[model.equations]\nm = "-m"')
        assert "order" in cli("run", swapped, "--set", "initial.m=1", "--resume").data["error"]

    def test_a_changed_input_is_refused(self, cli):
        flags = ["--set", "r={file = 'r.csv'}", "--resume"]
        Path("r.csv").write_text("x,r\n0,1\n6,2\n")
        assert cli("run", POND, *flags).code == 0
        Path("r.csv").write_text("x,r\n0,1\n6,3\n")
        assert "r.csv" in cli("run", POND, *flags).data["error"]


def test_replacing_another_commands_results_is_announced(cli):
    scenario = 'model = "logistic"\n[time]\nend = 1\n'
    cli("run", scenario)
    assert "replaces" not in cli("run", scenario).stderr
    assert "replaces the results of `shoal run`" in cli("steady", scenario).stderr
