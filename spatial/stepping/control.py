"""The choice of each step's length and order."""

from dataclasses import dataclass, field

import numpy as np

from spatial.stepping.course import Course
from spatial.stepping.formulas import KEPT
from spatial.stepping.newton import Memory

# A step's estimated errors, by the order of the formula, as shares of what is allowed.
# Order 0 stands for the first step of a piece, which can only be judged by its change.
Errors = dict[int, float]

_MAX_GROWTH = {1: 10.0, 2: 2.2, 3: 2.0, 4: 1.7, 5: 1.5}
_CREEP = 1.003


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
    activity: float = 1.0  # the relative change in a recent step
    speed: float = 0.0  # the last step's relative change in unit time
    steps: int = 0
    attempts: int = 0
    reviewed: float = 0.0  # the time at the last review of progress


@dataclass(frozen=True, eq=False)
class Control:
    course: Course
    tolerance: float
    clock: Clock
    seen: Memory

    @property
    def strictness(self) -> float:
        """Near a steady state, errors must be small beside the change too.

        Otherwise steps grow so long that they damp a faint instability, such as a Turing mode.
        """
        return min(1.0, max(100 * self.clock.activity, 1e-7, 1e-13 / self.tolerance))

    def allowed(self, h: float) -> float:
        """The tolerance for a step, which is looser just after a start or a jump.

        Short steps there follow a mixing that is over by the next output, and their errors fade
        with it. That holds as far as the change is quicker than the reaction could make it.
        """
        wait = self.course.first_looks[self.clock.piece]
        fading = min(wait / (4 * (self.clock.elapsed + h)), 10.0) ** 2
        leniency = min(fading, self.clock.speed / max(self.seen.fastest, 1e-300))
        return max(self.tolerance, min(self.tolerance * leniency, 0.05))

    def longest(self, order: int) -> float:
        """Where a state is too rare for the error test to see, steps must follow its growth."""
        followed = min(30 * (order + 1) * self.tolerance, 0.1) ** (1 / (order + 1))
        longest = 0.05 * self.course.end * (self.tolerance / 1e-4) ** (1 / 6)
        return min(longest, followed / max(self.seen.rare_growth, 1e-300))

    def longest_birth(self) -> float:
        """A state that leaves zero has no size to measure against, so does so in a short step."""
        return max(1e-2 * self.tolerance, 1e-11) * self.course.first_looks[self.clock.piece]

    def is_noisy(self, errors: Errors) -> bool:
        """The differences of a smooth solution shrink with their order, and those of noise grow."""
        ranked = [errors[order] for order in sorted(errors)]
        return len(ranked) > 1 and ranked[-1] > max(ranked[-2], 0.4 * self.strictness)

    def after_success(self, h: float, errors: Errors) -> None:
        clock = self.clock
        clock.steps_at_order += 1
        if clock.steps_at_order < 2 and len(clock.past_steps) > clock.order + 1:
            errors = {clock.order: errors[clock.order]}
        growths = {}
        for order in sorted(errors):
            # Above order 2, a formula can keep alive an oscillation that should die, as in a
            # current. Its estimate is then hardly better than that of the order below.
            if order > 2 and errors[order] > 0.65 * errors.get(order - 1, np.inf):
                break
            # Strictness only holds a step back. To shorten it would chase kinks and round-off.
            held = max(_factor(order, errors[order] / self.strictness), _CREEP)
            limit = max(self.longest(max(order, 1)) / h, 1)
            growths[order] = min(_factor(order, errors[order]), held, limit)
        best = max(growths, key=lambda order: (min(growths[order], 1.5), -errors[order]))
        if max(best, 1) != clock.order:
            clock.order, clock.steps_at_order = max(best, 1), 0
        growth = min(growths[best], _MAX_GROWTH[clock.order])
        clock.step = h if _CREEP < growth < 1.1 else h * growth

    def after_failure(self, h: float, errors: Errors) -> None:
        clock = self.clock
        factors = {k: _factor(k, error) for k, error in errors.items() if k <= clock.order}
        best = max(factors, key=factors.__getitem__)
        clock.order, clock.steps_at_order = max(best, 1), 0
        clock.step = h * min(0.9, max(0.2 if best else 1e-4, factors[best]))


def _factor(order: int, error: float) -> float:
    """By how much to scale a step that had this error."""
    return (0.5 / max(error, 1e-12)) ** (1 / (order + 1))
