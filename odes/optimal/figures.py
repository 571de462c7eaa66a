"""Pictures of reference points and of optimal paths."""

import numpy as np
from matplotlib.figure import Figure

from odes.optimal.horizon import OptimalPath
from odes.optimal.reference import ReferencePoints
from odes.plot.style import COLOURS, MAX_PANELS, literal, panels

_GREY = "0.55"


def reference_figure(found: ReferencePoints) -> Figure:
    """Dashed where the steady state is unstable."""
    figure, (axes,) = panels(1, found.name)
    axes.axhline(0, color=_GREY, linewidth=0.6)
    curves = {"yield": found.catch} | ({} if found.rent is None else {"rent": found.rent})
    for colour, (name, values) in zip(COLOURS, curves.items(), strict=False):
        axes.plot(found.efforts, np.where(found.stable, values, np.nan), color=colour, label=name)
        axes.plot(found.efforts, np.where(found.stable, np.nan, values), "--", color=colour)
    for marker, (name, point) in zip("osD^", found.points.items(), strict=False):
        height = (point.rent or 0.0) if name in ("maximum_rent", "open_access") else point.catch
        label = literal(f"{name.replace('_', ' ')}, {found.name} = {point.effort:.4g}")
        axes.plot(point.effort, height, marker, color="black", markerfacecolor="white", label=label)
    top = max(np.nanmax(values) for values in curves.values())
    axes.set_ylim(max(axes.get_ylim()[0], -top), 1.1 * top)
    axes.set_ylabel(f"sustained {' and '.join(curves)}")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure


def path_figure(path: OptimalPath) -> Figure:
    groups = {
        "": path.state,
        "control ": path.controls,
        "switching function of ": path.switching,
        "shadow price of ": path.shadow_prices,
    }
    curves = [
        (prefix, name, values, colour)
        for colour, (prefix, group) in zip(COLOURS, groups.items(), strict=False)
        for name, values in [*group.items()][: MAX_PANELS // 3]
    ]
    figure, grid = panels(len(curves), "t")
    for axes, (prefix, name, values, colour) in zip(grid, curves, strict=True):
        if groups[prefix] is path.switching:
            axes.axhline(0, color=_GREY, linewidth=0.6)
        if groups[prefix] is path.state and name in path.floor:
            axes.axhline(path.floor[name], color=_GREY, linewidth=0.8, linestyle="--")
        axes.plot(path.times, values, color=colour)
        axes.set_ylabel(literal(prefix + name))
    return figure
