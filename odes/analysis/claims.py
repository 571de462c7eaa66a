"""Looking for a counterexample to a Lyapunov function or a bound. Finding none proves nothing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.analysis.equilibrium import Where, locate
from odes.analysis.system import System, rate_system
from odes.display import html_table, spell, spell_state
from odes.errors import InputError
from odes.expressions import parse
from odes.model import by_name
from odes.problem import Problem

SAMPLES = 8000
CLEAR = 1e-10  # of the size of the terms: a violation smaller than this may be rounding

Region = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Check:
    """The outcome of a search: a state at which the claim fails by `excess`, or None."""

    claim: str
    samples: int
    counterexample: Mapping[str, float] | None = None
    excess: float = 0.0

    def __str__(self) -> str:
        if self.counterexample is None:
            return (
                f"No counterexample among {self.samples:,} states to the claim that {self.claim}. "
                "This is evidence, not a proof."
            )
        place = spell_state(self.counterexample)
        return f"The claim that {self.claim} fails by {spell(self.excess, 4)} at {place}."

    def _repr_html_(self) -> str:
        return html_table([str(self)], [], [])


def check_lyapunov(
    problem: Problem,
    at: Where = None,
    function: str | None = None,
    weights: Mapping[str, float | str] | None = None,
    region: Region | None = None,
) -> Check:
    """Seek a state at which V rises along the flow, or lies below its value at the equilibrium.

    V is the `function`, or by default the sum of weight * (x - x* - x* log(x / x*)), in which an
    absent state counts as weight * x, and a weight not given is 1. Formulas write x* as `x_star`.
    `region` gives a state's range; by default it is from 0 to ten times the equilibrium.
    """
    if function is not None and weights is not None:
        raise InputError("Give a function, or weights for the Volterra form, not both.")
    system, centre = rate_system(problem), locate(problem, at)
    stars = {f"{name}_star": value for name, value in zip(system.unknowns, centre, strict=True)}
    if function is None:
        v = _volterra(problem, centre, weights or {}, stars)
    else:
        v = _read(problem, function, "function", stars)
    least = system.alike([v]).residual(centre)[0]
    if not np.isfinite(least):
        raise InputError("function: it has no finite value at the equilibrium.")
    box = _box(system, region or {}, 10 * np.where(centre > 0, centre, centre.max() or 1))
    lowest = _search("V is least at the equilibrium", system.alike([least - v]), box, centre)
    if lowest.counterexample:
        return lowest
    return _search("V never rises", system.alike([_along_flow(system, v)]), box, centre)


def check_bound(
    problem: Problem, quantity: str, limit: float | str, region: Region, decay: float | str = 0.0
) -> Check:
    """Seek a state at which the quantity W is at its limit or above, and still rises.

    With a `decay` rate, test the usual stronger claim that W' + decay W <= decay * limit
    everywhere. `region` gives the range of every state.
    """
    system = rate_system(problem)
    w = _read(problem, quantity, "quantity", {})
    over = w - _read(problem, limit, "limit", {})
    rate, rise = _read(problem, decay, "decay", {}), _along_flow(system, w)
    box = _box(system, region, np.full(len(system.unknowns), np.nan))
    if not rate.is_zero:
        claim = f"{quantity} falls towards {limit} at the rate {decay} or faster"
        return _search(claim, system.alike([rise + rate * over]), box, box.mean(axis=0))
    claim = f"{quantity} never rises once it has reached {limit}"
    return _search(claim, system.alike([rise, over]), box, box.mean(axis=0))


def _read(problem: Problem, text: float | str, place: str, stars: Mapping[str, float]) -> sp.Expr:
    known = [*problem.model.states, *problem.parameters, *stars]
    formula = problem.write_out(parse(str(text), known, place))
    return formula.xreplace({sp.Symbol(name): sp.Float(value) for name, value in stars.items()})


def _volterra(
    problem: Problem,
    centre: np.ndarray,
    weights: Mapping[str, float | str],
    stars: Mapping[str, float],
) -> sp.Expr:
    weights = by_name(weights, problem.model.states, "weights")
    terms = []
    for name, star in zip(problem.model.states, centre.tolist(), strict=True):
        x, weight = sp.Symbol(name), _read(problem, weights.get(name, 1), f"weights.{name}", stars)
        terms.append(weight * (x - star - star * sp.log(x / star) if star else x))
    return sp.Add(*terms)


def _along_flow(system: System, quantity: sp.Expr) -> sp.Expr:
    rates = zip(system.unknowns, system.expressions, strict=True)
    return sp.Add(*(quantity.diff(sp.Symbol(name)) * rate for name, rate in rates))


def _box(system: System, region: Region, tops: np.ndarray) -> np.ndarray:
    region = by_name(region, system.unknowns, "region")
    ranges = [region.get(name, (0, top)) for name, top in zip(system.unknowns, tops, strict=True)]
    for name, ends in zip(system.unknowns, ranges, strict=True):
        if np.shape(ends) != (2,) or not -np.inf < ends[0] <= ends[1] < np.inf:
            raise InputError(f"region.{name}: give its range as two finite numbers, (low, high).")
    return np.array(ranges, dtype=float).T


def _search(claim: str, excess: System, box: np.ndarray, centre: np.ndarray) -> Check:
    """Seek a state at which every expression is positive: widely, then around the best so far."""
    random = np.random.default_rng(0)
    low, high = box
    shape = (SAMPLES // 4, len(low))
    kinds = [
        low + (high - low) * random.random(shape),
        low + (high - low) * random.random(shape) ** 8,
        centre * np.exp(random.normal(size=shape) * random.random(shape)),
        centre * (1 + random.normal(size=shape) * 10 ** random.uniform(-4, 0, shape)),
    ]
    score = _scorer(excess)
    points, tried = np.clip(np.vstack(kinds), low, high), SAMPLES
    for spread in np.geomspace(0.5, 1e-3, 12):
        best = points[np.argsort(-score(points))[:20]]
        nearby = np.repeat(best, 20, axis=0) * np.exp(spread * random.normal(size=(400, len(low))))
        points, tried = np.vstack([best, np.clip(nearby, low, high)]), tried + len(nearby)
    scores = score(points)
    if scores.max() == -np.inf:
        raise InputError(f"region: the claim that {claim} has no value anywhere in it.")
    if not scores.max() > CLEAR:
        return Check(claim, tried)
    worst = points[scores.argmax()]
    state = dict(zip(excess.unknowns, worst.tolist(), strict=True))
    return Check(claim, tried, state, float(excess.evaluate(worst)[0]))


def _scorer(excess: System) -> Callable[[np.ndarray], np.ndarray]:
    def score(points: np.ndarray) -> np.ndarray:
        values = excess.evaluate(points)
        with np.errstate(all="ignore"):
            relative = np.where(values == 0, 0, values / excess.sizes(points))
        return np.where(np.isfinite(relative), relative, -np.inf).min(axis=1)

    return score
