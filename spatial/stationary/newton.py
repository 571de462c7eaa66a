"""Newton's method for rates(y) = 0, with Krylov solves where the mesh is large."""

import numpy as np

from spatial.linear.linearisation import Linearisation, Solve
from spatial.stationary.laws import Laws
from spatial.stepping import Workspace
from spatial.system import System

ACCURACY = 1e-10  # As a share of each state's scale.
_GONE = 1e-9
_MAX_ITERATIONS, _KRYLOV = 80, 40
_LINEAR = 1e-3  # Steps below this may shrink slowly, as they do towards a double root.


def find_root(
    workspace: Workspace, y: np.ndarray, scales: np.ndarray, laws: Laws, near: float | None
) -> np.ndarray | None:
    """A steady state that is not negative, or None.

    With `near`, only one within that share of the `scales`, around which the rates are almost
    linear as far out as y. Time would then lead there too, if the state is stable.
    """
    system = workspace.system
    floor = np.where(system.signed, -np.inf, 0.0)
    previous, fresh, setbacks = np.inf, True, 0
    for count in range(_MAX_ITERATIONS):
        rates = system.rates(0.0, y)
        if not rates.any():
            return y
        if not np.isfinite(rates).all():
            return None
        linear = Linearisation.at(workspace, y, scales)
        # A slight shift leaves alone whatever the equations leave open.
        shift = 1e-9 * linear.pace
        if fresh or linear.large:
            rough = linear.resolvent(max(shift, linear.noise))
        accuracy = float(np.clip(max(previous, ACCURACY / previous / 3), 1e-5, 3e-2))
        if near is None and previous > 0.02 and not setbacks:  # Far out, the direction will do.
            change = linear.scatter(rough(linear.gather(rates)))
        else:
            solution = _krylov(linear, shift, rough, linear.gather(rates), accuracy)
            if solution is None and (exact := linear.factorised()):
                workspace = Workspace(system)
                rough = exact.resolvent(max(shift, linear.noise))
                solution = _krylov(exact, shift, rough, linear.gather(rates), accuracy)
            if solution is None:
                return None
            change = linear.scatter(solution)
        step = float((largest(change) / scales).max())
        if not np.isfinite(step):
            return None
        if near is not None and step > (max(0.3 * previous, _LINEAR) if count else near):
            return None
        if step < 1e-7 and step > 0.45 * previous:  # Rounding, or a double root, has the last word.
            left = step / (1 - step / previous) if step < previous else step
            return _tidy(system, y, np.clip(5 * left, _GONE, 1e-5) * scales)
        setbacks += step >= previous
        if setbacks > (2 if near else 12):
            return None
        y = laws.restore(np.maximum(y + change * min(1, 0.5 / max(step, 0.5)), floor))
        if step * min(max(step / previous, accuracy), 1) <= ACCURACY and previous <= 0.02:
            # With fast movement, ripples too small to matter would still show in the residual.
            if linear.large and step * accuracy * linear.mixing > 1e-8 * linear.pace:
                ripples = linear.gather(system.rates(0.0, y))
                if (smoothing := _krylov(linear, shift, rough, ripples, 1e-2)) is not None:
                    y = laws.restore(np.maximum(y + linear.scatter(smoothing), floor))
            return _tidy(system, y, _GONE * scales)
        previous, fresh = max(step, 1e-300), step > 0.03 or step > 0.1 * previous
    return None


def largest(values: np.ndarray) -> np.ndarray:
    """Each state's greatest magnitude."""
    return np.abs(values.T, order="C").max(axis=1)


def _krylov(
    linear: Linearisation, shift: float, rough: Solve, rates: np.ndarray, accuracy: float
) -> np.ndarray | None:
    """Solve (shift - J) x = rates by GMRES. Preconditioning first makes `accuracy` one of x itself.

    SciPy's would spend another multigrid cycle on a check that Newton's method makes anyway.
    """
    scales = linear.gather(linear.scales)
    first = rough(rates) / scales
    length = float(np.linalg.norm(first))
    if not 0 < length < np.inf:
        return None if length else first
    basis, hessenberg = np.empty((_KRYLOV + 1, linear.size)), np.zeros((_KRYLOV + 1, _KRYLOV))
    basis[0], target = first / length, np.eye(_KRYLOV + 1)[0]
    for k in range(1, _KRYLOV + 1):
        x = basis[k - 1] * scales
        image = rough(shift * x - linear.apply(x)) / scales
        hessenberg[:k, k - 1] = overlaps = basis[:k] @ image
        image -= overlaps @ basis[:k]
        hessenberg[k, k - 1] = rest = np.linalg.norm(image)
        if not np.isfinite(rest):
            return None
        mixture = np.linalg.lstsq(hessenberg[: k + 1, :k], target[: k + 1])[0]
        if not rest or np.linalg.norm(hessenberg[:, :k] @ mixture - target) <= accuracy:
            return length * scales * (mixture @ basis[:k])
        basis[k] = image / rest
    return None


def _tidy(system: System, y: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """Make zero what has died out in a body of water, if nothing there would bring it back."""
    bodies = system.mesh.bodies

    def anywhere(mask: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(bodies, column) > 0 for column in mask.T])[bodies]

    gone = ~anywhere(np.abs(y) > traces)
    if gone.any():
        gone &= ~anywhere(system.rates(0.0, y * ~gone) != 0)
    return y * ~gone
