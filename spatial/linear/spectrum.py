"""The mode that grows fastest, by the method that suits the linearisation."""

from dataclasses import replace

import numpy as np

from spatial.linear.balance import balanced
from spatial.linear.davidson import davidson
from spatial.linear.linearisation import Linearisation
from spatial.linear.mode import Mode, upright
from spatial.linear.perron import perron


def leading_mode(linear: Linearisation, tolerance: float = 1e-9) -> Mode:
    """The eigenvalue with the largest real part. Its shape is (control volumes, states)."""
    if not linear.size:
        return Mode(complex(-np.inf), np.zeros(linear.kept.shape), 0.0)
    if not linear.mixing:
        return _fastest_block(linear)
    if not linear.cooperative and len(groups := _groups(linear)) > 1:
        modes = [leading_mode(linear.within(group), tolerance) for group in groups]
        return max(modes, key=lambda mode: mode.rate.real)
    mode = _principal(linear, tolerance) if linear.cooperative else _general(linear, tolerance)
    return replace(mode, shape=linear.scatter(mode.shape))


def _fastest_block(linear: Linearisation) -> Mode:
    """Where nothing moves, each control volume has its own eigenvalues."""
    blocks = linear.blocks.copy()
    np.einsum("iss->is", blocks)[~linear.kept] = -1e3 * np.abs(blocks).max() - 1
    rates, vectors = np.linalg.eig(blocks)
    each, best = np.arange(len(rates)), rates.real.argmax(axis=1)
    rates, vectors = rates[each, best], vectors[each, :, best]
    top, error = rates[rates.real.argmax()], 1e-12 * linear.pace
    shape = np.zeros(linear.kept.shape)
    tied = rates.real >= top.real - error
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1)
    shape[tied] = (vectors / largest).real[tied]
    return Mode(complex(top.real, abs(top.imag)), shape * linear.kept, error)


def _groups(linear: Linearisation) -> list[np.ndarray]:
    """The sets of states that act on each other both ways. Each has its own eigenvalues."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(linear.couplings.any(axis=0), connection="strong")
    return [labels == label for label in range(count) if linear.kept[:, labels == label].any()]


def _general(linear: Linearisation, tolerance: float) -> Mode:
    if linear.drifts and (exact := linear.factorised() if linear.large else linear):
        states = np.asarray(linear.kept.any(axis=0))
        system, heights = balanced(linear.system, states, np.zeros(1))
        mode = davidson(replace(exact, system=system), min(tolerance, 1e-6))
        heights = linear.gather(heights[:, None])
        return replace(mode, shape=upright(mode.shape * np.exp(heights - heights.max())))
    mode = davidson(linear, tolerance)
    # Close to instability, many modes are neck and neck, and a rough search may miss the first.
    doubtful = mode.error > tolerance * abs(mode.rate) or abs(mode.rate.real) < 0.01 * linear.pace
    if doubtful and (exact := linear.factorised()):
        return davidson(exact, min(tolerance, 1e-6))
    return mode


def _principal(linear: Linearisation, tolerance: float) -> Mode:
    if linear.large and not linear.drifts:
        mode = davidson(linear, tolerance)
        # No other eigenvector has one sign throughout.
        converged = mode.error <= max(tolerance * abs(mode.rate), 10 * linear.noise)
        if converged and mode.shape.min() > -np.sqrt(tolerance):
            return replace(mode, shape=np.maximum(mode.shape, 0))
    mode = perron(linear.matrix, max(1e-12 * linear.pace, linear.noise))
    if linear.stiff:
        polished = davidson(linear, min(tolerance, 1e-9), start=mode.shape)
        if abs(polished.rate - mode.rate) <= mode.error and polished.error < mode.error:
            return replace(polished, shape=upright(np.abs(polished.shape)))
    return mode
