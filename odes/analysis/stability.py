"""Eigenvalues, and what they say of an equilibrium.

A real part counts as zero only if errors of the size of rounding could change its sign. That is
tried out, entry by entry, so a slow mode beside fast ones is not mistaken for a neutral one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq, fmpq_mat

from odes.analysis.rounding import EPSILON
from odes.analysis.system import System

ROUNDING = 16 * EPSILON


@dataclass(frozen=True)
class Linearisation:
    """The Jacobian, a bound on the error of each entry, and what follows from them."""

    matrix: np.ndarray
    uncertainty: np.ndarray
    eigenvalues: np.ndarray
    stability: str
    kind: str


def classify(system: System, x: np.ndarray, exact: bool = True) -> Linearisation:
    """Judge a root of the rates. Unless it is `exact`, the error of the root itself counts too."""
    probes = _probes(x)
    matrix = system.derivatives.evaluate(x).reshape(len(x), -1)
    if not np.isfinite(matrix).all() or (system.sides(probes) != system.sides(x)).any():
        around = system.derivatives.evaluate(probes).reshape(len(probes), len(x), -1)
        with np.errstate(invalid="ignore"):
            spread = np.ptp(around, axis=0)
        if not (spread <= 1e-7 * system.jacobian_sizes(probes).max(axis=0) + 1e-20).all():
            stability = _at_corner(system, x, probes)
            return Linearisation(matrix, spread, np.empty(0, complex), stability, "non-smooth")
        matrix, uncertainty = around[0], spread + ROUNDING * system.jacobian_sizes(probes[0])
    else:
        uncertainty = ROUNDING * system.jacobian_sizes(x)
        if not exact:
            uncertainty += _spread_over_root(system, x, matrix)
    eigenvalues = spectrum(matrix, uncertainty)
    return Linearisation(matrix, uncertainty, eigenvalues, verdict(eigenvalues), _kind(eigenvalues))


def spectrum(matrix: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """Eigenvalues, largest real part first, with each part that is lost in the noise set to 0."""
    solve: Callable[[np.ndarray], np.ndarray] = np.linalg.eigvals
    values = solve(matrix).astype(complex)
    if abs(values.real).min() < 1e-7 * abs(values).max():
        # Floating point would blur the small eigenvalues by the rounding of the large.
        solve = _exact_eigenvalues
        values = solve(matrix)
    noise = np.zeros(len(values), complex)
    for other in shaken(matrix, uncertainty):
        gaps = solve(other)[None, :] - values[:, None]
        gap = gaps[np.arange(len(values)), abs(gaps).argmin(axis=1)]
        noise = np.fmax(noise.real, abs(gap.real)) + 1j * np.fmax(noise.imag, abs(gap))
    real = np.where(abs(values.real) <= noise.real, 0, values.real)
    imaginary = np.where(abs(values.imag) <= noise.imag, 0, values.imag)
    return (real + 1j * imaginary)[np.lexsort((-imaginary, -real))]


def shaken(matrix: np.ndarray, uncertainty: np.ndarray) -> Iterator[np.ndarray]:
    """Matrices that this one might as well be."""
    for shake in np.random.default_rng(0).uniform(-2, 2, (4, *matrix.shape)):
        yield from (matrix + shake * uncertainty, matrix - shake * uncertainty)


def coupled_groups(linked: np.ndarray) -> list[np.ndarray]:
    """The sets of states that all act on each other. Each set has eigenvalues of its own."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(linked, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def as_fractions(matrix: np.ndarray) -> fmpq_mat:
    return fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in row] for row in matrix])


def verdict(eigenvalues: np.ndarray) -> str:
    largest = eigenvalues.real.max()
    return "unstable" if largest > 0 else "stable" if largest < 0 else "marginal"


def _kind(eigenvalues: np.ndarray) -> str:
    real = eigenvalues.real
    if (real == 0).any():
        return "centre" if (eigenvalues != 0).all() and (real <= 0).all() else "non-hyperbolic"
    turning = eigenvalues.imag.any()
    if real.min() < 0 < real.max():
        return "saddle-focus" if turning else "saddle"
    return "focus" if turning else "node"


def _exact_eigenvalues(matrix: np.ndarray) -> np.ndarray:
    roots: list = as_fractions(matrix).charpoly().complex_roots()
    return np.array([complex(root) for root, times in roots for _ in range(times)])


def _probes(x: np.ndarray) -> np.ndarray:
    """Points inside the orthant, in many directions from x, as close as can be told apart."""
    random = np.random.default_rng(0)
    shape = (16 * len(x), len(x))
    traces = 10 ** (random.uniform(-60, -50, (shape[0], 1)) + random.uniform(-6, 6, shape))
    return np.where(x > 0, x * (1 + 1e-11 * random.normal(size=shape)), traces)


def _spread_over_root(system: System, x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """How far the Jacobian varies among the points that are roots as far as floats can tell."""
    sizes = system.sizes(x)
    sizes[sizes == 0] = 1
    _, strengths, directions = np.linalg.svd(matrix * x / sizes[:, None])
    slack = 4 * (system.error(x) + ROUNDING) / np.maximum(strengths, 1e-30)
    shifted = x * (1 + np.minimum(slack, 1e-4)[:, None] * directions)
    return np.nan_to_num(abs(system.jacobian(shifted) - matrix)).max(axis=0)


def _at_corner(system: System, x: np.ndarray, probes: np.ndarray) -> str:
    """What can be said where the rates have no derivative: marginal, unless the flow is plain."""
    rates = system.residual(probes)
    for index in np.flatnonzero(x == 0):
        along = np.where((x == 0) & (np.arange(len(x)) != index), 0, probes)
        flow = system.residual(along)
        if (flow[:, index] > 0).all() and (flow[along == 0] == 0).all():
            return "unstable"
    if len(x) == 1:
        outward = rates[:, 0] * (probes - x)[:, 0]
        return "unstable" if (outward > 0).any() else "stable" if all(outward < 0) else "marginal"
    around = system.jacobian(probes)
    if len(x) == 2 and x.all() and np.isfinite(around).all() and _continuous(system, probes):
        # In the plane, continuous pieces that all attract, or all repel, do so together.
        verdicts = {verdict(spectrum(matrix, ROUNDING * abs(matrix))) for matrix in around}
        if len(verdicts) == 1:
            return verdicts.pop()
    return "marginal"


def _continuous(system: System, probes: np.ndarray) -> bool:
    return bool((system.error(probes) < 1e-8).all())
