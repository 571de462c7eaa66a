"""Many frames of one habitat as bare images, for animations."""

import io
from collections.abc import Mapping

import numpy as np

from meshes.mesh import Mesh
from meshes.plot import view


class Painter:
    """Finds what lies under each pixel once, so that a frame then takes milliseconds.

    A line is painted as a band and a solid as its middle section. `extent` is (left, right,
    bottom, top), in degrees on the globe. Neither side of the image exceeds `width` pixels.
    """

    def __init__(
        self, mesh: Mesh, width: int = 480, regions: Mapping[str, np.ndarray] | None = None
    ) -> None:
        ratio = 1 / 8 if mesh.dimension == 1 else view.aspect(mesh)
        self.shape = (max(1, round(width * min(ratio, 1))), max(1, round(width / max(ratio, 1))))
        self.extent = tuple(np.resize(view.bounds(mesh), 4).tolist())
        points = view.pixels(mesh, *self.shape[::-1])
        sources, weights, water = mesh.stencil(points)
        if view.is_network(mesh):
            gaps = np.einsum("pk,pkd->pd", weights, mesh.centres[sources]) - points
            water = np.linalg.norm(gaps[:, :2], axis=1) < np.ptp(points, axis=0).max() / 150
        self._sources, self._weights = sources[water], weights[water]
        self._water = water.reshape(self.shape)
        self._borders = np.zeros(self.shape, bool)
        for shares in (regions or {}).values():
            level, sampled = view.outline_level(shares), self.sample(shares)
            self._borders |= _beside(sampled <= level) & (sampled > level)
        self._coast = _beside(self._water) & ~self._water

    def sample(self, values: np.ndarray) -> np.ndarray:
        """The value at each pixel, with NaN on land."""
        sampled = np.full(self.shape, np.nan)
        sampled[self._water] = np.einsum("pk,pk->p", values[self._sources], self._weights)
        return sampled

    def image(
        self, values: np.ndarray, low: float, high: float, cmap: str = "viridis"
    ) -> np.ndarray:
        """RGBA bytes (rows, columns, 4), with the colours running from `low` to `high`."""
        return _palette(cmap)[self._indices(values, low, high)]

    def png(self, values: np.ndarray, low: float, high: float, cmap: str = "viridis") -> bytes:
        from PIL import Image

        picture = Image.fromarray(self._indices(values, low, high))
        picture.putpalette(_palette(cmap)[:, :3].tobytes())
        buffer = io.BytesIO()
        picture.save(buffer, "png")
        return buffer.getvalue()

    def _indices(self, values: np.ndarray, low: float, high: float) -> np.ndarray:
        scaled = (self.sample(values) - low) / ((high - low) or 1)
        shades = np.nan_to_num((scaled * (_SHADES - 1)).round().clip(0, _SHADES - 1), nan=_SHADES)
        shades[self._coast], shades[self._borders] = _SHADES + 1, _SHADES + 2
        return shades.astype(np.uint8)


_SHADES = 253  # with land, coast and borders these fill the palette of a PNG or a GIF


def _palette(cmap: str) -> np.ndarray:
    from matplotlib import colormaps, colors

    fixed = colors.to_rgba_array([view.LAND, view.INK, view.REGION])
    return (
        (np.r_[colormaps[cmap](np.linspace(0, 1, _SHADES)), fixed] * 255).round().astype(np.uint8)
    )


def _beside(mask: np.ndarray) -> np.ndarray:
    padded = np.pad(mask, 1)
    return padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2]
