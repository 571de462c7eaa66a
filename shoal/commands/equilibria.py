"""`shoal equilibria`: every non-negative equilibrium of an ODE scenario."""

from contextlib import suppress
from dataclasses import asdict

import odes
from odes.analysis import Equilibrium, equilibria, invasion_rates, routh_hurwitz, sensitivity
from odes.display import spell_state
from shoal.outcome import Outcome, Table
from shoal.scenario import Scenario


def execute(scenario: Scenario) -> Outcome:
    """Find every non-negative equilibrium, with its eigenvalues and stability."""
    problem = scenario.ode_problem()
    found = equilibria(problem)
    records = [_record(problem, point) for point in found]
    tables = [Table("Equilibria", *found.table(), file="equilibria.csv")] if found else []
    for point, record in zip(found, records, strict=True):
        if point.stability == "stable" and point.kind != "sliding" and any(point.state.values()):
            with suppress(odes.ComputationError):  # There is no Jacobian at a corner.
                response = sensitivity(problem, point)
                record["sensitivity"] = asdict(response)
                title = f"Elasticities at {spell_state(point.state)}"
                tables.append(Table(title, *response.table(), printed=False))
    data = {
        "equilibria": records,
        "continua": [
            {"description": str(c), "dimension": c.dimension, "example": _basics(c.example)}
            for c in found.continua
        ],
        "exhaustive": found.exhaustive,
        "search": "exhaustive" if found.exhaustive else "numerical",
        "summary": found.summary(),
    }
    return Outcome(data, found.summary(), tables)


def _basics(point: Equilibrium) -> dict:
    return {
        "state": point.state,
        "eigenvalues": point.eigenvalues,
        "stability": point.stability,
        "type": point.kind,
    }


def _record(problem: odes.Problem, point: Equilibrium) -> dict:
    record = _basics(point) | {"outputs": point.outputs}
    if point.kind in ("non-smooth", "sliding"):
        return record
    conditions = routh_hurwitz(problem, point)
    return record | {
        "jacobian": conditions.jacobian,
        "characteristic_polynomial": conditions.coefficients,
        "hurwitz_determinants": conditions.determinants,
        "invasion_rates": invasion_rates(problem, point),
    }
