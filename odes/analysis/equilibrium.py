"""Every non-negative equilibrium of a problem, with its stability."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from odes.analysis.roots import Family, find_roots, listing_order
from odes.analysis.search import ROOT, newton
from odes.analysis.stability import classify
from odes.analysis.system import System, rate_system
from odes.analysis.thresholds import rests
from odes.analysis.totals import hold_totals
from odes.display import html_table, spell, spell_state
from odes.errors import InputError
from odes.expressions import names_in
from odes.model import by_name
from odes.problem import Problem

_LISTED = 8


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`stability` is stable, unstable or marginal: linearisation cannot decide the last.

    `kind` is node, focus, saddle, saddle-focus, centre, non-hyperbolic, non-smooth or sliding.
    Eigenvalues come with the largest real part first. A non-smooth point has no Jacobian, and so
    none. A sliding one is held on a threshold, and has only those along it.
    """

    state: Mapping[str, float]
    eigenvalues: np.ndarray
    stability: str
    kind: str
    outputs: Mapping[str, float] = field(default_factory=dict)

    def _repr_html_(self) -> str:
        return html_table([], *_table([self]))


@dataclass(frozen=True)
class Continuum:
    """Equilibria that form a curve, a surface or more. The `free` states vary along it."""

    example: Equilibrium
    free: tuple[str, ...]
    dimension: int

    def __str__(self) -> str:
        state = self.example.state
        fixed = spell_state({name: state[name] for name in state if name not in self.free})
        shape = {1: "curve", 2: "surface"}.get(self.dimension, f"set of dimension {self.dimension}")
        return (
            f"There is a continuum of equilibria: a {shape} along which {', '.join(self.free)} "
            f"can vary{f', with {fixed}' if fixed else ''}. One of them is {spell_state(state)}. "
            "Where a run ends on it depends on the start."
        )


@dataclass(frozen=True)
class Equilibria:
    """A sequence of the isolated equilibria. If `exhaustive`, it is proved that none is missing."""

    points: Sequence[Equilibrium]
    continua: Sequence[Continuum]
    exhaustive: bool
    notes: Sequence[str] = ()

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.points[index]

    @property
    def stable(self) -> list[Equilibrium]:
        return [point for point in self if point.stability == "stable"]

    def summary(self) -> list[str]:
        """What was found, and how, in sentences."""
        lines = []
        if self.points:
            noun = "equilibrium" if len(self) == 1 else "equilibria"
            lines.append(f"{len(self)} non-negative {noun}; {len(self.stable) or 'none'} stable.")
        elif not self.continua:
            verb = "exists" if self.exhaustive else "was found"
            lines.append(f"No non-negative equilibrium {verb}.")
        lines += [f"Stable: {spell_state(point.state)}." for point in self.stable[:_LISTED]]
        lines += map(str, self.continua)
        if any(point.stability == "marginal" for point in self):
            lines.append("Marginal means that linearisation cannot decide. A run from nearby can.")
        if any(point.kind == "non-smooth" for point in self):
            lines.append("Non-smooth means that the rates have no derivative, or only a limit.")
        if any(point.kind == "sliding" for point in self):
            lines.append("Sliding means on a threshold, where the rates on its two sides cancel.")
        lines.append(
            "The search was exhaustive: exact elimination accounts for every equilibrium."
            if self.exhaustive
            else "The search was numerical, from many starts: it cannot prove that none is missing."
        )
        return [*lines, *self.notes]

    def table(self) -> tuple[list[str], list[list]]:
        """Column names, and a row for each isolated equilibrium."""
        return _table(self.points)

    def _repr_html_(self) -> str:
        return html_table(self.summary(), *self.table())


def equilibria(problem: Problem) -> Equilibria:
    """Every equilibrium at which no state is negative, those on the boundary included."""
    system = rate_system(problem)
    roots = find_roots(system)
    names = problem.model.outputs
    outputs = _steady_outputs(problem, system)
    points = [
        replace(_judge(system, x, roots.exhaustive), outputs=_named(names, outputs.residual(x)))
        for x in roots.points
    ]
    sliding, complete = rests(system, outputs.expressions)
    for rest in sliding:
        state, means = _named(system.unknowns, rest.x), _named(names, rest.outputs)
        points.append(Equilibrium(state, rest.eigenvalues, rest.stability, "sliding", means))
    points.sort(key=lambda point: listing_order(np.array([*point.state.values()])))
    continua = [_describe(system, family) for family in roots.continua]
    notes = []
    if continua and (held := hold_totals(system, problem)):
        pinned, totals = held
        notes = [f"With {totals}, as at the start, {place} is stable." for place in _stable(pinned)]
    elif not points and not continua:
        notes = _without_counters(system)
    return Equilibria(points, continua, roots.exhaustive and complete, notes)


Where = Equilibrium | Mapping[str, float] | None


def locate(problem: Problem, at: Where) -> np.ndarray:
    """The equilibrium that is meant: as found, as typed to a few digits, or the one stable one."""
    if at is None:
        stable = equilibria(problem).stable
        if len(stable) != 1:
            raise InputError(f"at: {len(stable)} equilibria are stable, so say which one to use.")
        at = stable[0]
    if isinstance(at, Equilibrium) and at.kind == "sliding":
        raise InputError(
            f"at: {spell_state(at.state)} is on a threshold, where the rates have no derivative. "
            "Smooth the switch, for example with tanh."
        )
    system = rate_system(problem)
    state = by_name(at.state if isinstance(at, Equilibrium) else at, system.unknowns, "at")
    if missing := [name for name in system.unknowns if name not in state]:
        raise InputError(f"at: give a value for {', '.join(missing)}.")
    typed = np.array([state[name] for name in system.unknowns], dtype=float)
    x = typed if system.error(typed) <= ROOT else newton(system, typed[None], per_capita=False)[0]
    if not (system.error(x) < 1e-12 and np.allclose(x, typed, rtol=1e-2, atol=0)):
        raise InputError(f"at: {spell_state(state)} is not an equilibrium. See `equilibria`.")
    return x


def _judge(system: System, x: np.ndarray, exact: bool) -> Equilibrium:
    found = classify(system, x, exact)
    return Equilibrium(_named(system.unknowns, x), found.eigenvalues, found.stability, found.kind)


def _named(names: Iterable[str], values: np.ndarray) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _steady_outputs(problem: Problem, system: System) -> System:
    """An output may change with time though no rate does. It is then taken at t = 0."""
    start = {sp.Symbol(name): function(0.0) for name, function in problem.functions.items()}
    start[sp.Symbol("t")] = 0.0
    formulas = map(problem.write_out, problem.model.output_expressions.values())
    return system.alike([formula.subs(start) for formula in formulas])


def _describe(system: System, family: Family) -> Continuum:
    samples = family.samples
    varies = np.ptp(samples, axis=0) > 1e-6 * samples.max(axis=0)
    plainest = samples[abs(np.log(samples[:, varies])).sum(axis=1).argmin()]
    free = tuple(name for name, is_free in zip(system.unknowns, varies, strict=True) if is_free)
    return Continuum(_judge(system, plainest, exact=False), free, family.dimension)


def _without_counters(system: System) -> list[str]:
    """A state that only adds something up, such as rent, never rests. The others still may."""
    used = names_in(*system.expressions)
    rates = dict(zip(system.unknowns, system.expressions, strict=True))
    others = [name for name in rates if name in used]
    if len(others) in (0, len(rates)):
        return []
    rest = System.of([rates[name] for name in others], others, system.values)
    counters = ", ".join(name for name in rates if name not in used)
    return [
        f"No rate depends on {counters}. The other states are stable at {place}."
        for place in _stable(rest)
    ]


def _stable(system: System) -> list[str]:
    roots = find_roots(system)
    points = (_judge(system, x, roots.exhaustive) for x in roots.points)
    return [spell_state(point.state) for point in points if point.stability == "stable"]


def _table(points: Sequence[Equilibrium]) -> tuple[list[str], list[list]]:
    states = [*points[0].state] if points else []
    rows = [
        [*p.state.values(), p.stability, p.kind, ", ".join(spell(v, 4) for v in p.eigenvalues)]
        for p in points
    ]
    return [*states, "stability", "type", "eigenvalues"], rows
