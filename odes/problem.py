"""A model with its parameter values and its start: what every analysis takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from odes.model import Model, by_name

Value = float | str | Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Problem:
    """`parameters` and `initial` lie over the preset's, and hold the merged values afterwards.

    A parameter is a number, a formula in `t` and other parameters, or a function of `t`.
    """

    model: Model
    parameters: Mapping[str, Value] = field(default_factory=dict)
    initial: Mapping[str, float | str] = field(default_factory=dict)
    preset: str | None = None

    def __post_init__(self) -> None:
        preset = self.model.preset(self.preset)
        parameters = by_name(self.parameters, self.model.parameters, "parameters")
        initial = by_name(self.initial, self.model.states, "initial")
        object.__setattr__(self, "parameters", {**preset.parameters, **parameters})
        object.__setattr__(self, "initial", {**preset.initial, **initial})

    def with_parameters(self, **changes: Value) -> "Problem":
        return replace(self, parameters={**self.parameters, **changes})
