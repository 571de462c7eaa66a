"""An outcome's files."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shoal.folder import RunFolder
from shoal.formats import to_csv
from shoal.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 200
MAX_PIXELS_WIDE = 2400


def write(folder: RunFolder, outcome: Outcome, cautions: Sequence[str]) -> None:
    for table in outcome.tables:
        if table.file:
            folder.write(table.file, to_csv(table))
    if maps := outcome.maps:
        folder.frames(maps.mesh).write(0.0, maps.fields, maps.regions)
    illustrate(folder, outcome, cautions)


def illustrate(folder: RunFolder, outcome: Outcome, cautions: Sequence[str]) -> None:
    """The figures and the report."""
    from shoal.report.film import film
    from shoal.report.page import page

    pictures = {}
    for name, figure in outcome.figures.items():
        pictures[name] = _png(figure)
        folder.write(f"{name}.png", pictures[name])
    shown = outcome.film() if outcome.film else None
    if (maps := outcome.maps) and maps.fields:
        frame = {name: np.broadcast_to(v, maps.mesh.size) for name, v in maps.fields.items()}
        shown = film(maps.mesh, [0.0], [frame], {name: name for name in frame}, maps.regions)
    text = page(folder.command, folder.scenario, outcome, shown, pictures, cautions)
    folder.write("report.html", text.encode(errors="replace"))


def _png(figure: "Figure") -> bytes:
    """Straight from the canvas, because `savefig` draws a figure with a layout twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(min(DOTS_PER_INCH, MAX_PIXELS_WIDE / figure.get_figwidth()))
    picture = io.BytesIO()
    FigureCanvasAgg(figure).print_png(picture, pil_kwargs={"compress_level": 3})
    return picture.getvalue()
