"""The points of a sweep: a grid, a Latin hypercube, or the hypercube at each point of a grid."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from odes import InputError
from shoal.sweeps.axes import Span, check_count, read_axis


@dataclass(frozen=True, eq=False)
class Design:
    """Points are numbered with the last key of the grid changing fastest, and samples faster."""

    grid: Mapping[str, list[Any]]
    sampled: Mapping[str, list[float]]

    @classmethod
    def of(
        cls, vary: Mapping[str, str | Iterable[Any]], samples: int | None, seed: int
    ) -> "Design":
        if not vary:
            raise InputError("--vary: name at least one key, such as --vary E=0:20:21.")
        axes = {key: read_axis(key, given) for key, given in vary.items()}
        spans = {key: axis for key, axis in axes.items() if isinstance(axis, Span)}
        grid = {key: axis for key, axis in axes.items() if not isinstance(axis, Span)}
        if spans and samples is None:
            key = next(iter(spans))
            raise InputError(
                f"--vary {key}={vary[key]}: add a count of points, as in LOW:HIGH:COUNT, "
                "or draw from the range with --samples."
            )
        if samples is not None and not spans:
            raise InputError("--samples: give a range to draw from, as KEY=LOW:HIGH with no count.")
        if samples is not None and samples < 1 or seed < 0:
            raise InputError("--samples must be 1 or more, and --seed 0 or more.")
        check_count(math.prod(map(len, grid.values())) * (samples or 1))
        random, count = np.random.default_rng(seed), samples or 0
        # One draw in each of `count` equal slices of every span, paired at random.
        sampled = {
            key: span.at((random.permutation(count) + random.random(count)) / count)
            for key, span in spans.items()
        }
        return cls(grid, sampled)

    @property
    def axes(self) -> dict[str, list[Any]]:
        return {**self.grid, **self.sampled}

    @property
    def samples(self) -> int:
        return max(map(len, self.sampled.values()), default=1)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.grid.values()), self.samples)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def point(self, index: int) -> dict[str, Any]:
        *places, draw = np.unravel_index(index, self.shape)
        point = {key: values[i] for (key, values), i in zip(self.grid.items(), places, strict=True)}
        return point | {key: values[draw] for key, values in self.sampled.items()}


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308
