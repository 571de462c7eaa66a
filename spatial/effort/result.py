"""An optimal effort map, as users see it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import meshes
from meshes.files import atomic_write
from odes.display import html_table, spell, spell_state
from spatial.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class EffortMap:
    """Arrays have a value for each control volume."""

    problem: Problem  # with the best maps for its controls, ready to run
    objective: float  # its total at the steady state
    controls: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]  # each state and output
    shadow_prices: dict[str, np.ndarray]  # what one more unit, put there, adds over all time
    uniform_controls: dict[str, float]
    uniform_objective: float
    gain: float  # the improvement on the best uniform effort, as a share of its objective
    starts: list[float]  # the objective that each start led to, the best first
    notes: list[str]
    evaluations: int  # of the objective and its gradient
    solve_seconds: float

    @property
    def reserve(self) -> np.ndarray:
        """Where there is no effort."""
        return ~np.any([*self.controls.values()], axis=0)

    @property
    def closed_share(self) -> float:
        return float(self.problem.mesh.volumes @ self.reserve / self.problem.mesh.measure)

    @property
    def totals(self) -> dict[str, float]:
        """Of each control, state and output."""
        volumes = self.problem.mesh.volumes
        return {name: float(volumes @ each) for name, each in (self.controls | self.fields).items()}

    @property
    def maps(self) -> dict[str, np.ndarray]:
        prices = {f"shadow price of {name}": each for name, each in self.shadow_prices.items()}
        return self.controls | self.fields | prices

    def summary(self) -> list[str]:
        gain = "" if np.isnan(self.gain) else f" The map's gain over that is {self.gain:z.1%}."
        return [
            f"The best map sustains {spell(self.objective)}, with {self.closed_share:.1%} of the "
            "habitat closed.",
            f"The best uniform effort, {spell_state(self.uniform_controls)}, sustains "
            f"{spell(self.uniform_objective)}.{gain}",
            f"This is a local optimum, the best from {len(self.starts)} starts. "
            f"The worst of them reached {spell(self.starts[-1])}.",
            *self.notes,
        ]

    def plot(self) -> "Figure":
        from meshes.plot import maps

        states = {name: self.fields[name] for name in self.problem.model.states}
        # A panel of its own, since the outline of a scattered reserve would hide the maps.
        reserve = {"closed water": 1.0 * self.reserve} if self.reserve.any() else {}
        return maps(self.problem.mesh, self.controls | reserve | states)

    def write_vtk(self, folder: str | Path) -> None:
        """`fields.pvd`, with the maps and the reserve."""
        fields = self.maps | {"optimal reserve": 1.0 * self.reserve}
        meshes.VtkSeries(folder, self.problem.mesh).write(0.0, fields)

    def to_geojson(self) -> dict[str, Any]:
        """The reserve as polygons; in longitude and latitude, if the habitat is geographic."""
        return meshes.to_geojson(self.problem.mesh, self.reserve, {"name": "reserve"})

    def write_geojson(self, path: str | Path) -> None:
        atomic_write(path, json.dumps(self.to_geojson()))

    def __repr__(self) -> str:
        return f"<EffortMap: objective {self.objective:.6g}, {self.closed_share:.1%} closed>"

    def _repr_html_(self) -> str:
        return html_table(self.summary(), ["", "total"], [*self.totals.items()])
