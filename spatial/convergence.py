"""How far a run's totals are from those of a perfect mesh and perfect time steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import meshes
import odes
from meshes import Mesh
from odes.display import html_table
from odes.errors import InputError
from spatial.problem import Problem
from spatial.simulation import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAL_ORDER, _LEAST_ORDER = 2.0, 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """Of one total. Errors are the largest over the output times, as shares of its largest value.

    `order` is None where the meshes agree to within the time error, or are too few. Unless the
    changes between meshes are `settling`, `mesh_error` is only the size of those seen.
    """

    value: float  # at the last time, as the problem stands
    extrapolated: float
    final_error: float  # of `value`, as a share of itself
    order: float | None
    error: float
    mesh_error: float
    time_error: float
    settling: bool
    by_mesh: list[float]  # at the last time
    changes: list[float]  # from each mesh to the next


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    cells: list[int]  # of each mesh, the problem's own first
    tolerances: tuple[float, float]  # as given, and as tightened
    totals: dict[str, Estimate]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        columns = ["value", "extrapolated", "final_error", "order"]
        columns += ["error", "mesh_error", "time_error"]
        rows = [[name, *(getattr(e, c) for c in columns)] for name, e in self.totals.items()]
        return ["total", *(column.replace("_", " ") for column in columns)], rows

    def plot(self) -> "Figure":
        from matplotlib.figure import Figure

        from odes.plot.style import literal

        figure = Figure(figsize=(5, 3.8), layout="constrained")
        axes, spacing = figure.subplots(), 0.5 ** np.arange(len(self.cells) - 1)
        for name, estimate in self.totals.items():
            axes.loglog(spacing, np.maximum(estimate.changes, 1e-16), "o-", label=literal(name))
        top = max(1e-16, *(max(estimate.changes, default=0) for estimate in self.totals.values()))
        axes.loglog(spacing, 2 * top * spacing**2, "k--", linewidth=1, label="order 2")
        axes.set_xticks(spacing, [f"{cells:,}" for cells in self.cells[:-1]])
        axes.set_xticks([], minor=True)
        axes.invert_xaxis()
        axes.set(xlabel="control volumes", ylabel="relative change on halving the spacing")
        axes.legend(frameon=False)
        return figure

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {estimate.error:.1e}" for name, estimate in self.totals.items())
        return f"<Convergence. Relative errors of the totals: {errors}>"

    def _repr_html_(self) -> str:
        return html_table(["Errors of the totals"], *self.table())


def converge(
    problem: Problem | odes.Problem,
    end: float,
    outputs: int | Sequence[float] | np.ndarray = 21,
    tolerance: float = 1e-4,
    *,
    levels: int = 3,
    on_progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Convergence:
    """Run as given, then with a tighter tolerance on `levels` meshes, each twice as fine.

    Formulas, regions and files are sampled anew on each mesh; arrays are interpolated. An
    `odes.Problem` has only its tolerance tightened. `options` go to `simulate`.
    """
    if not 2 <= levels <= 12:
        raise InputError(f"levels is {levels}. Give 2 to 12 meshes; an order takes 3.")
    if isinstance(problem, odes.Problem):
        cells, tight = [], max(tolerance / 1000, 1e-13)
        given, *runs = (odes.simulate(problem, end, outputs, t).series for t in (tolerance, tight))
    else:
        ladder = [problem.mesh]
        while len(ladder) < levels:
            ladder.append(meshes.refine(ladder[-1]))
        cells, runs = [mesh.size for mesh in ladder], []
        # Small meshes can afford the precision that it takes to see the order of a small error.
        tight = max(min(tolerance / 100, 1e-8 if cells[-1] < 4000 else 1e-6), 1e-10)
        given = simulate(problem, end, outputs, tolerance, keep_frames=False, **options).series
        for mesh in ladder:
            finer = problem if mesh is problem.mesh else _carried(problem, mesh)
            runs.append(simulate(finer, end, outputs, tight, keep_frames=False, **options).series)
            if on_progress:
                on_progress(sum(cells[: len(runs)]) / sum(cells))
    totals = {name: _estimate(given[name], [run[name] for run in runs], tight) for name in given}
    return Convergence(cells, (tolerance, tight), totals)


def _estimate(given: np.ndarray, runs: list[np.ndarray], noise: float) -> Estimate:
    """Richardson's extrapolation, at the order that the last three meshes show."""
    scale = float(np.abs(runs[-1]).max()) or 1.0

    def size(gap: np.ndarray) -> float:
        return float(np.abs(gap).max()) / scale

    steps = np.diff(runs, axis=0)
    changes, order, settling, limit = [size(step) for step in steps], None, True, runs[-1]
    if len(changes) > 1 and changes[-1] > 3 * noise:
        order = float(np.log2(max(changes[-2], 1e-16) / changes[-1]))
        settling = order >= _LEAST_ORDER and float(steps[-2] @ steps[-1]) > 0
    if changes and settling:
        limit = limit + steps[-1] / (2 ** min(order or _FORMAL_ORDER, _FORMAL_ORDER) - 1)
    final = max(abs(float(limit[-1])), 1e-6 * scale)
    rivals = [limit] if settling else runs
    return Estimate(
        value=float(given[-1]),
        extrapolated=float(limit[-1]),
        final_error=max(float(abs(given[-1] - each[-1])) for each in rivals) / final,
        order=order,
        error=max(size(given - rival) for rival in rivals),
        mesh_error=max(size(runs[0] - rival) for rival in rivals),
        time_error=size(given - runs[0]),
        settling=settling,
        by_mesh=[float(run[-1]) for run in runs],
        changes=changes,
    )


def _carried(problem: Problem, mesh: Mesh) -> Problem:
    def carry(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: carry(part) for key, part in value.items()}
        if isinstance(value, list | tuple | np.ndarray) and np.shape(value) == (problem.mesh.size,):
            return problem.mesh.interpolate(np.asarray(value, float), mesh.centres)
        return value

    sections = ("parameters", "initial", "diffusion", "taxis", "boundary", "regions", "fields")
    velocity = {state: list(map(carry, parts)) for state, parts in problem.velocity.items()}
    carried = {section: carry(getattr(problem, section)) for section in sections}
    return replace(problem, mesh=mesh, velocity=velocity, **carried)
