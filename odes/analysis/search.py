"""Roots by Newton's method from many starts at once, for what elimination cannot do.

Steps are relative, so a state keeps its sign and its units do not matter, and a state that starts
at zero stays there: each start searches one face of the orthant.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from odes.analysis.polynomials import Face
from odes.analysis.system import System
from odes.errors import ModelWarning

ROOT = 2e-14  # the largest relative residual of a root: about a hundred roundings
FULL_FACES = 20  # More faces than this share out the starts.
ROUNDS = 4


def search(
    system: System, faces: Sequence[Face], known: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The isolated roots found on these faces, and samples of any that are not isolated."""
    random = np.random.default_rng(0)
    count = max(24, min(count, count * FULL_FACES // len(faces)))
    masks = np.repeat(np.array(faces), count, axis=0)
    starts = scatter(system, masks.shape, random)
    isolated = samples = np.empty((0, masks.shape[1]))
    for attempt in range(ROUNDS):
        roots = newton(system, starts * masks)
        alone, joined = _sort_out(system, roots[system.error(roots) <= ROOT])
        before = len(isolated)
        isolated = _distinct(system, np.vstack([isolated, alone]))
        samples = np.vstack([samples, joined])
        if attempt and len(isolated) == before:
            break
        starts = _near(np.vstack([known, isolated]), scatter(system, masks.shape, random), random)
    else:
        warnings.warn(
            "The search was still finding new solutions when it stopped, so expect more.",
            ModelWarning,
            stacklevel=2,
        )
    return isolated, samples


def scatter(system: System, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Starts of every size, and more of the sizes that the parameters suggest."""
    count, width = shape
    hints = np.array([1.0, *(abs(value) for value in system.values.values() if value)])
    decades = [
        random.uniform(-9, 11, shape),
        random.uniform(-7, 10, (count, 1)) + random.normal(0, 0.7, shape),
        np.log10(random.choice(hints, shape)) + random.normal(0, 0.7, shape),
        random.uniform(-2, 3, shape),
    ]
    return 10 ** np.choose(random.integers(len(decades), size=(count, 1)), decades)


def newton(system: System, starts: np.ndarray, per_capita: bool = True) -> np.ndarray:
    """Where Gauss-Newton steps lead from each start: not always to a root.

    Rates per head are nearly linear in most models, so every other start begins with those.
    """
    x = starts.copy()
    active = np.arange(len(x))
    reach, previous = np.full(x.shape, 4.0), np.zeros(x.shape)
    diagonal = np.arange(min(len(system.expressions), len(system.unknowns)))
    for iteration in range(100):
        matrix, residual = _linearised(system, x[active])
        if per_capita and iteration < 50:
            by_head = residual[:, diagonal] * (active % 2)[:, None] * (x[active][:, diagonal] > 0)
            matrix[:, diagonal, diagonal] -= by_head
        step = _least_squares(matrix, -residual) * (x[active] > 0)
        move = np.clip(np.log(np.maximum(1 + step, 1e-9)), -reach, reach)
        # Shortening a step that turns back makes a cycle of overshoots into a bisection.
        turned = (move * previous < 0) & (abs(move) > 0.5 * abs(previous)) & (abs(previous) > 1e-4)
        reach = np.where(turned, 0.5 * abs(previous), np.minimum(1.3 * reach, 4))
        move = np.clip(move, -reach, reach)
        moved = x[active] * np.exp(move)
        # A step out of the formulas' domain is tried again, shorter.
        defined = np.isfinite(system.residual(moved)).all(axis=1)
        reach[~defined] = 0.3 * abs(move[~defined]).max(axis=1, keepdims=True, initial=0)
        x[active[defined]] = moved[defined]
        lost = ((moved > 1e25) | (moved > 0) & (moved < 1e-30)).any(axis=1)
        going = (abs(move).max(axis=1) > 1e-15) & (abs(residual).max(axis=1) > ROOT / 50) & ~lost
        active, reach, previous = active[going], reach[going], move[going]
        if not len(active):
            break
    return x


def free_directions(system: System, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each root, how many relative changes leave it one to first order, and the freest."""
    matrix = _linearised(system, x)[0]
    pinned = np.eye(x.shape[1]) * (x == 0)[:, None, :]
    _, strengths, directions = np.linalg.svd(np.concatenate([matrix, pinned], axis=1))
    freest = directions[:, -1]
    return (strengths < 1e-8).sum(axis=1), freest / abs(freest).max(axis=1, keepdims=True)


def _linearised(system: System, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sizes = system.sizes(x)
    sizes[sizes == 0] = 1
    with np.errstate(all="ignore"):
        matrix = system.jacobian(x) * x[:, None, :] / sizes[:, :, None]
        residual = system.residual(x) / sizes
    return np.nan_to_num(matrix, posinf=0, neginf=0), np.nan_to_num(residual, posinf=0, neginf=0)


def _least_squares(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The shortest best solutions. A slightly damped QR is much quicker than a stack of SVDs."""
    count, _, width = matrix.shape
    damping = np.broadcast_to(1e-12 * np.eye(width, width + 1), (count, width, width + 1))
    stacked = np.concatenate([np.concatenate([matrix, target[..., None]], axis=2), damping], axis=1)
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[:, :width]
    solution = np.zeros((count, width))
    with np.errstate(all="ignore"):
        for row in reversed(range(width)):
            rest = (triangle[:, row, :width] * solution).sum(axis=1)
            solution[:, row] = (triangle[:, row, width] - rest) / triangle[:, row, row]
    return np.nan_to_num(solution)


def _sort_out(system: System, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split the isolated roots from those on a continuum, and drop what only looks like a root."""
    freedom, direction = free_directions(system, roots)
    singular, direction = roots[freedom > 0], direction[freedom > 0]
    # A residual that fades towards zero or infinity passes for a root all the way there, but
    # not far in the other direction.
    piece = system.held(system.sides(singular))
    fading = np.zeros(len(singular), bool)
    for way in (direction, -direction):
        near, far = (piece.error(singular * np.exp(way * by)) < 1e-10 for by in (7, -60))
        fading |= near & ~far
    singular, direction = singular[~fading], direction[~fading]
    joined = np.zeros(len(singular), bool)
    for way in (direction, -direction):
        joined |= _slides(system, singular, 0.01 * way) & _slides(system, singular, 0.003 * way)
    return np.vstack([roots[freedom == 0], singular[~joined]]), singular[joined]


def _slides(system: System, roots: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Whether there is another root about that relative change away."""
    starts = roots * np.exp(change)
    landed = newton(system, starts, per_capita=False)
    stayed = abs(landed - starts) <= 0.2 * abs(change).max(initial=0) * starts
    return (system.error(landed) <= ROOT) & stayed.all(axis=1)


def _distinct(system: System, roots: np.ndarray) -> np.ndarray:
    """Two roots are one if the residual cannot be told from zero between them."""
    kept = []
    while len(roots):
        first, roots = roots[0], roots[1:]
        same = (abs(roots - first) <= 1e-3 * first).all(axis=1)
        for share in (0.3, 0.5):
            same[same] = system.error(first + share * (roots[same] - first)) <= 2 * ROOT
        kept.append(first)
        roots = roots[~same]
    return np.array(kept).reshape(len(kept), roots.shape[1])


def _near(roots: np.ndarray, spare: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Starts beside and between known roots, where a close twin or a saddle would be."""
    if not len(roots):
        return spare
    a, b = roots[random.integers(len(roots), size=(2, len(spare)))]
    share = random.random((len(spare), 1)) * random.integers(2, size=(len(spare), 1))
    blend = a + share * (b - a)
    noise = random.normal(size=spare.shape) * 10 ** random.uniform(-3, 0.5, (len(spare), 1))
    return np.where(blend > 0, blend * np.exp(noise), spare)
