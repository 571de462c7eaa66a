"""The outcome of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from odes.display import html_table
from shoal.formats import abridged
from shoal.outcome import Table
from shoal.sweeps.design import Design

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

PERCENTILES = (5, 50, 95)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """`series` holds each total as (points, times), with nan for the points that have `errors`.

    Only a sweep of samples alone has `times`; any other keeps just the totals at the end.
    """

    design: Design
    times: Sequence[float] | None
    series: Mapping[str, np.ndarray]
    errors: Mapping[int, str]

    @classmethod
    def of(
        cls,
        design: Design,
        times: Sequence[float] | None,
        answers: Sequence[Mapping[str, list[float]] | str],
    ) -> "Sweep":
        names = dict.fromkeys(n for each in answers if not isinstance(each, str) for n in each)
        blank = [np.nan] * (len(times) if times else 1)
        series = {
            name: np.array([blank if isinstance(a, str) else a.get(name, blank) for a in answers])
            for name in names
        }
        errors = {index: each for index, each in enumerate(answers) if isinstance(each, str)}
        return cls(design, times, series, errors)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """For each point its `set` of values, and either its `final` totals or its `error`."""
        finals = {name: values[:, -1].tolist() for name, values in self.series.items()}
        return [
            {"set": self.design.point(index)}
            | (
                {"error": self.errors[index]}
                if index in self.errors
                else {"final": {name: values[index] for name, values in finals.items()}}
            )
            for index in range(len(self.design))
        ]

    def table(self) -> Table:
        """A row for each point, and a column for each key, for each total, and for errors."""
        keys = [f"set {k}" if k in (*self.series, "error") else k for k in self.design.axes]
        rows = [
            [*row["set"].values(), *map(row.get("final", {}).get, self.series), row.get("error")]
            for row in self.rows
        ]
        reason = "error message" if "error" in self.series else "error"
        return Table("Totals at the end", [*keys, *self.series, reason], rows, file="sweep.csv")

    def bands(self, name: str) -> np.ndarray:
        """The 5th, 50th and 95th percentiles over the samples, as (3, grid points, times)."""
        values = self.series[name]
        return percentiles(values.reshape(-1, self.design.samples, values.shape[1]), axis=1)

    def plot(self, names: Sequence[str] | None = None) -> "Figure":
        """Lines for one key, heat maps for two, and bands where there are samples."""
        from shoal.sweeps.figures import draw

        return draw(self, names)

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        table = self.table()
        return pandas.DataFrame(table.rows, columns=table.columns)

    def summary(self) -> str:
        failed = f"; {len(self.errors):,} failed" if self.errors else ""
        return f"{len(self.design):,} points over {', '.join(self.design.axes)}{failed}."

    def __repr__(self) -> str:
        return f"<Sweep: {self.summary()}>"

    def _repr_html_(self) -> str:
        table = self.table()
        return html_table([self.summary()], table.columns, abridged(table, 20)[0])


def percentiles(values: np.ndarray, axis: int) -> np.ndarray:
    """Over the values that are not nan; nan where there are none."""
    absent = np.isnan(values).all(axis=axis, keepdims=True)
    compute = np.nanpercentile if (np.isnan(values) & ~absent).any() else np.percentile
    levels = compute(np.where(absent, 0.0, values), PERCENTILES, axis=axis)
    return np.where(absent.squeeze(axis), np.nan, levels)
