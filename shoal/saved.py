"""A run folder, read back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from meshes.series import SavedSeries, read_series
from odes import InputError
from odes.display import html_table
from shoal.folder import read_record
from shoal.formats import brief

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False)
class SavedRun:
    """`record` is run.json: the command's JSON, its status, and the scenario behind it."""

    path: Path
    record: Mapping[str, Any]

    @property
    def times(self) -> np.ndarray:
        return np.array(self.record.get("times", []), dtype=float)

    @property
    def series(self) -> dict[str, np.ndarray]:
        """Each state's and output's totals at `times`."""
        totals = self.record.get("series", {})
        return {name: np.array(values, dtype=float) for name, values in totals.items()}

    @cached_property
    def frames(self) -> SavedSeries:
        """`frames[k]` reads the fields at `frames.times[k]`, also from an unfinished run."""
        return read_series(self.path)

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.series, index=pandas.Index(self.times, name="t"))

    def to_xarray(self) -> "xarray.Dataset":
        return self.to_pandas().to_xarray()

    def _repr_html_(self) -> str:
        facts = {key: self.record.get(key) for key in ("command", "status")}
        finals = {f"final {name}": values[-1] for name, values in self.series.items()}
        rows = [(name, brief(value)) for name, value in (facts | finals).items()]
        return html_table([], ["folder", str(self.path)], rows)


def load(folder: str | Path) -> SavedRun:
    """The results that a command left in a folder."""
    record = read_record(Path(folder))
    if record is None:
        raise InputError(f"{folder} is not a Shoal run folder: it has no run.json of ours.")
    return SavedRun(Path(folder), record)
