"""What the pictures have in common."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MAX_PANELS = 24
MAX_LEGEND = 12


def colours(count: int) -> Sequence[Any]:
    if count <= len(COLOURS):
        return COLOURS[:count]
    return [colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def literal(text: object) -> str:
    """Text that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def panels(count: int, label: str, height: float = 2.3) -> tuple[Figure, list[Axes]]:
    """Small multiples, with `label` under the lowest of each column."""
    columns = 1 if count == 1 else 2 if count <= 4 else 3
    rows = math.ceil(count / columns)
    size = (6.0, 3.8) if count == 1 else (3.4 * columns + 0.3, height * rows + 0.4)
    figure = Figure(figsize=size, layout="constrained")
    grid = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.ticklabel_format(useOffset=False, scilimits=(-3, 5), useMathText=True)
    for axes in grid[-columns:]:
        axes.set_xlabel(literal(label))
    return figure, grid


def legend_below(figure: Figure, axes: Axes) -> None:
    """One legend for the whole figure; of very many entries, an even selection."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        every = math.ceil(len(handles) / MAX_LEGEND)
        columns = max(1, int(11 * figure.get_figwidth() // (max(map(len, labels)) + 6)))
        figure.legend(
            handles[::every],
            labels[::every],
            loc="outside lower center",
            ncols=columns,
            frameon=False,
        )
