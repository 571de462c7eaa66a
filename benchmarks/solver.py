"""Print the tables of docs/performance.md, and draw the work-precision diagrams.

It needs the `benchmark` extra, an idle machine, and about half an hour.
"""

import argparse
import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import machine
import precision
from cases import CASES

PEERS = ("SciPy BDF", "py-pde", "FiPy")
PARTS = {
    part.__name__: part
    for part in (machine.bandwidth, machine.scaling, machine.choice, machine.startup)
}


def peers(names: list[str], picture: Path) -> Iterator[str]:
    yield machine.heading("Case", "Shoal", "Unverified", "At 1e-4", *PEERS)
    results = {}
    for name in names:
        results[name] = curves = precision.measure(name)
        ours = curves["Shoal"].cost()[0]
        cells = [
            f"{seconds:.2f} s"
            for seconds in (
                ours,
                curves["Shoal, unverified"].cost()[0],
                curves["Shoal"].runs[-1].seconds,
            )
        ]
        for peer in PEERS:
            seconds, mark = (
                curves[peer].cost(extrapolate=peer == "FiPy") if peer in curves else (0, "")
            )
            cells.append(
                f"{mark}{seconds:,.1f} s ({mark}{seconds / ours:,.1f}×)" if seconds else ""
            )
        yield machine.row(name, *cells)
        precision.draw(results, picture)
    compiling = [
        run.overhead
        for curves in results.values()
        for solver, curve in curves.items()
        if solver == "py-pde"
        for run in curve.runs
    ]
    if compiling:
        yield f"\npy-pde compiles for {min(compiling):.0f} to {max(compiling):.0f} s in each run."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of peers, {', '.join(PARTS)}; default all")
    parser.add_argument("--case", action="append", choices=CASES, help="default all")
    parser.add_argument("--picture", type=Path, default=Path("out/work_precision.png"))
    options = parser.parse_args()
    options.picture.parent.mkdir(parents=True, exist_ok=True)
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "scipy", "py-pde", "fipy")
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(libraries)
    parts = {
        "peers": lambda: peers(options.case or list(CASES), options.picture),
        **PARTS,
    }
    for part in options.parts or parts:
        print()
        for line in parts[part]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
