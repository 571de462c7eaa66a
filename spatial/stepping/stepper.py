"""Variable-order, variable-step backward differentiation, with local error control."""

import json
from dataclasses import asdict, dataclass, field
from itertools import accumulate

import numpy as np

from odes.errors import ComputationError
from spatial.stepping import formulas
from spatial.stepping.conservation import lift_undershoots, restore_balance
from spatial.stepping.course import Course
from spatial.stepping.newton import Newton
from spatial.stepping.workspace import Workspace

KEPT = formulas.MAX_ORDER + 1
_MAX_GROWTH = {1: 10.0, 2: 2.2, 3: 2.0, 4: 1.7, 5: 1.5}
_DEEPEST = 1e-60  # A state is followed down to this share of its peak, as it may come back.
_BETTER = 0.65
_NOISY = 0.4
_BLOWN = 1e150
_REVIEW, _MAX_STEPS = 5_000, 5_000_000


@dataclass
class Clock:
    """Time counts from the start of the piece, so that the short steps after a jump register."""

    piece: int = 0
    elapsed: float = 0.0
    step: float = np.inf
    order: int = 1
    steps_at_order: int = 0
    past_steps: list[float] = field(default_factory=list)
    slots: list[int] = field(default_factory=lambda: list(range(KEPT + 1)))  # The last is spare.
    activity: float = 1.0
    steps: int = 0
    attempts: int = 0
    reviewed: float = 0.0


class Stepper:
    """Each step's error in each state is held to `tolerance` times that state's largest value."""

    def __init__(
        self, workspace: Workspace, course: Course, tolerance: float, y: np.ndarray
    ) -> None:
        self.workspace, self.course, self.tolerance = workspace, course, tolerance
        self.system = workspace.system
        self.clock = Clock()
        self.newton = Newton(workspace)
        self.past = np.zeros((KEPT + 1, *y.shape))
        self.past[0] = workspace.pack(y)
        self.keeps_accounts = workspace.ledger is not None
        self.tallies = np.zeros(
            (KEPT + 1, *(workspace.ledger.shape if workspace.ledger else (0, 0)))
        )
        self.sizes = np.abs(y).max(axis=0)
        self.peaks, self.floors = self.sizes.copy(), np.zeros_like(self.sizes)
        self._base = np.empty_like(y)

    @property
    def t(self) -> float:
        start, end, *_ = self.course.pieces[self.clock.piece]
        return end if self.clock.elapsed >= end - start else start + self.clock.elapsed

    def state(self) -> np.ndarray:
        return self.workspace.unpack(self.past[self.clock.slots[0]])

    def at(self, t: float) -> np.ndarray:
        """The unknowns at a time within the last step."""
        weights, slots = self._interpolation(t)
        self.workspace.combine(
            formulas.table(weights, weights),
            self.past,
            slots,
            self._base,
            self.past[self.clock.slots[-1]],
        )
        return lift_undershoots(self.workspace.unpack(self._base), self.system)

    def tally_at(self, t: float) -> np.ndarray:
        weights, slots = self._interpolation(t)
        return np.einsum("k,kij->ij", weights, self.tallies[slots])

    def step(self) -> None:
        """Take one step that passes the error test."""
        clock = self.clock
        start, end, *_ = self.course.pieces[clock.piece]
        if clock.elapsed >= end - start:
            clock.piece, clock.elapsed, clock.past_steps = clock.piece + 1, 0.0, []
            clock.order, clock.activity = 1, 1.0
            self.newton.memory.stale, self.newton.memory.surveyed = True, 0
        with np.errstate(all="ignore"), self.workspace.paced():
            while not self._attempt():
                pass

    def checkpoint(self) -> dict[str, np.ndarray]:
        """All that the later steps depend on."""
        arrays = {
            name: getattr(self, name) for name in ("past", "tallies", "sizes", "peaks", "floors")
        }
        numbers = {"clock": asdict(self.clock), "newton": asdict(self.newton.memory)}
        return arrays | {"numbers": np.array(json.dumps(numbers)), "anchor": self.newton.anchor}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        numbers = json.loads(str(saved["numbers"]))
        self.clock = Clock(**numbers["clock"])
        for name in ("past", "tallies", "sizes", "peaks", "floors"):
            getattr(self, name)[...] = saved[name]
        self.newton.restore(numbers["newton"], saved["anchor"])

    def _interpolation(self, t: float) -> tuple[list[float], np.ndarray]:
        steps = self.clock.past_steps[: self.clock.order]
        ages = list(accumulate([t - self.t, *steps]))
        return formulas.extrapolation(ages), np.array(self.clock.slots[: len(ages)])

    def _attempt(self) -> bool:
        clock, workspace = self.clock, self.workspace
        self._check_progress()
        h, elapsed, t = self.course.fit(
            clock.piece, clock.elapsed, min(clock.step, self._longest(clock.order))
        )
        ages = list(accumulate([h, *clock.past_steps]))
        order, slots = clock.order, np.array(clock.slots[: len(ages)])
        base_weights, reach = formulas.corrector(ages[:order])
        weights = formulas.table(formulas.extrapolation(ages[: order + 1]), base_weights)
        y, scales = self.past[clock.slots[-1]], np.maximum(self.sizes, self.floors)
        workspace.combine(weights, self.past, slots[: order + 1], y, self._base)

        tolerance = self.tolerance * self._leniency(h)
        last = self.newton.solve(t, y, self._base, reach, tolerance * self._strictness() * scales)
        if last is None:
            clock.step = h / 3
            return False
        if h > 1.5 * self._longest(order):  # The solve has just found a quicker growth.
            return False
        growth = restore_balance(workspace, t, y, *last, reach)
        if growth is None:
            return False

        orders = [
            min(max(order + shift, 1), len(ages) - 1, formulas.MAX_ORDER) for shift in (0, -1, 1)
        ]
        weights = formulas.table(*(formulas.extrapolation(ages[: k + 1]) for k in orders))
        *gaps, change, sizes = workspace.measure(
            y, growth, weights, self.past, slots[: weights.shape[1]]
        )
        # A state that leaves zero has no size to measure against, so it must do so in a short step.
        born = (scales == 0) & (sizes > 0)
        per_scale = np.where(scales == 0, 0.0, 1 / np.maximum(scales, sizes))
        errors = {
            k: formulas.error_share(ages[: k + 1]) * float((gap * per_scale).max()) / tolerance
            for k, gap in zip(orders, gaps, strict=True)
        }
        # The differences of a smooth solution shrink with their order, and those of noise grow.
        ranked = [errors[k] for k in sorted(errors)]
        self.newton.heed(
            len(ranked) > 1 and ranked[-1] > max(ranked[-2], _NOISY * self._strictness())
        )
        if born.any() and h > self.tolerance * 1e-2 * self.course.first_looks[clock.piece]:
            clock.step = h / 10
            return False
        if not errors[orders[0]] <= 1:
            self._shrink(h, errors, orders[0])
            return False

        if self.keeps_accounts:
            earlier = np.einsum("k,kij->ij", base_weights, self.tallies[slots[:order]])
            self.tallies[clock.slots[-1]] = earlier + reach * workspace.tally(t, y)
        clock.slots.insert(0, clock.slots.pop())
        clock.past_steps = [h, *clock.past_steps][: KEPT - 1]
        clock.elapsed, clock.steps = elapsed, clock.steps + 1
        if len(ages) > 2:
            clock.activity = max(float((change * per_scale).max()), clock.activity / 3)
        self.sizes, self.peaks = sizes, np.maximum(self.peaks, sizes)
        self.floors = np.where(
            born, 1e3 * sizes, np.maximum(self.floors / 2, _DEEPEST * self.peaks)
        )
        self._plan(h, errors)
        return True

    def _leniency(self, h: float) -> float:
        """Just after a start or a jump, short steps follow a mixing that is over by the next output.

        Their errors fade with it, unless the reaction is quick enough to act on them first.
        """
        clock = self.clock
        fading = min(self.course.first_looks[clock.piece] / (4 * (clock.elapsed + h)), 10.0) ** 2
        unreacted = 0.25 / max(h * self.newton.memory.fastest, 1e-9)
        return max(1.0, min(fading, unreacted, 0.05 / self.tolerance))

    def _strictness(self) -> float:
        """Near a steady state, errors must be small beside the change too.

        Otherwise steps grow so long that they damp a faint instability, such as a Turing mode.
        """
        return min(1.0, max(100 * self.clock.activity, 1e-7, 1e-13 / self.tolerance))

    def _longest(self, order: int) -> float:
        """Where a state is too rare for the error test to see, steps must follow its growth."""
        followed = min(30 * (order + 1) * self.tolerance, 0.1) ** (1 / (order + 1))
        longest = 0.05 * self.course.end * (self.tolerance / 1e-4) ** (1 / 6)
        return min(longest, followed / max(self.newton.memory.rare_growth, 1e-300))

    def _plan(self, h: float, errors: dict[int, float]) -> None:
        clock = self.clock
        clock.steps_at_order += 1
        if clock.steps_at_order < 2 and len(clock.past_steps) > clock.order + 1:
            errors = {clock.order: errors[clock.order]}
        # Above order 2, a formula can keep alive an oscillation that should die, as in a current.
        # Its estimate is then hardly better than that of the order below.
        for k in sorted(errors):
            if k > 2 and errors[k] > _BETTER * errors.get(k - 1, np.inf):
                errors = {lower: error for lower, error in errors.items() if lower < k}
                break

        def factor(order: int, error: float) -> float:
            # Strictness only holds a step back. To shorten it would chase kinks and round-off.
            held = max(_factor(order, error / self._strictness()), 1.003)
            return min(_factor(order, error), held, max(self._longest(max(order, 1)) / h, 1))

        best = max(errors, key=lambda k: (min(factor(k, errors[k]), 1.5), -errors[k]))
        order = max(best, 1)
        growth = min(factor(best, errors[best]), _MAX_GROWTH[order])
        if order != clock.order:
            clock.order, clock.steps_at_order = order, 0
        clock.step = h if 1.003 < growth < 1.1 else h * growth

    def _shrink(self, h: float, errors: dict[int, float], order: int) -> None:
        clock = self.clock
        if not np.isfinite(errors[order]):
            clock.step = h / 4
            return
        best = max((k for k in errors if k <= order), key=lambda k: _factor(k, errors[k]))
        clock.order, clock.steps_at_order = max(best, 1), 0
        clock.step = h * min(0.9, max(_factor(best, errors[best]), 0.2 if best else 1e-4))

    def _check_progress(self) -> None:
        clock = self.clock
        clock.attempts += 1
        stuck = clock.step < max(1e-14 * clock.elapsed, 1e-200)
        if (
            stuck
            and (
                vanishing := self.floors < 1e-6 * self.peaks * (self.sizes < 1e-9 * self.peaks)
            ).any()
        ):
            # A state can reach zero in finite time, which no relative error can follow.
            self.floors[vanishing] = 1e-3 * self.peaks[vanishing]
            clock.step, stuck = 1e-12 * clock.elapsed, False
        if stuck or self.sizes.max() > _BLOWN:
            raise ComputationError(self._diagnosis())
        if clock.attempts % _REVIEW == 0:
            pace, clock.reviewed = (self.t - clock.reviewed) / _REVIEW, self.t
            if self.course.end - self.t > pace * _MAX_STEPS or clock.step < 1e-13 * self.t:
                raise ComputationError(
                    f"The run stalls at t = {self.t:.6g}, with steps of {pace:.1e}. The usual cause "
                    "is a rate that jumps as a state crosses a threshold: smooth it with tanh."
                )

    def _diagnosis(self) -> str:
        system, y = self.system, self.state()
        undefined = ~np.isfinite(system.evaluate(system.sources, self.t, y))
        growth = self.sizes / np.maximum(np.abs(system.start()).max(axis=0), 1e-6 * self.sizes)
        index = int(np.nan_to_num(growth).argmax())
        state, describe = system.states[index], system.problem.scope.centres.describe
        if self.sizes[index] > _BLOWN or (
            growth[index] > 10 and self.sizes[index] >= self.peaks[index]
        ):
            place = describe(np.abs(y[:, index]) >= self.sizes[index] * (1 - 1e-9))
            return f"The solution blows up at t = {self.t:.6g}: {state} has reached {self.sizes[index]:.3g} {place}."
        if undefined.any():
            index = int(undefined.any(axis=0).argmax())
            place = describe(undefined[:, index])
            return f"The equation for {system.states[index]} has no finite value {place}, at t = {self.t:.6g}."
        return (
            f"No step can pass t = {self.t:.6g}: a rate blows up or becomes undefined there. "
            "Look for a division by zero, or the root or logarithm of a negative number."
        )


def _factor(order: int, error: float) -> float:
    """By how much to scale a step whose error was this share of the tolerance."""
    return (0.5 / max(error, 1e-12)) ** (1 / (order + 1))
