"""A model with its parameter values and its start: what every analysis takes."""

import math
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np
import sympy as sp

from odes.assumptions import check_assumptions
from odes.errors import InputError, ModelWarning, suggest
from odes.expressions import check_name, evaluator, names_in, parse, substitute
from odes.model import Model, by_name

Value = float | str | Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Problem:
    """`parameters` and `initial` lie over the preset's, and hold the merged values afterwards.

    A parameter is a number, a formula in `t` and other parameters, or a function of `t`. A formula
    may use a helper, which is given as one more parameter. A start is a number or a formula in
    the parameters.
    """

    model: Model
    parameters: Mapping[str, Value] = field(default_factory=dict)
    initial: Mapping[str, float | str] = field(default_factory=dict)
    preset: str | None = None

    def __post_init__(self) -> None:
        preset = self.model.preset(self.preset)
        given = [check_name(name, "parameters") for name in self.parameters]
        parameters = {**preset.parameters, **by_name(self.parameters, given, "parameters")}
        initial = {**preset.initial, **by_name(self.initial, self.model.states, "initial")}
        object.__setattr__(self, "parameters", _checked(parameters, "parameters"))
        object.__setattr__(self, "initial", _checked(initial, "initial"))
        self._check_names()
        self._check_start()

    def with_parameters(self, /, **changes: Value) -> "Problem":
        changes = by_name(changes, self.parameters, "parameters")
        return replace(self, parameters={**self.parameters, **changes})

    @cached_property
    def constants(self) -> dict[str, float]:
        """The parameters given as numbers."""
        return {name: value for name, value in self.parameters.items() if isinstance(value, float)}

    @cached_property
    def functions(self) -> dict[str, Callable[[float], float]]:
        """The parameters given as functions of `t`."""
        return {name: value for name, value in self.parameters.items() if callable(value)}

    @cached_property
    def formulas(self) -> dict[str, sp.Expr]:
        """The other parameters, each written out in `t`, the constants and the functions."""
        parsed = self._parsed("parameters", self.parameters)
        uses = {name: names_in(formula) & parsed.keys() for name, formula in parsed.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise InputError(
                f"parameters: the formulas go round in a circle, {circle}. Give one a number."
            ) from None
        written: dict[str, sp.Expr] = {}
        for name in order:
            written[name] = substitute(
                parsed[name], {sp.Symbol(n): written[n] for n in uses[name]}, f"parameters.{name}"
            )
        return written

    def write_out(self, expression: sp.Expr) -> sp.Expr:
        """The expression with each parameter that is a formula replaced by that formula."""
        return expression.xreplace({sp.Symbol(name): f for name, f in self.formulas.items()})

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        """The model's rates in the states, `t`, the constants and the functions."""
        return tuple(self.write_out(rate) for rate in self.model.rates)

    @cached_property
    def autonomous(self) -> bool:
        """Whether the equations are the same at all times."""
        return not names_in(*self.rates) & {"t", *self.functions}

    @cached_property
    def start_formulas(self) -> dict[str, sp.Expr]:
        """The starts given as formulas, written out like the parameters."""
        parsed = self._parsed("initial", self.initial)
        return {state: self.write_out(formula) for state, formula in parsed.items()}

    @property
    def start(self) -> np.ndarray:
        """The states at t = 0, in the model's order. Only an analysis that asks needs a start."""
        if unset := [state for state in self.model.states if state not in self.initial]:
            raise InputError(f"initial: give a starting value for {_listed(unset)}.")
        values = {**self.initial, **self._evaluate(self.start_formulas, 0.0)}
        return np.array([values[state] for state in self.model.states], dtype=float)

    def values_at(self, t: float) -> dict[str, float]:
        """Every parameter's value at a time."""
        values = self._given_at(t) | self._evaluate(self.formulas, t)
        return {name: values[name] for name in self.parameters}

    def evaluate(
        self,
        formulas: Mapping[str, sp.Expr],
        times: np.ndarray,
        values: Mapping[str, np.ndarray] | None = None,
    ) -> dict[str, np.ndarray]:
        """Formulas at each of the times. `values` gives the states, and may replace constants."""
        sampled = {name: [f(t) for t in times.tolist()] for name, f in self.functions.items()}
        given = {"t": times, **self.constants, **sampled, **(values or {})}
        function = evaluator([*map(self.write_out, formulas.values())], [*given])
        with np.errstate(all="ignore"):
            results = function(*(np.asarray(value, dtype=float) for value in given.values()))
        return {name: np.full(times.shape, v) for name, v in zip(formulas, results, strict=True)}

    def _given_at(self, t: float) -> dict[str, float]:
        values = dict(self.constants)
        for name, function in self.functions.items():
            value = function(t)
            if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
                raise InputError(f"parameters.{name}: the function gave {value!r}, not a number.")
            values[name] = float(value)
        return values

    def _evaluate(self, formulas: Mapping[str, sp.Expr], t: float) -> dict[str, float]:
        if not formulas:
            return {}
        given = {"t": t, **self._given_at(t)}
        with np.errstate(all="ignore"):
            values = evaluator([*formulas.values()], [*given])(*np.array([*given.values()], float))
        return dict(zip(formulas, map(float, values), strict=True))

    def _parsed(self, section: str, table: Mapping[str, Value]) -> dict[str, sp.Expr]:
        return {
            name: parse(text, [*self.parameters, "t"], f"{section}.{name}")
            for name, text in table.items()
            if isinstance(text, str)
        }

    def _check_names(self) -> None:
        model = self.model
        for name in self.parameters.keys() & {*model.states, *model.definitions, *model.outputs}:
            advice = "Give its start under initial." if name in model.states else "Rename one."
            raise InputError(f"parameters.{name}: the model already defines '{name}'. {advice}")
        formulas = [
            *self._parsed("parameters", self.parameters).values(),
            *self._parsed("initial", self.initial).values(),
        ]
        used = names_in(*formulas) | {*model.parameters}
        spare = [name for name in self.parameters if name not in used]
        missing = [name for name in model.parameters if name not in self.parameters]
        # A misspelt name would leave a preset's value silently in force.
        if spare and (missing or model.presets):
            advice = suggest(spare[0], missing or model.parameters)
            raise InputError(f"parameters: unknown name '{spare[0]}'. {advice}")
        if missing:
            advice = suggest(missing[0], [*self.parameters, *model.states])
            raise InputError(
                f"parameters: the model uses {_listed(missing)}, with no value given. "
                f"Give one, or correct the model. {advice if advice.startswith('Did') else ''}"
            )
        if spare:
            message = f"parameters: the model does not use {_listed(spare)}."
            warnings.warn(message, ModelWarning, stacklevel=4)

    def _check_start(self) -> None:
        values = self.values_at(0.0)
        starts = self._evaluate(self.start_formulas, 0.0)
        for section, table in (("parameters", values), ("initial", starts)):
            for name, value in table.items():
                if not math.isfinite(value):
                    raise InputError(f"{section}.{name} is {value} at t = 0. It must be finite.")
        check_assumptions(self.model, values)


def _checked(table: Mapping[str, object], section: str) -> dict[str, Value]:
    """The table with its numbers as floats, even those written as text."""
    result: dict[str, Value] = {}
    for name, value in table.items():
        place = f"{section}.{name}"
        if isinstance(value, np.ndarray | np.generic) and not value.ndim:
            value = value.item()
        if isinstance(value, str):
            formula = parse(value, place=place)
            result[name] = float(formula) if formula.is_number else value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            if not abs(value) <= sys.float_info.max:
                raise InputError(f"{place} is not a finite number. Give one.")
            result[name] = float(value)
        elif callable(value) and section == "parameters":
            result[name] = value
        else:
            raise InputError(
                f"{place}: expected a number or a formula, not {type(value).__name__}. "
                "Values that vary in space need a mesh."
            )
    return result


def _listed(names: Collection[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
