"""The times that steps may not pass over."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.expressions import names_in
from odes.schedule import find_stops
from spatial.field import Field, Values
from spatial.sites import Sites
from spatial.system import System

_PROBES = 24


@dataclass(frozen=True, eq=False)
class Course:
    """A piece runs from jump to jump: its start, its end, and the first and last times in it."""

    pieces: list[tuple[float, float, float, float]]
    landmarks: np.ndarray
    first_looks: list[float]  # how long after each piece starts the next output comes

    @property
    def end(self) -> float:
        return self.pieces[-1][1]

    def fit(self, piece: int, elapsed: float, step: float) -> tuple[float, float, float]:
        """A step of about this length that passes no stop and leaves no sliver before one.

        Returns it, the time elapsed in the piece after it, and the time to evaluate rates at.
        """
        start, end, first, last = self.pieces[piece]
        goal = end - start
        after = np.searchsorted(self.landmarks, (start + elapsed) * (1 + 1e-12), side="right")
        if after < len(self.landmarks) and self.landmarks[after] < end * (1 - 1e-12):
            goal = float(self.landmarks[after]) - start
        count = np.ceil((goal - elapsed) / step / 1.05)
        if count <= 3:
            step = (goal - elapsed) / max(float(count), 1)
        elapsed = goal if count <= 1 else elapsed + step
        return step, elapsed, min(max(start + elapsed, first), last)


def plan(system: System, end: float, outputs: np.ndarray | None = None) -> Course:
    """Find the jumps and the narrow features of everything that drives the system."""
    fields = system.fields
    formulas = {field: _renamed(field, index) for index, field in enumerate(fields)}
    model, parameters = system.problem.model, system.problem.sampled
    given = {sp.Symbol(name): formulas[field] for name, field in parameters.items()}
    equations = [
        each.xreplace(given) for each in (*model.rates, *model.output_expressions.values())
    ]
    timed = [formula for formula in (*formulas.values(), *equations) if "t" in names_in(formula)]

    needed = names_in(*timed)
    by_sites: dict[Sites, dict[str, Values]] = defaultdict(dict)
    for index, field in enumerate(fields):
        named = {f"{name} of {index}": value for name, value in field.parts.items()}
        by_sites[field.sites] |= {name: named[name] for name in named if name in needed}
    probes = {name: probe for parts in by_sites.values() for name, probe in _probes(parts).items()}
    count = max(map(len, probes.values()), default=1)
    probes = {name: np.resize(probe, count) for name, probe in probes.items()}

    signals = [signal for field in fields for signal in field.signals.values()]
    stops = find_stops(timed, 0.0, end, probes, [s.glimpse for s in signals if s.glimpse])
    landmarks = np.unique(np.concatenate([stops.landmarks, *(s.knots for s in signals)]))
    pieces = stops.pieces(0.0, end)
    starts, _, firsts, _ = np.transpose(pieces)
    looks = np.append([] if outputs is None else outputs, end)
    return Course(
        pieces, landmarks, (looks[np.searchsorted(looks, firsts, "right")] - starts).tolist()
    )


def _renamed(field: Field, index: int) -> sp.Expr:
    """The field's formula, in names that no other field shares."""
    names = names_in(field.formula) - {"t"}
    return field.formula.xreplace({sp.Symbol(n): sp.Symbol(f"{n} of {index}") for n in names})


def _probes(parts: dict[str, Values]) -> dict[str, np.ndarray]:
    """The parts at a few sites, chosen to spread over each part's distinct values."""
    if not parts:
        return {}
    columns = np.broadcast_arrays(*map(np.atleast_1d, parts.values()))
    rows: set[int] = set()
    for column in columns:
        firsts = np.unique(column, return_index=True)[1]
        rows.update(firsts[np.linspace(0, len(firsts) - 1, min(len(firsts), _PROBES)).astype(int)])
    return {name: column[sorted(rows)] for name, column in zip(parts, columns, strict=True)}
