"""A run's accounts by region, as JSON and as tables."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from shoal.outcome import Table

if TYPE_CHECKING:
    import spatial
    from spatial.accounts import Account


def as_data(result: "spatial.Result") -> dict[str, Any]:
    measures = _measures(result)
    return {
        region: {"measure": measures[region], **asdict(account)}
        for region, account in result.accounts.items()
    }


def as_tables(result: "spatial.Result") -> list[Table]:
    """Each state's budget and each output over the whole run; then all of it, for the CSV."""
    accounts, measures = result.accounts.items(), _measures(result)
    whole = next(iter(result.accounts.values()))
    by_region = len(accounts) > 1
    budgets = [
        [
            region,
            state,
            biomass[0] if result.times[0] == 0 else _start(account, state),
            account.growth[state][-1],
            account.shore[state][-1],
            None if account is whole else account.spillover[state][-1],
            biomass[-1],
        ]
        for region, account in accounts
        for state, biomass in account.biomass.items()
    ]
    outputs = [
        [region, measures[region], name, rate[-1], account.cumulative[name][-1]]
        for region, account in accounts
        for name, rate in account.outputs.items()
    ]
    ledgers = {region: _columns(account) for region, account in accounts}
    everything = [
        [time, region, *(column[index] for column in ledger.values())]
        for index, time in enumerate(result.times)
        for region, ledger in ledgers.items()
    ]
    return [
        Table(
            "Budget by region: start + growth + shore - spillover = end",
            ["region", "state", "start", "growth", "shore", "spillover", "end"],
            budgets,
            printed=by_region,
        ),
        Table(
            "Outputs by region",
            ["region", "measure", "output", "rate at the end", "over the run"],
            outputs,
            printed=by_region,
        ),
        Table(
            "Accounts through time",
            ["t", "region", *next(iter(ledgers.values()))],
            everything,
            file="accounts.csv",
            printed=False,
        ),
    ]


def _start(account: "Account", state: str) -> float:
    """The biomass at t = 0, for a run that has no output then."""
    gain = account.growth[state] + account.shore[state] - account.spillover[state]
    return (account.biomass[state] - gain)[0]


def _measures(result: "spatial.Result") -> dict[str, float]:
    volumes, shares = result.problem.mesh.volumes, result.problem.shares
    return {name: float((volumes * shares.get(name, 1.0)).sum()) for name in result.accounts}


def _columns(account: "Account") -> dict[str, Any]:
    return {
        f"{'rate' if kind == 'outputs' else kind} {name}": values
        for kind, table in asdict(account).items()
        for name, values in table.items()
    }
