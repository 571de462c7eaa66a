"""Fish in open water and in a reserve, the birds that eat them, and effort that follows the stock.

Each effort is alpha - beta * (the stock's relative rate of change). Solving for that rate gives
the divisors 1 - q*beta.
"""

from odes.assumptions import not_negative, positive
from odes.model import Assumption, Model, Preset

_RESPONSE = "At 1 the rate of change is infinite, and beyond it time runs backwards."

bird_predator = Model(
    name="bird_predator",
    title="A reserve, bird predators, and effort that responds to the stock",
    source="Louartassi, El Alami and Elalami (2017); with beta = 0, Sharma and Gupta (2014)",
    definitions={
        "fish_change": (
            "(r*x*(1 - x/K) - sigma1*x + sigma2*y - m1*x*z - q1*alpha1*x) / (1 - q1*beta1)"
        ),
        "bird_growth": "(-d + k1*m1*x + k2*m2*y - q2*alpha2) / (1 - q2*beta2)",
    },
    equations={
        "x": "fish_change",
        "y": "s*y*(1 - y/L) + sigma1*x - sigma2*y - m2*y*z",
        "z": "bird_growth*z",
    },
    outputs={
        "E1": "alpha1 - beta1*where(x > 0, fish_change/x, 0)",
        "E2": "alpha2 - beta2*bird_growth",
        "catch": "q1*(alpha1*x - beta1*fish_change)",
        "bird_catch": "q2*E2*z",
    },
    meanings={
        "x": "fish in open water",
        "y": "fish in the reserve",
        "z": "birds",
        "r": "growth rate in open water",
        "s": "growth rate in the reserve",
        "K": "carrying capacity of open water",
        "L": "carrying capacity of the reserve",
        "sigma1": "migration into the reserve",
        "sigma2": "migration out of the reserve",
        "q1": "catchability of fish",
        "q2": "catchability of birds",
        "m1": "predation in open water",
        "m2": "predation in the reserve",
        "k1": "conversion of open-water fish into birds",
        "k2": "conversion of reserve fish into birds",
        "d": "death rate of birds",
        "alpha1": "effort on fish while their stock is steady",
        "alpha2": "effort on birds while their number is steady",
        "beta1": "how far effort on fish eases as they increase",
        "beta2": "how far effort on birds eases as they increase",
        "fish_change": "rate of change of x",
        "bird_growth": "relative rate of change of z",
        "E1": "effort on fish; alpha1 where there are none",
        "E2": "effort on birds",
        "catch": "fish landed in a unit of time",
        "bird_catch": "birds taken in a unit of time",
    },
    presets={
        "coexistence": Preset(
            {
                "r": 2.1,
                "s": 1.7,
                "K": 100,
                "L": 100,
                "sigma1": 0.7,
                "sigma2": 0.1,
                "q1": 0.02,
                "q2": 0.01,
                "m1": 0.02,
                "m2": 0.02,
                "k1": 0.15,
                "k2": 0.15,
                "d": 0.02,
                "alpha1": 10,
                "alpha2": 15,
                "beta1": 1,
                "beta2": 1,
            },
            {"x": 30, "y": 30, "z": 30},
            "Fish and birds persist",
        )
    },
    assumptions=(
        Assumption("q1*beta1 < 1", _RESPONSE, essential=True),
        Assumption("q2*beta2 < 1", _RESPONSE, essential=True),
        *positive("K", "L"),
        Assumption("r > sigma1 + q1*alpha1", "Otherwise open water lives off the reserve."),
        Assumption("s > sigma2", "Otherwise the reserve lives off open water."),
        *not_negative("sigma1", "sigma2", "q1", "q2", "m1", "m2", "k1", "k2", "d"),
        *not_negative("alpha1", "alpha2", "beta1", "beta2"),
    ),
)
