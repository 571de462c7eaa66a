import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
NUMERICAL = {"numpy", "scipy", "sympy", "numba", "matplotlib", "fipy", "casadi", "meshio", "pandas"}


def python(program):
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_data_flows_one_way():
    report = python("from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))")
    assert "1 kept, 0 broken" in report


def test_help_imports_no_numerical_library():
    output = python("import sys, shoal.cli; shoal.cli.main(['--help']); print(*sys.modules)")
    assert "equilibria" in output
    assert not NUMERICAL & set(output.split())
