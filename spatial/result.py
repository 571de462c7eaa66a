"""What a run gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import meshes
from odes.display import html_table, spell_state
from odes.errors import InputError, suggest
from spatial.accounts import Account
from spatial.problem import Problem

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Frame:
    """One output time. During `on_frame`, `checkpoint()` gives the arrays that `resume` takes."""

    index: int
    time: float
    fields: dict[str, np.ndarray]  # states, then outputs
    parameters: dict[str, np.ndarray]  # those that vary in space
    totals: dict[str, float]
    checkpoint: Callable[[], dict[str, np.ndarray]] = field(repr=False, default=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`series` holds each state's and output's integral over the habitat at the `times`."""

    problem: Problem
    times: np.ndarray
    series: dict[str, np.ndarray]
    minimum: dict[str, float]
    accounts: dict[str, Account]  # the whole habitat first, then each region
    frames: list[Frame]  # only the last, unless they were kept
    solve_seconds: float
    statistics: dict[str, Any]

    @property
    def final(self) -> dict[str, np.ndarray]:
        """Each state's and output's values at the last time."""
        return self.frames[-1].fields

    @property
    def imbalance(self) -> float:
        """What the habitat's budget leaves unexplained, as a share of its largest term."""
        whole = next(iter(self.accounts.values()))
        terms = (whole.biomass, whole.growth, whole.shore)
        return max(
            float(np.abs(rest).max() / max(1e-300, *(np.abs(term[state]).max() for term in terms)))
            for state, rest in whole.spillover.items()
        )

    def write_vtk(self, folder: str | Path) -> Path:
        """Write the frames for ParaView, and return the path of `fields.pvd`."""
        series = meshes.VtkSeries(folder, self.problem.mesh)
        for frame in self.frames:
            series.write(frame.time, frame.fields | frame.parameters, self.problem.shares)
        return Path(folder) / "fields.pvd"

    def plot_maps(self, *names: str, frame: int = -1) -> "Figure":
        """Maps of the named states, outputs or varying parameters; by default, of the states."""
        from meshes.plot import maps

        shown = self.frames[frame]
        known = shown.fields | shown.parameters
        for name in set(names) - set(known):
            raise InputError(f"There is no field '{name}' to map. {suggest(name, known)}")
        fields = {name: known[name] for name in names or self.problem.model.states}
        return maps(self.problem.mesh, fields, self.problem.shares, title=f"t = {shown.time:g}")

    def plot_series(self) -> "Figure":
        from odes.plot import curves

        return curves(self.times, self.series)

    def to_pandas(self) -> "pandas.DataFrame":
        """The series, indexed by time."""
        import pandas

        return pandas.DataFrame(self.series, index=pandas.Index(self.times, name="t"))

    def to_xarray(self) -> "xarray.Dataset":
        """The frames' fields over `t` and `cell`, with each cell's place and volume."""
        import xarray

        mesh = self.problem.mesh
        fields = {
            name: (("t", "cell"), np.array([frame.fields[name] for frame in self.frames]))
            for name in self.final
        }
        places = {**mesh.locate(mesh.centres), "volume": mesh.volumes}
        by_cell = {
            f"cell_{name}" if name in fields else name: ("cell", values)
            for name, values in places.items()
        }
        return xarray.Dataset(fields, {"t": [frame.time for frame in self.frames], **by_cell})

    def __repr__(self) -> str:
        totals = spell_state({name: values[-1] for name, values in self.series.items()}, 6)
        size, end = self.problem.mesh.size, self.times[-1]
        return f"<Result on {size:,} control volumes. Totals at t = {end:g}: {totals}>"

    def _repr_html_(self) -> str:
        rows = [(name, values[0], values[-1]) for name, values in self.series.items()]
        columns = ["", f"t = {self.times[0]:g}", f"t = {self.times[-1]:g}"]
        return html_table(
            [f"Totals over {self.problem.mesh.size:,} control volumes."], columns, rows
        )
