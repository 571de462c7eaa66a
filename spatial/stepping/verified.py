"""Stepping whose error over the whole run is checked, not only the error of each step."""

from collections.abc import Callable, Mapping

import numpy as np

from odes.errors import ComputationError
from spatial.stepping.course import Course
from spatial.stepping.stepper import Stepper
from spatial.stepping.workspace import Workspace

# Ten times the tolerance gives about seven times the error, but now and then far less.
_GAP_PER_DECADE = 2.5
_TIGHTEST = 1e-13
_FADED = 1e-6  # A state below this share of its peak is judged against that share.


class VerifiedRun:
    """A stepper, and a looser twin beside it. Their gap estimates the stepper's error.

    When that exceeds the tolerance, the stepper becomes the twin, and a tighter one starts from
    t = 0. What was reported before has passed its own check, so it stands.
    """

    def __init__(
        self, workspace: Workspace, course: Course, tolerance: float, verify: bool
    ) -> None:
        self.course, self.tolerance = course, tolerance
        self.start = workspace.system.start()
        self.stepper = Stepper(workspace, course, min(tolerance / 10, 3e-4), self.start)
        self.twin = None
        if verify:
            self.twin = Stepper(workspace.twin(), course, 10 * self.stepper.tolerance, self.start)
            self.twin.keeps_accounts = False
        self.error = 0.0
        self.earlier_steps = 0

    @property
    def steps(self) -> int:
        running = (self.stepper, self.twin) if self.twin else (self.stepper,)
        return self.earlier_steps + sum(stepper.clock.steps for stepper in running)

    def advance(self, t: float, on_progress: Callable[[float], None] | None = None) -> np.ndarray:
        """The unknowns at time t, which is no earlier than the last one asked for."""
        while True:
            y = _reach(self.stepper, t, on_progress)
            if self.twin is None:
                return y
            error = self._estimate(self.twin, t, y)
            if error <= self.tolerance:
                self.error = max(self.error, error)
                return y
            self._tighten(self.twin, t, error)

    def checkpoint(self) -> dict[str, np.ndarray]:
        saved = {
            "progress": np.array([self.error, self.earlier_steps]),
            "signed": self.stepper.system.signed.copy(),
        }
        for role, stepper in (("stepper", self.stepper), ("twin", self.twin)):
            if stepper:
                saved[f"{role}.tolerance"] = np.array(stepper.tolerance)
                saved |= {f"{role}.{name}": array for name, array in stepper.checkpoint().items()}
        return saved

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self.error, self.earlier_steps = float(saved["progress"][0]), int(saved["progress"][1])
        self.stepper.system.signed[:] = saved["signed"]

        def restored(role: str, workspace: Workspace) -> Stepper:
            own = {name.removeprefix(role): saved[name] for name in saved if name.startswith(role)}
            stepper = Stepper(workspace, self.course, float(own["tolerance"]), self.start)
            stepper.restore(own)
            stepper.keeps_accounts &= role == "stepper."
            return stepper

        self.stepper = restored("stepper.", self.stepper.workspace)
        self.twin = self.twin and restored("twin.", self.twin.workspace)

    def _estimate(self, twin: Stepper, t: float, y: np.ndarray) -> float:
        try:
            gaps = np.abs(_reach(twin, t) - y)
        except ComputationError:
            return np.inf
        stepper = self.stepper
        sizes = np.abs(stepper.system.densities(t, y))
        shares = [
            gap.max() / max(size.max(), _FADED * peak, 1e-300)
            for gap, size, peak in zip(gaps.T, sizes.T, stepper.peaks, strict=True)
        ]
        return float(max(shares) / _GAP_PER_DECADE ** np.log10(twin.tolerance / stepper.tolerance))

    def _tighten(self, twin: Stepper, t: float, error: float) -> None:
        loose = self.stepper
        if loose.tolerance < 3 * _TIGHTEST:
            raise ComputationError(
                f"The tolerance cannot be met at t = {t:.6g}: runs with ever shorter steps still "
                "disagree there, as they do in chaos or beside a blow-up. End sooner, loosen "
                "time.tolerance, or set time.verify = false to accept one plausible trajectory."
            )
        factor = float(np.clip((0.3 * self.tolerance / error) ** 1.2, 1e-2, 1e-1))
        self.earlier_steps += twin.clock.steps
        tolerance = max(factor * loose.tolerance, _TIGHTEST)
        self.stepper, self.twin = Stepper(twin.workspace, self.course, tolerance, self.start), loose
        loose.keeps_accounts = False


def _reach(
    stepper: Stepper, t: float, on_progress: Callable[[float], None] | None = None
) -> np.ndarray:
    while stepper.t < t:
        stepper.step()
        if on_progress:
            on_progress(stepper.t)
    return stepper.at(t)
