"""The parameters with which the totals obey the model's own equations, if there are any.

Averaging comes first: each term's coefficient becomes its mean, weighted by the resting profiles,
and parameters are sought that give all those means. Going from mean densities to totals is then a
change of units, which scales each parameter by a power of the habitat's measure.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from odes.expressions import evaluator, functions, names_in
from spatial.aggregation.totals import Totals


@dataclass(frozen=True)
class _Term:
    """number * product of parameters to their `powers` * `rest`, which holds the states."""

    powers: dict[str, float]
    rest: sp.Expr

    @property
    def coefficient(self) -> sp.Expr:
        return sp.Mul(*(sp.Symbol(name) ** power for name, power in self.powers.items()))


def own_parameters(totals: Totals, times: np.ndarray) -> list[dict[str, np.ndarray] | None]:
    """For each body of water, each parameter's value at the times; or None.

    Parameters that only the outputs use are included if the outputs keep their form too.
    """
    model = totals.system.problem.model
    found: list[dict[str, np.ndarray] | None] = [None] * len(totals.measures)
    outputs = list(model.output_expressions.values())
    for extra in (outputs, []) if outputs else ([],):
        formulas = [*model.rates, *extra]
        names = [name for name in model.parameters if name in names_in(*formulas)]
        terms = [term for formula in formulas for term in _terms(formula, names)]
        exponents = _exponents(formulas, model.states, names)
        values, agree = [], np.ones(len(found), bool)
        for t in times:
            with np.errstate(all="ignore"):
                means = _averaged(totals, terms, names, t)
                values.append({k: means[k] * totals.measures ** exponents[k] for k in names})
                agree &= _agrees(totals, formulas, [*totals.system.sources, *extra], values[-1], t)
        for body in np.flatnonzero(agree):
            own = {name: np.array([each[name][body] for each in values]) for name in names}
            found[body] = found[body] or own
    return found


def _terms(formula: sp.Expr, parameters: Collection[str]) -> list[_Term]:
    """Products are multiplied out, but functions and denominators are left whole."""
    whole = {
        part: sp.Dummy()
        for part in formula.atoms(sp.Function, sp.Pow)
        if not (part.is_Pow and part.exp.is_Number and (part.base.is_Symbol or 0 < part.exp < 5))
    }
    back = {stand_in: part for part, stand_in in whole.items()}
    terms = []
    for product in sp.Add.make_args(sp.expand(formula.xreplace(whole))):
        powers, rest = {}, sp.S.One
        for base, power in product.as_coeff_Mul()[1].as_powers_dict().items():
            if base.is_Symbol and base.name in parameters and sp.S(power).is_Number:
                powers[base.name] = float(power)
            else:
                rest *= base.xreplace(back) ** power
        terms.append(_Term(powers, rest))
    return terms


def _averaged(
    totals: Totals, terms: Sequence[_Term], names: Sequence[str], t: float
) -> dict[str, np.ndarray]:
    """A proposal for the parameters of the mean densities, solved for one term at a time."""
    system = totals.system

    def mean(formula: sp.Expr) -> np.ndarray:
        return (
            totals.evaluate([formula], t, np.outer(totals.measures, ones))[:, 0] / totals.measures
        )

    ones = np.ones(len(system.states))
    inner = names_in(*(term.rest for term in terms))
    values = {name: mean(sp.Symbol(name)) for name in names}
    unknown = [name for name in names if name not in inner]
    while unknown:
        single = [term for term in terms if len(term.powers.keys() & unknown) == 1]
        if not single:  # Of a product such as q*E, what is most even keeps its own mean.
            unknown.remove(min(unknown, key=lambda name: np.ndim(system.coefficients[name](t))))
            continue
        term = single[0]
        (name,) = term.powers.keys() & unknown
        unknown.remove(name)
        factors = term.rest.as_powers_dict().items()
        weight = sp.Mul(*(b**p for b, p in factors if str(b) in system.states and b.is_Symbol))
        others = np.prod([values[k] ** p for k, p in term.powers.items() if k != name], axis=0)
        solved = (mean(term.coefficient * weight) / others) ** (1 / term.powers[name])
        values[name] = np.where(np.isfinite(solved), solved, values[name])
    return values


def _exponents(
    formulas: Sequence[sp.Expr], states: Collection[str], names: Sequence[str]
) -> dict[str, float]:
    """Each parameter's dimension in biomass, such that every formula's is 1; else all zero."""
    unknowns = {name: sp.Dummy() for name in names}
    equations: list[sp.Expr] = []

    def common(parts: Sequence[sp.Expr]) -> sp.Expr:
        first, *others = [dimension(part) for part in parts if not part.is_zero] or [sp.Dummy()]
        equations.extend(other - first for other in others)
        return first

    def dimension(node: sp.Expr) -> sp.Expr:
        if not node.args:
            return sp.S.One if str(node) in states else unknowns.get(str(node), sp.S.Zero)
        if node.is_Mul:
            return sp.Add(*map(dimension, node.args))
        if node.is_Pow and node.exp.is_Number:
            return sp.nsimplify(node.exp, rational=True) * dimension(node.base)
        if isinstance(node, functions.where):
            equations.append(dimension(node.args[0]))
            return common(node.args[1:])
        if node.is_Add or isinstance(node, functions.Switch):
            shared = common(node.args)
            return sp.S.Zero if isinstance(node, functions.Comparison) else shared
        equations.extend([dimension(part) for part in node.args])
        return sp.S.Zero

    equations.extend([dimension(formula) - 1 for formula in formulas if not formula.is_zero])
    free = sorted(
        {s for each in equations for s in each.free_symbols} - {*unknowns.values()}, key=str
    )
    symbols = [*free, *unknowns.values()]
    for solution in sp.linsolve(equations, symbols) if symbols and equations else ():
        chosen = solution.xreplace(dict.fromkeys(symbols, sp.S.Zero))[len(free) :]
        return dict(zip(names, map(float, chosen), strict=True))
    return dict.fromkeys(names, 0.0)


def _agrees(
    totals: Totals,
    formulas: Sequence[sp.Expr],
    integrands: Sequence[sp.Expr],
    values: dict[str, np.ndarray],
    t: float,
) -> np.ndarray:
    """In which bodies the proposal gives the true integrals, over twelve decades of density."""
    states, random = totals.system.states, np.random.default_rng(0)
    own = evaluator(formulas, [*states, "t", *values])
    agree = np.ones(len(totals.measures), bool)
    for size in np.geomspace(1e-4, 1e8, 13):
        trial = np.outer(totals.measures, size * random.uniform(0.3, 3, len(states)))
        true = totals.evaluate(integrands, t, trial)
        proposed = own(*trial.T, np.float64(t), *values.values())
        for a, b in zip(true.T, proposed, strict=True):
            agree &= np.isclose(a, b, rtol=1e-8, atol=1e-12 * trial.max(axis=1), equal_nan=True)
    return agree
