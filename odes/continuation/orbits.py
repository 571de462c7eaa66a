"""One stable periodic orbit: run until the path nearly closes, then close it by shooting."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odes.analysis.system import System

MAX_EVALUATIONS = 40_000  # of the rates, in the search for one orbit
SAMPLES = 4000


@dataclass
class Allowance:
    """The evaluations of the rates that a whole diagram may still spend on failed searches."""

    left: int = 200_000


@dataclass(frozen=True)
class Orbit:
    period: float
    path: np.ndarray  # (samples, states), evenly spaced in time


class _GaveUp(Exception):
    """The path blew up, or took more work than one orbit may."""


def find_orbit(
    system: System, start: np.ndarray, period: float, allowance: Allowance, near: bool = False
) -> Orbit | None:
    """The stable cycle that the path from `start` settles on. Say if the start is `near` it."""
    flow = _Flow(system, start)
    y, span = flow.pack(start), 6 * period
    try:
        if near and (orbit := flow.close(y, period)):
            return orbit
        for _ in range(8 if allowance.left > 0 else 0):
            path = flow.run(y, span, SAMPLES, tolerance=1e-7)
            y = path[-1]
            if np.ptp(path[SAMPLES // 2 :], axis=0).max() < 1e-5:
                break
            share = _return_share(path)
            if share and (orbit := flow.close(y, share * span)):
                return orbit
            span *= 2
    except _GaveUp:
        pass
    allowance.left -= flow.evaluations
    return None


@dataclass
class _Flow:
    """The rates in coordinates of order one: logarithms for states that cannot cross zero."""

    system: System
    start: np.ndarray
    evaluations: int = 0

    @cached_property
    def factors(self) -> np.ndarray:
        """Which states have a rate that vanishes with them."""
        anywhere = self.scale * np.random.default_rng(0).uniform(0.5, 2, len(self.start))
        return np.diag(self.system.residual(np.where(np.eye(len(anywhere)), 0, anywhere))) == 0

    @cached_property
    def logarithmic(self) -> np.ndarray:
        return self.factors & (self.start > 0)

    @cached_property
    def scale(self) -> np.ndarray:
        return np.where(self.start != 0, abs(self.start), abs(self.start).max())

    def pack(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.log(np.maximum(x, 1e-200)), x / self.scale)

    def unpack(self, y: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.exp(np.clip(y, -460, 460)), y * self.scale)

    def rates(self, y: np.ndarray) -> np.ndarray:
        self.evaluations += 1
        if self.evaluations > MAX_EVALUATIONS:
            raise _GaveUp
        x = self.unpack(y)
        return self.system.residual(x) / np.where(self.logarithmic, x, self.scale)

    def run(self, y: np.ndarray, span: float, samples: int, tolerance: float = 1e-10) -> np.ndarray:
        """A stack of starts shares its steps, which keeps differences between them smooth."""
        from scipy.integrate import ODEintWarning, odeint

        band = {"ml": y.shape[-1] - 1, "mu": y.shape[-1] - 1} if y.ndim > 1 else {}
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", ODEintWarning)
            try:
                path = odeint(
                    lambda flat, _: self.rates(flat.reshape(y.shape)).ravel(),
                    y.ravel(),
                    np.linspace(0, span, samples),
                    rtol=tolerance,
                    atol=tolerance,
                    mxstep=MAX_EVALUATIONS,
                    **band,
                )
            except ODEintWarning:
                raise _GaveUp from None
        if not np.isfinite(path).all():
            raise _GaveUp
        return path.reshape(samples, *y.shape)

    def close(self, y: np.ndarray, period: float) -> Orbit | None:
        """Newton's method on the start and the period; None unless that gives a stable cycle."""
        size, last = len(y), np.inf
        free = np.flatnonzero(~self.factors | self.logarithmic)
        nudges = np.vstack([np.zeros(size), 1e-7 * np.eye(size)[free]])
        for _ in range(8):
            ends = self.run(y + nudges, period, 2)[-1]
            monodromy = (ends[1:] - ends[0])[:, free].T / 1e-7
            matrix = np.block(
                [
                    [monodromy - np.eye(len(free)), period * self.rates(ends[0])[free, None]],
                    [period * self.rates(y)[free], 0],
                ]
            )
            step = np.linalg.lstsq(matrix, np.append((y - ends[0])[free], 0), rcond=1e-12)[0]
            length = abs(step).max()
            if length > min(last, 5) or abs(step[-1]) > 0.3:
                return None
            # Slow convergence means a fold of cycles, where stability cannot be judged.
            closed = max(length, abs(y - ends[0]).max()) < min(1e-5, max(0.2 * last, 1e-7))
            y, period, last = y + step[:-1] @ np.eye(size)[free], period * (1 + step[-1]), length
            if closed:
                return self._if_stable(y, period, monodromy)
        return None

    def _if_stable(self, y: np.ndarray, period: float, monodromy: np.ndarray) -> Orbit | None:
        path = self.run(y, period, SAMPLES + 1)[:-1]
        multipliers = np.linalg.eigvals(monodromy)
        others = np.delete(multipliers, abs(multipliers - 1).argmin())
        if np.ptp(path, axis=0).max() < 1e-3 or (abs(others) > 1 - 1e-6).any():
            return None
        states = self.unpack(path)
        growth = np.diag(self.system.jacobian(states).mean(axis=0))
        invaded = (growth[self.factors & ~self.logarithmic] > 0).any()
        return None if invaded else Orbit(float(period), states)


def _return_share(path: np.ndarray) -> float | None:
    """The share of the path's time since it last passed close to where it ends."""
    offsets = (path - path[-1]) / np.maximum(np.ptp(path[len(path) // 2 :], axis=0), 1e-4)
    ahead = offsets @ -offsets[-2]
    crossings = np.flatnonzero((ahead[:-2] < 0) & (ahead[1:-1] >= 0))
    shares = ahead[crossings] / (ahead[crossings] - ahead[crossings + 1])
    met = offsets[crossings] + shares[:, None] * (offsets[crossings + 1] - offsets[crossings])
    misses = abs(met).max(axis=1)
    if not (misses < 0.2).any():
        return None
    latest = np.flatnonzero(misses <= 2 * misses.min() + 0.005)[-1]
    return float(1 - (crossings[latest] + shares[latest]) / (len(path) - 1))
