"""The value of any setting at which a stock just persists."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from meshes import MeshError
from odes.display import html_table
from odes.errors import ComputationError, InputError
from spatial.family import Family, family, present_value
from spatial.invasion.growth import persistence
from spatial.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCAN, _DOUBLINGS, _EDGE_STEPS = 9, 24, 12


@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """The growth rate is zero at each of the `crossings`. `value` is the lowest of them."""

    key: str
    crossings: list[float]
    persists_above: bool  # just above `value`, rather than just below it
    growth_rates: dict[float, float]  # at each value that was tried, in order

    @property
    def value(self) -> float:
        return self.crossings[0]

    def plot(self) -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5.5, 3.6), layout="constrained")
        axes = figure.subplots()
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.plot(list(self.growth_rates), list(self.growth_rates.values()), ".-")
        for value in self.crossings:
            axes.plot(value, 0, "ko")
            axes.annotate(f"{value:.5g}", (value, 0), (8, -12), textcoords="offset points")
        axes.set_xlabel(self.key, parse_math=False)
        axes.set_ylabel("growth rate from rarity")
        return figure

    def __str__(self) -> str:
        side = "above" if self.persists_above else "below"
        more = ", ".join(f"{value:.6g}" for value in self.crossings[1:])
        return f"The stock persists {side} {self.key} = {self.value:.6g}." + (
            f" That changes again at {more}." if more else ""
        )

    def __repr__(self) -> str:
        return f"<Threshold: {self}>"

    def _repr_html_(self) -> str:
        return html_table([str(self)], [], [])


def threshold(
    problem: Problem | Family,
    key: str = "value",
    low: float | None = None,
    high: float | None = None,
    *,
    start: float | None = None,
    species: str | Sequence[str] | None = None,
    period: float | None = None,
) -> Threshold:
    """Where the growth rate from rarity passes zero, as one number varies.

    `key` names a parameter, a field, or a part such as `E.default` or `diffusion.u`. For anything
    else, such as the habitat's size, pass a function from the value to a problem. Without `low` and
    `high`, the search spreads out from `start`, which by default is the present value.
    """
    growth = _Growth(family(problem, key), species, period)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would speak of values that were only tried.
        if low is None and high is None:
            growth.spread(start or present_value(problem, key) or 1.0)
        elif low is None or high is None or not -math.inf < low < high < math.inf:
            raise InputError(f"{key}: give a range of two finite numbers, the lower first.")
        else:
            growth.scan(low, high)
        brackets = growth.brackets()
        if not brackets:
            raise growth.failure(key)
        crossings = [growth.crossing(a, b) for a, b in brackets]
    persistence(growth.build(crossings[0]), species, period)  # for its warnings
    rising = growth.rates[brackets[0][1]] > 0
    return Threshold(key, crossings, rising, dict(sorted(growth.rates.items())))


@dataclass
class _Growth:
    """The growth rate as a function of the value, with a memory of what was tried."""

    build: Family
    species: str | Sequence[str] | None
    period: float | None
    rates: dict[float, float] = field(default_factory=dict)
    refusals: dict[float, Exception] = field(default_factory=dict)

    def at(self, value: float) -> float:
        if value not in self.rates:
            found = persistence(self.build(value), self.species, self.period)
            resolved = abs(found.growth_rate) > found.error
            self.rates[value] = found.growth_rate if resolved else 0.0
        return self.rates[value]

    def allows(self, value: float) -> bool:
        """Some values make no problem, as a reserve of no width does."""
        try:
            self.at(value)
        except (InputError, MeshError) as error:
            self.refusals[value] = error
        return value in self.rates

    def brackets(self) -> list[tuple[float, float]]:
        values = sorted(self.rates)
        return [(a, b) for a, b in pairwise(values) if (self.rates[a] > 0) != (self.rates[b] > 0)]

    def crossing(self, a: float, b: float) -> float:
        """Where growth ends within a bracket."""
        from scipy.optimize import bisect, brentq

        accuracy = {"xtol": 1e-9 * (b - a), "rtol": 1e-8 if self.period is None else 1e-6}
        root = brentq(self.at, a, b, **accuracy)
        # A state that only adds something up keeps the rate at zero all the way past the
        # threshold. Every value there is a root, and the one that is wanted is their edge.
        growing = a if self.rates[a] > 0 else b
        beside = root + 1e-3 * (growing - root)
        if self.at(root) != 0 or self.at(beside) != 0:
            return root
        return bisect(lambda value: 1 if self.at(value) > 0 else -1, growing, beside, **accuracy)

    def scan(self, low: float, high: float) -> None:
        spacing = np.geomspace if 0 < 100 * low <= high else np.linspace
        values = spacing(low, high, _SCAN).tolist()
        allowed = [self.allows(value) for value in values]
        for (a, good), (b, also) in pairwise(zip(values, allowed, strict=True)):
            if good != also:
                self._approach(*((a, b) if good else (b, a)))

    def spread(self, start: float) -> None:
        """Double and halve, going on first along the side where the rate is nearer to zero."""
        self.at(start)
        sides = {factor: (start, _powers(start, factor)) for factor in (2.0, 0.5)}
        while sides and not self.brackets():
            factor = min(sides, key=lambda f: (sides[f][0] != start, abs(self.rates[sides[f][0]])))
            last, values = sides.pop(factor)
            if (value := next(values, None)) is None:
                continue
            if self.allows(value):
                sides[factor] = value, values
            else:
                self._approach(last, value)

    def _approach(self, good: float, bad: float) -> None:
        for _ in range(_EDGE_STEPS):
            if not self.brackets():
                middle = (good + bad) / 2
                good, bad = (middle, bad) if self.allows(middle) else (good, middle)

    def failure(self, key: str) -> Exception:
        if not self.rates:
            return next(reversed(self.refusals.values()))
        rates = self.rates.values()
        fate = "persists" if min(rates) > 0 else "fails to grow"
        return ComputationError(
            f"There is no threshold: the stock {fate} at every {key} tried from "
            f"{min(self.rates):.6g} to {max(self.rates):.6g}, with growth rates from "
            f"{min(rates):.4g} to {max(rates):.4g}."
        )


def _powers(start: float, factor: float) -> Iterator[float]:
    """Doubling at first, then in longer strides, out to a millionfold and more."""
    return (start * factor**power for power in (1, 2, 3, 4, 6, 8, 12, 16, _DOUBLINGS))
