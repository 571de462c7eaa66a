"""The catalogue."""

from odes.errors import InputError, suggest
from odes.model import Model
from odes.models.adult_juvenile import adult_juvenile
from odes.models.arditi_ginzburg import arditi_ginzburg
from odes.models.beddington_deangelis import beddington_deangelis
from odes.models.bird_predator import bird_predator
from odes.models.dynamic_effort import dynamic_effort
from odes.models.hassell_varley import hassell_varley
from odes.models.holling_ii import holling_ii
from odes.models.logistic import logistic
from odes.models.lotka_volterra import lotka_volterra
from odes.models.malthus import malthus
from odes.models.polluted_reserve import polluted_reserve
from odes.models.polluted_reserve_fixed_effort import polluted_reserve_fixed_effort
from odes.models.schaefer import schaefer
from odes.models.stage_structured import stage_structured
from odes.models.toxic_reserve import toxic_reserve
from odes.models.water_level import water_level

__all__ = [
    "CATALOGUE",
    "adult_juvenile",
    "arditi_ginzburg",
    "beddington_deangelis",
    "bird_predator",
    "dynamic_effort",
    "get",
    "hassell_varley",
    "holling_ii",
    "logistic",
    "lotka_volterra",
    "malthus",
    "polluted_reserve",
    "polluted_reserve_fixed_effort",
    "schaefer",
    "stage_structured",
    "toxic_reserve",
    "water_level",
]

CATALOGUE = {
    model.name: model
    for model in (
        adult_juvenile,
        water_level,
        bird_predator,
        dynamic_effort,
        toxic_reserve,
        polluted_reserve,
        polluted_reserve_fixed_effort,
        malthus,
        logistic,
        schaefer,
        lotka_volterra,
        stage_structured,
        holling_ii,
        hassell_varley,
        arditi_ginzburg,
        beddington_deangelis,
    )
}


def get(name: str) -> Model:
    """The catalogue's model of that name."""
    if name not in CATALOGUE:
        raise InputError(f"model: the catalogue has no '{name}'. {suggest(name, CATALOGUE)}")
    return CATALOGUE[name]
