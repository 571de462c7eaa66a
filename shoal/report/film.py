"""Maps through time as small images, each quantity on one fixed scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

import meshes
from meshes.plot.painter import Painter

MAX_FRAMES = 31
MAX_PANELS = 12
COLOURS = "viridis"


class Frames(Protocol):
    def __getitem__(self, index: int, /) -> Mapping[str, np.ndarray]: ...


@dataclass(frozen=True)
class Panel:
    name: str
    images: Sequence[bytes]  # PNG or SVG: one for each time, or one in all if nothing changes
    ticks: Sequence[str] = ()
    colours: Sequence[str] = ()


@dataclass(frozen=True)
class Film:
    times: Sequence[float]
    panels: Sequence[Panel]
    caption: str


def chosen_frames(count: int, limit: int) -> list[int]:
    """At most `limit` indices, evenly spread, with the first and the last."""
    return sorted({*np.linspace(0, count - 1, min(count, limit)).round().astype(int).tolist()})


def ranges(frames: Frames, indices: Sequence[int]) -> dict[str, tuple[float, float]]:
    """Each field's least and greatest finite value. Only one frame is in memory at a time."""
    found: dict[str, tuple[float, float]] = {}
    for index in indices:
        for name, values in frames[index].items():
            finite = values[np.isfinite(values)]
            if finite.size:
                low, high = found.get(name, (np.inf, -np.inf))
                found[name] = min(low, float(finite.min())), max(high, float(finite.max()))
    return found


def film(
    mesh: meshes.Mesh,
    times: Sequence[float],
    frames: Frames,
    labels: Mapping[str, str],
    regions: Mapping[str, np.ndarray],
) -> Film:
    """`labels` names the fields to show, and titles them."""
    indices = chosen_frames(len(times), MAX_FRAMES)
    limits = ranges(frames, indices)
    names = [name for name in labels if name in limits][:MAX_PANELS]
    paint = (_Curves if mesh.dimension == 1 else _Maps)(mesh, regions)
    images: dict[str, list[bytes]] = {name: [] for name in names}
    for index in indices:
        frame = frames[index]
        for name in names:
            images[name].append(paint(frame[name], *_widened(*limits[name])))
    panels = [
        paint.panel(
            labels[name], series if len({*series}) > 1 else series[:1], *_widened(*limits[name])
        )
        for name, series in images.items()
    ]
    sentences = [paint.caption]
    if len(indices) > 1:
        sentences.append("Each scale is the same at all times.")
    if len(indices) < len(times):
        sentences.append(f"These are {len(indices)} of the {len(times):,} frames in fields.pvd.")
    return Film([times[index] for index in indices], panels, " ".join(sentences).strip())


def _widened(low: float, high: float) -> tuple[float, float]:
    """A field that is even to rounding error should not be drawn as a pattern."""
    if high - low > 1e-9 * max(abs(low), abs(high)):
        return low, high
    margin = 0.05 * abs(high) or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float, count: int) -> list[str]:
    """With enough digits to tell them apart. What is tiny beside the range reads as 0."""
    digits = 3 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low))))
    values = np.linspace(low, high, count)
    return [f"{value if abs(value) > 1e-4 * (high - low) else 0:.{digits}g}" for value in values]


class _Maps:
    def __init__(self, mesh: meshes.Mesh, regions: Mapping[str, np.ndarray]) -> None:
        self.painter = Painter(mesh, regions=regions)
        outlined = f"Outlined: {', '.join(regions)}." if regions else ""
        self.caption = f"{'A slice through the middle. ' * (mesh.dimension == 3)}{outlined}"

    def __call__(self, values: np.ndarray, low: float, high: float) -> bytes:
        return self.painter.png(values, low, high, COLOURS)

    def panel(self, name: str, images: Sequence[bytes], low: float, high: float) -> Panel:
        from matplotlib import colormaps, colors

        stops = [colors.to_hex(colour) for colour in colormaps[COLOURS](np.linspace(0, 1, 17))]
        return Panel(name, images, _ticks(low, high, 3), stops)


class _Curves:
    """Along a line, a curve says more than colours do."""

    LEFT, RIGHT, TOP, BOTTOM = 62, 392, 10, 210
    MAX_POINTS = 1000

    def __init__(self, mesh: meshes.Mesh, regions: Mapping[str, np.ndarray]) -> None:
        order = np.argsort(mesh.centres[:, 0])
        self.shown = order[chosen_frames(mesh.size, self.MAX_POINTS)]
        x = mesh.centres[self.shown, 0]
        ends = np.append(x, mesh.shore.points[:, 0])
        self.extent = _widened(ends.min(), ends.max())
        self.x = np.interp(x, self.extent, (self.LEFT, self.RIGHT))
        self.caption = f"Shaded: {', '.join(regions)}." if regions else ""
        self.shading = ""
        for shares in regions.values():
            top = self.BOTTOM + (self.TOP - self.BOTTOM) * shares[self.shown]
            corners = f"{self.x[0]:.1f},{self.BOTTOM} {self._points(top)} {self.x[-1]:.1f},"
            self.shading += f'<polygon points="{corners}{self.BOTTOM}" fill="#0001"/>'

    def __call__(self, values: np.ndarray, low: float, high: float) -> bytes:
        y = np.interp(values[self.shown], (low, high), (self.BOTTOM, self.TOP))
        (bottom, top), (left, right) = _ticks(low, high, 2), _ticks(*self.extent, 2)
        return f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 232"
            font-family="sans-serif" font-size="13" text-anchor="end">{self.shading}
          <path d="M{self.LEFT} {self.TOP}V{self.BOTTOM}H{self.RIGHT}" fill="none" stroke="#888"/>
          <polyline points="{self._points(y)}" fill="none" stroke="#17698c" stroke-width="2"/>
          <text x="{self.LEFT - 5}" y="{self.TOP + 6}">{top}</text>
          <text x="{self.LEFT - 5}" y="{self.BOTTOM}">{bottom}</text>
          <text x="{self.LEFT}" y="{self.BOTTOM + 17}" text-anchor="start">x = {left}</text>
          <text x="{self.RIGHT}" y="{self.BOTTOM + 17}">{right}</text></svg>""".encode()

    def panel(self, name: str, images: Sequence[bytes], low: float, high: float) -> Panel:
        return Panel(name, images)

    def _points(self, y: np.ndarray) -> str:
        pairs = zip(self.x, y, strict=True)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs if np.isfinite(b))
