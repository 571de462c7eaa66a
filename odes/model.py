"""A model: its equations as text, and all that is derived from them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from odes.errors import InputError, suggest
from odes.expressions import check_name, names_in, parse, plain_name, substitute


@dataclass(frozen=True)
class Preset:
    """Published parameter values and a start."""

    parameters: Mapping[str, float | str]
    initial: Mapping[str, float]
    description: str = ""


@dataclass(frozen=True)
class Assumption:
    """A condition on the parameters. Breaking an essential one is refused; another, warned of."""

    condition: str
    reason: str
    essential: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    """state' = equation, for each state.

    Formulas see the states, `t` and the `definitions` written before them; outputs also see the
    outputs before them. Every other name is a parameter.
    """

    equations: Mapping[str, str]
    outputs: Mapping[str, str] = field(default_factory=dict)
    definitions: Mapping[str, str] = field(default_factory=dict)
    name: str = "custom"
    title: str = ""
    source: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)
    presets: Mapping[str, Preset] = field(default_factory=dict)
    assumptions: tuple[Assumption, ...] = ()

    def __post_init__(self) -> None:
        if not self.equations:
            raise InputError('model.equations: give at least one, such as n = "r*n*(1 - n/K)".')
        taken: dict[str, str] = {}
        for section in ("equations", "definitions", "outputs"):
            table = {}
            for key, text in getattr(self, section).items():
                name = check_name(key, f"model.{section}")
                if name in taken:
                    raise InputError(
                        f"model.{section}: '{name}' is already in model.{taken[name]}. Rename one."
                    )
                taken[name] = section
                table[name] = str(text) if isinstance(text, int | float) else text
            object.__setattr__(self, section, table)
        for name in self.parameters:
            if name in taken:
                raise InputError(
                    f"model.{taken[name]}.{name} is used before it is defined. "
                    "Put shared terms in model.definitions, each above its first use."
                )

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that need a value: in the order of `meanings`, then of the alphabet."""
        names = names_in(*self.rates, *self.output_expressions.values()) - {"t", *self.states}
        return (
            *(name for name in self.meanings if name in names),
            *sorted(names - {*self.meanings}),
        )

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        """Each state's rate of change, with the definitions written out."""
        return tuple(
            _written(text, self._defined, f"model.equations.{state}")
            for state, text in self.equations.items()
        )

    @cached_property
    def output_expressions(self) -> dict[str, sp.Expr]:
        written = _write_out("outputs", self.outputs, self._defined)
        return {name: written[sp.Symbol(name)] for name in self.outputs}

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """Row i, column j is the derivative of rate i by state j."""
        return sp.ImmutableMatrix(
            [[rate.diff(sp.Symbol(state)) for state in self.states] for rate in self.rates]
        )

    def expression(self, text: str, place: str = "formula") -> sp.Expr:
        """A formula in this model's names, written out in its states, parameters and `t`."""
        known = [*self.states, *self.parameters, *self.definitions, *self.outputs, "t"]
        outputs = {sp.Symbol(name): value for name, value in self.output_expressions.items()}
        return parse(text, known, place).xreplace(self._defined | outputs)

    def preset(self, name: str | None = None) -> Preset:
        """The named preset; by default the first, or an empty one where there is none."""
        if name is None:
            return next(iter(self.presets.values()), Preset({}, {}))
        if name not in self.presets:
            raise InputError(
                f"preset: {self.name} has no preset '{name}'. {suggest(name, self.presets)}"
            )
        return self.presets[name]

    def _repr_markdown_(self) -> str:
        from odes.description import markdown

        return markdown(self)

    @cached_property
    def _defined(self) -> dict[sp.Symbol, sp.Expr]:
        return _write_out("definitions", self.definitions, {})


def by_name(table: Mapping[str, object], known: Collection[str], place: str) -> dict:
    """The table under plainly spelt keys, each of which must be one of `known`."""
    result = {}
    for key, value in table.items():
        name = plain_name(str(key))
        if name not in known:
            raise InputError(f"{place}: unknown name '{key}'. {suggest(name, known)}")
        if name in result:
            raise InputError(f"{place}: '{name}' is given twice, in two spellings. Keep one.")
        result[name] = value
    return result


def _written(text: str, meanings: Mapping[sp.Symbol, sp.Expr], place: str) -> sp.Expr:
    return substitute(parse(text, place=place), meanings, place)


def _write_out(
    section: str, table: Mapping[str, str], earlier: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    written = dict(earlier)
    for name, text in table.items():
        written[sp.Symbol(name)] = _written(text, written, f"model.{section}.{name}")
    return written
