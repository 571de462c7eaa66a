"""The polluted reserve as its paper prints it: efforts stay fixed, and profits pile up."""

from odes.assumptions import not_negative
from odes.model import Model, Preset
from odes.models.polluted_reserve import polluted_reserve

_STOCKS = ("x", "y", "xR", "yR")
_UNTAXED = polluted_reserve.preset("untaxed")

polluted_reserve_fixed_effort = Model(
    name="polluted_reserve_fixed_effort",
    title="The polluted reserve with fixed efforts and accumulating rents",
    source=polluted_reserve.source,
    equations={
        **{stock: polluted_reserve.equations[stock] for stock in _STOCKS},
        "E_T": polluted_reserve.equations["E1"],
        "E_N": polluted_reserve.equations["E2"],
    },
    outputs=polluted_reserve.outputs,
    meanings={
        **polluted_reserve.meanings,
        "E_T": "accumulated rent from prey, after tax",
        "E_N": "accumulated rent from predators, after tax",
        "mu1": "weight of the rent from prey",
        "mu2": "weight of the rent from predators",
    },
    presets={
        "untaxed": Preset(
            {**_UNTAXED.parameters, "E1": 1.2, "E2": 1.5},
            {stock: _UNTAXED.initial[stock] for stock in _STOCKS} | {"E_T": 0, "E_N": 0},
            "The stocks settle, and the rents never do",
        )
    },
    assumptions=(*polluted_reserve.assumptions, *not_negative("E1", "E2")),
)
