"""Variable-order, variable-step backward differentiation, with local error control."""

import json
from dataclasses import asdict
from itertools import accumulate

import numpy as np

from spatial.stepping import failures, formulas
from spatial.stepping.conservation import lift_undershoots, restore_balance
from spatial.stepping.control import Clock, Control, Errors
from spatial.stepping.course import Course
from spatial.stepping.formulas import KEPT
from spatial.stepping.newton import Newton
from spatial.stepping.workspace import Workspace

_DEEPEST = 1e-60  # A state is followed down to this share of its peak, as it may come back.
_REVIEW, _MAX_STEPS = 5_000, 5_000_000
_ARRAYS = ("tallies", "sizes", "peaks", "floors")


class Stepper:
    """Each step's error in each state is held to `tolerance` times that state's largest value."""

    def __init__(
        self, workspace: Workspace, course: Course, tolerance: float, y: np.ndarray
    ) -> None:
        self.workspace, self.course, self.tolerance = workspace, course, tolerance
        self.system = workspace.system
        self.clock, self.newton = Clock(), Newton(workspace)
        self.control = Control(course, tolerance, self.clock, self.newton.memory)
        self.past = np.zeros((KEPT + 1, *y.shape))
        self.past[0] = workspace.pack(y)
        self.keeps_accounts = workspace.ledger is not None
        self.tallies = np.zeros(
            (KEPT + 1, *(workspace.ledger.shape if workspace.ledger else (0, 0)))
        )
        # By state: its largest value now and ever, and the least size that errors are held against.
        self.sizes = np.abs(y).max(axis=0)
        self.peaks, self.floors = self.sizes.copy(), np.zeros_like(self.sizes)

    @property
    def t(self) -> float:
        start, end, *_ = self.course.pieces[self.clock.piece]
        return end if self.clock.elapsed >= end - start else start + self.clock.elapsed

    def state(self) -> np.ndarray:
        return self.workspace.unpack(self.past[self.clock.slots[0]])

    def at(self, t: float) -> np.ndarray:
        """The unknowns at a time within the last step."""
        weights, slots = self._interpolation(t)
        y, unused, _ = self.workspace.spare
        self.workspace.combine(formulas.table(weights, weights), self.past, slots, y, unused)
        return lift_undershoots(self.workspace.unpack(y), self.system)

    def tally_at(self, t: float) -> np.ndarray:
        weights, slots = self._interpolation(t)
        return np.einsum("k,kij->ij", weights, self.tallies[slots])

    def step(self) -> None:
        """Take one step that passes the error test."""
        clock = self.clock
        start, end, *_ = self.course.pieces[clock.piece]
        if clock.elapsed >= end - start:
            clock.piece, clock.elapsed, clock.past_steps = clock.piece + 1, 0.0, []
            clock.order, clock.activity, clock.speed = 1, 1.0, 0.0
            self.newton.forget()
        with np.errstate(all="ignore"), self.workspace.paced():
            self._check_progress()
            while not self._attempt():
                self._check_progress()

    def checkpoint(self) -> dict[str, np.ndarray]:
        """All that the later steps depend on, with control volumes in the mesh's order."""
        numbers = json.dumps({"clock": asdict(self.clock), "newton": asdict(self.newton.memory)})
        saved = {name: getattr(self, name).copy() for name in _ARRAYS}
        saved |= {f"past.{slot}": self.workspace.unpack(y) for slot, y in enumerate(self.past)}
        return saved | {
            "numbers": np.array(numbers),
            "anchor": self.workspace.unpack(self.newton.anchor),
        }

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        numbers = json.loads(str(saved["numbers"]))
        vars(self.clock).update(numbers["clock"])
        for name in _ARRAYS:
            getattr(self, name)[...] = saved[name]
        for slot, y in enumerate(self.past):
            y[:] = self.workspace.pack(saved[f"past.{slot}"])
        self.newton.restore(numbers["newton"], self.workspace.pack(saved["anchor"]))

    def _interpolation(self, t: float) -> tuple[list[float], np.ndarray]:
        ages = list(accumulate([t - self.t, *self.clock.past_steps[: self.clock.order]]))
        return formulas.extrapolation(ages), np.array(self.clock.slots[: len(ages)])

    def _attempt(self) -> bool:
        clock, control, workspace = self.clock, self.control, self.workspace
        order = clock.order
        h, elapsed, t = self.course.fit(
            clock.piece, clock.elapsed, min(clock.step, control.longest(order))
        )
        ages = list(accumulate([h, *clock.past_steps]))
        slots = np.array(clock.slots[: len(ages)])
        weights, reach = formulas.corrector(ages[:order])
        y, base = self.past[clock.slots[-1]], workspace.spare[0]
        guess = formulas.extrapolation(ages[: order + 1])
        workspace.combine(formulas.table(guess, weights), self.past, slots[: order + 1], y, base)

        scales, allowed = np.maximum(self.sizes, self.floors), control.allowed(h)
        last = self.newton.solve(t, y, base, reach, allowed * control.strictness * scales)
        if last is None:
            clock.step = h / 3
            return False
        if h > 1.5 * control.longest(order):  # The solve has just found a quicker growth.
            return False
        if (growth := restore_balance(workspace, t, y, *last, reach)) is None:
            return False

        errors, change, sizes = self._measure(y, growth, ages, scales, allowed)
        self.newton.heed(control.is_noisy(errors))
        born = (scales == 0) & (sizes > 0)
        if born.any() and h > control.longest_birth():
            clock.step = h / 10
            return False
        if self.keeps_accounts:
            errors = self._tally(t, y, weights, reach, ages, errors)
        if not errors[min(order, len(ages) - 1)] <= 1:
            control.after_failure(h, errors)
            return False

        clock.slots.insert(0, clock.slots.pop())
        clock.past_steps = [h, *clock.past_steps][: KEPT - 1]
        clock.elapsed, clock.steps, clock.speed = elapsed, clock.steps + 1, change / h
        if len(ages) > 2:
            clock.activity = max(change, clock.activity / 3)
        self.sizes, self.peaks = sizes, np.maximum(self.peaks, sizes)
        self.floors = np.where(
            born, 1e3 * sizes, np.maximum(self.floors / 2, _DEEPEST * self.peaks)
        )
        control.after_success(h, errors)
        return True

    def _measure(
        self,
        y: np.ndarray,
        growth: np.ndarray,
        ages: list[float],
        scales: np.ndarray,
        allowed: float,
    ) -> tuple[Errors, float, np.ndarray]:
        """Balance the step. Returns its errors at three orders, its change, and the new sizes."""
        highest = min(len(ages) - 1, formulas.MAX_ORDER)
        orders = [min(max(self.clock.order + shift, 1), highest) for shift in (-1, 0, 1)]
        weights = formulas.table(*(formulas.extrapolation(ages[: k + 1]) for k in orders))
        slots = np.array(self.clock.slots[: weights.shape[1]])
        largest = self.workspace.measure(y, growth, weights, self.past, slots)
        sizes = largest[-1]
        per_scale = np.where(scales == 0, 0.0, 1 / np.maximum(scales, sizes))
        *gaps, change = np.fmin((largest[:-1] * per_scale).max(axis=1), np.inf).tolist()
        pairs = zip(orders, gaps, strict=True)
        return (
            {k: formulas.error_share(ages[: k + 1]) * gap / allowed for k, gap in pairs},
            change,
            sizes,
        )

    def _tally(
        self,
        t: float,
        y: np.ndarray,
        weights: list[float],
        reach: float,
        ages: list[float],
        errors: Errors,
    ) -> Errors:
        """Integrate the accounts by the step's own formula, and add their errors to the step's.

        That matters where an output changes by itself, as the rent does with a seasonal price.
        """
        clock, rates = self.clock, self.workspace.tally(t, y)
        past = self.tallies[clock.slots[: len(ages)]]
        tally = np.einsum("k,kij->ij", weights, past[: len(weights)]) + reach * rates
        self.tallies[clock.slots[-1]] = tally
        ledger = self.workspace.ledger
        if ledger is None or not ledger.timed:
            return errors
        if len(ages) == 1:  # With no past to compare with, the step must be too short to matter.
            return {
                0: max(errors[0], ages[0] / (self.tolerance * self.course.first_looks[clock.piece]))
            }
        whole = (0, ledger.timed)
        scales = np.abs(tally[whole]) + np.abs(rates[whole]) * self.course.first_looks[clock.piece]

        def error(order: int) -> float:
            foreseen = (
                formulas.extrapolation(ages[: order + 1]) @ past[: order + 1, 0, ledger.timed]
            )
            gap = float(np.nan_to_num(np.abs(tally[whole] - foreseen) / scales, posinf=0).max())
            return formulas.error_share(ages[: order + 1]) * gap / self.tolerance

        return {order: max(known, error(order)) for order, known in errors.items()}

    def _check_progress(self) -> None:
        clock = self.clock
        clock.attempts += 1
        if clock.step < max(1e-14 * clock.elapsed, 1e-200):
            # A state can reach zero in finite time, which no relative error can follow.
            vanishing = (self.sizes < 1e-9 * self.peaks) & (self.floors < 1e-6 * self.peaks)
            if not vanishing.any():
                raise failures.dead_end(self.system, self.t, self.state(), self.peaks)
            self.floors[vanishing], clock.step = 1e-3 * self.peaks[vanishing], 1e-12 * clock.elapsed
        if self.sizes.max() > failures.BLOWN:
            raise failures.dead_end(self.system, self.t, self.state(), self.peaks)
        if clock.attempts % _REVIEW == 0:
            pace, clock.reviewed = (self.t - clock.reviewed) / _REVIEW, self.t
            if self.course.end - self.t > pace * _MAX_STEPS:
                raise failures.stall(self.t, pace)
