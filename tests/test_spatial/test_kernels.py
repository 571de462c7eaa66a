"""The compiled path: its convergence on awkward meshes, its threads, and its cache."""

import os
import subprocess
import sys

import numpy as np
import pytest

import meshes
import odes
import spatial
from odes import jit
from spatial.stepping.threads import limited

LOGISTIC = odes.Model({"n": "n*(K - n)"})
SWIRL = ["100*sin(pi*x)*cos(pi*y)", "-100*cos(pi*x)*sin(pi*y)"]


@pytest.mark.parametrize(
    ("shape", "movement"),
    [
        ((400,), {}),
        ((120, 4), {}),
        ((9, 9, 9), {}),
        ((24, 24), {"diffusion": "where(sin(9*x)*sin(14*y) > 0.2, 1, 1e-3)"}),
        ((24, 24), {"velocity": {"n": SWIRL}}),
        ((24, 24), {"taxis": {"n": "4*sin(9*x)*cos(9*y)"}}),
    ],
)
def test_multigrid_takes_the_steps_and_gives_the_answer_of_exact_solves(shape, movement):
    mesh = meshes.box([(0, 1)] * len(shape), shape)
    problem = spatial.Problem(
        LOGISTIC, mesh, {"K": "1 + x"}, {"n": "x < 0.4"}, **{"diffusion": 1} | movement
    )
    exact, rough = (spatial.simulate(problem, 5, method=name) for name in ("direct", "multigrid"))
    assert rough.final["n"] == pytest.approx(exact.final["n"], abs=1e-4 * exact.final["n"].max())
    assert rough.statistics["steps"] < 1.5 * exact.statistics["steps"]


def test_the_number_of_threads_does_not_change_the_result(reserve_benchmark):
    problem = reserve_benchmark(meshes.box([(0, 10)] * 2, [150, 150]), 1.0)
    shared = spatial.simulate(problem, 5)
    with limited(1):
        alone = spatial.simulate(problem, 5)
    assert np.array_equal(shared.final["u"], alone.final["u"])
    assert shared.imbalance < 1e-5


def test_a_small_run_that_proves_long_is_compiled_and_still_resumes():
    problem = spatial.Problem(
        LOGISTIC, meshes.box([(0, 1)] * 2, [70, 70]), {"K": "1 + x*sin(9*t)"}, {"n": 1}, 0.01
    )
    saved = []
    whole = spatial.simulate(
        problem, 20, 41, on_frame=lambda frame: saved.append(frame.checkpoint())
    )
    assert [str(saved[index]["method"]) for index in (1, -2)] == ["direct", "multigrid"]
    assert np.array_equal(
        spatial.simulate(problem, 20, 41, resume=saved[-2]).final["n"], whole.final["n"]
    )


def python(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_a_small_problem_does_not_load_the_compiler():
    code = """if True:
        import sys, meshes, odes, spatial
        sea = meshes.box([(0, 1), (0, 1)], (20, 20))
        spatial.simulate(spatial.Problem(odes.models.adult_juvenile, sea, diffusion=1), 1)
        print("numba" in sys.modules)"""
    assert python(code).communicate()[0].strip() == "False"


KERNEL = """if True:
    from odes import jit
    double = jit.load("import numba\\n@numba.njit(cache=True)\\ndef f(x): return 2 * x").f
    print(double(21), sum(double.stats.cache_misses.values()))"""


def test_two_processes_fill_one_cache_and_a_third_compiles_nothing(tmp_path):
    racing = [python(KERNEL, SHOAL_CACHE=str(tmp_path)) for _ in range(2)]
    assert [process.communicate()[0].split()[0] for process in racing] == ["42", "42"]
    assert python(KERNEL, SHOAL_CACHE=str(tmp_path)).communicate()[0].split() == ["42", "0"]


def test_a_home_that_cannot_be_written_falls_back_to_a_private_folder(tmp_path, monkeypatch):
    (tmp_path / "home").write_text("Not even root can make a folder inside a file.")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("SHOAL_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert jit.load("answer = 6 * 7").answer == 42
    assert tmp_path not in jit.cache_folder().parents
    assert not jit.cache_folder().stat().st_mode & 0o022
