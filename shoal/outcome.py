"""What a command hands back. The terminal, the JSON, the files and the report all come from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure

    import meshes
    from shoal.report.film import Film


@dataclass(frozen=True)
class Table:
    """`file` names the CSV that holds it whole; elsewhere a long table is cut short."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    file: str | None = None
    printed: bool = True


@dataclass(frozen=True)
class Maps:
    """Values on a habitat at one moment, for the report and for ParaView."""

    mesh: "meshes.Mesh"
    fields: Mapping[str, "np.ndarray"]
    regions: Mapping[str, "np.ndarray"] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    data: Mapping[str, Any]
    summary: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    maps: Maps | None = None
    film: Callable[[], "Film"] | None = None  # draws the frames that are on disk already
    text: str = ""  # printed verbatim
    failure: str | None = None  # all is written, and then the command fails with this message
