"""Logistic prey and their predators: what the classic functional responses have in common."""

from collections.abc import Mapping

from odes.assumptions import not_negative, positive
from odes.model import Model, Preset

_MEANINGS = {
    "N": "prey",
    "P": "predators",
    "r": "growth rate of prey",
    "K": "carrying capacity of prey",
    "a": "attack rate",
    "h": "handling time",
    "e": "conversion of prey into predators",
    "d": "death rate of predators",
    "intake": "prey eaten by a unit of predators",
    "predation": "prey eaten in a unit of time",
}
_VALUES = {"r": 1, "K": 3, "a": 1, "h": 0.5, "e": 0.5, "d": 0.4}


def predator_prey(
    name: str, response: str, source: str, intake: str, extra: Mapping[str, tuple[float, str]]
) -> Model:
    """`extra` gives the value and the meaning of each parameter that only this response has."""
    values = _VALUES | {symbol: value for symbol, (value, _) in extra.items()}
    return Model(
        name=name,
        title=f"Logistic prey and predators, {response} response",
        source=f"{source}, after Benzerdjeb (2015)",
        definitions={"intake": intake},
        equations={"N": "r*N*(1 - N/K) - intake*P", "P": "e*intake*P - d*P"},
        outputs={"predation": "intake*P"},
        meanings=_MEANINGS | {symbol: meaning for symbol, (_, meaning) in extra.items()},
        presets={"coexistence": Preset(values, {"N": 2, "P": 1}, "Illustrative: both persist")},
        assumptions=(*positive("K"), *not_negative("r", "a", "h", "e", "d", *extra)),
    )
