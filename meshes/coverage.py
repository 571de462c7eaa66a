"""How much of each control volume lies in a region that is known only as a test on points.

Random probes find the control volumes near the region's edge. Those are cut into simplices, which
are halved until the edge is flat in each; bisection along their sides then says where it lies.
"""

from collections.abc import Callable, Iterator

import numpy as np

from meshes.mesh import Mesh
from meshes.simplices import dot, edges_of, measures

Inside = Callable[[np.ndarray, np.ndarray], np.ndarray]

_PROBES = 2**17  # spread over the habitat, and again over the sides of the simplices
_FLATNESS = 2e-5  # how far an edge may bulge and count as flat, in cell widths
_INSET = 1e-9  # keeps probes off the faces, where the answer hangs on round-off
_BISECTIONS = 28
_MAX_ROUNDS = 48
_MAX_SIMPLICES = 200_000  # in one round; a long curved edge is then measured less finely
_BATCH = 2**18  # points in one call


def shares(mesh: Mesh, inside: Inside) -> np.ndarray:
    """The share of each control volume where `inside(points, owners)` is true."""
    at_centre = _ask(inside, mesh.centres, np.arange(mesh.size))
    result = at_centre.astype(float)
    suspect = np.zeros(mesh.size, bool)
    for points, owners in _probes(mesh):
        suspect[owners[_ask(inside, points, owners) != at_centre[owners]]] = True
    i, j = mesh.faces.pairs.T
    suspect[mesh.faces.pairs[at_centre[i] != at_centre[j]]] = True

    # Follow the edge from each cut control volume to the next: the probes may have missed a strip.
    done, density = np.zeros(mesh.size, bool), 0
    while suspect.any():
        corners, owners = mesh.geometry.simplices(suspect)
        density = density or int(np.clip(_PROBES / corners[..., 0].size, 4, 4096))
        covered, bare = _measure(corners, owners, inside, density, mesh.size)
        result[suspect] = covered[suspect] / (covered + bare)[suspect]
        done |= suspect
        cut = suspect & (result != at_centre)
        suspect[mesh.faces.pairs[cut[i] | cut[j]]] = True
        suspect &= ~done
    return result


def _probes(mesh: Mesh) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    yield mesh.geometry.scatter(max(1, _PROBES // mesh.size), np.random.default_rng(0))
    if mesh.elements is None:  # an edge may pass between the outermost centres and the shore
        coastal = np.bincount(mesh.shore.owners, minlength=mesh.size) > 0
        corners, owners = mesh.geometry.simplices(coastal)
        yield _inset(corners).reshape(-1, mesh.dimension), owners.repeat(corners.shape[1])


def _inset(corners: np.ndarray) -> np.ndarray:
    return corners + _INSET * (corners.mean(axis=1, keepdims=True) - corners)


def _ask(inside: Inside, points: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """The test on points (owners, ..., dimension)."""
    flat = points.reshape(-1, points.shape[-1])
    owners = owners.repeat(len(flat) // max(len(owners), 1))
    answers = np.empty(len(flat), bool)
    for start in range(0, len(flat), _BATCH):
        part = slice(start, start + _BATCH)
        answers[part] = inside(flat[part], owners[part])
    return answers.reshape(points.shape[:-1])


def _measure(
    corners: np.ndarray, owners: np.ndarray, inside: Inside, density: int, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """The measure inside the region and outside it, for each owner."""
    order = corners.shape[1] - 1
    volumes = measures(corners)
    whole = np.bincount(owners, volumes, size)
    corners = _inset(corners)
    covered, bare = np.zeros(size), np.zeros(size)
    allowance = 4 * _MAX_SIMPLICES
    for turn in range(_MAX_ROUNDS):
        widths = (volumes / whole[owners]) ** (1 / order)
        samples = max(4, density >> max(0, turn // order - 1))
        step = max(1, _BATCH // (samples * order))
        batches = [slice(start, start + step) for start in range(0, len(owners), step)]
        parts = [_examine(corners[b], owners[b], widths[b], inside, samples) for b in batches]
        share, side, where = map(np.concatenate, zip(*parts, strict=True))
        split = side >= 0
        allowance -= 2 * split.sum()
        if turn == _MAX_ROUNDS - 1 or allowance < 0 or 2 * split.sum() > _MAX_SIMPLICES:
            split[:] = False
        np.add.at(covered, owners[~split], (volumes * share)[~split])
        np.add.at(bare, owners[~split], (volumes * (1 - share))[~split])
        if not split.any():
            break
        corners = _halve(corners[split], side[split], where[split])
        volumes = np.r_[(volumes * (1 - where))[split], (volumes * where)[split]]
        owners = np.tile(owners[split], 2)
    return covered, bare


def _examine(
    corners: np.ndarray, owners: np.ndarray, widths: np.ndarray, inside: Inside, samples: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each simplex's share; the side to split if that is in doubt, or -1; and how far along."""
    count, rows = corners.shape[1], np.arange(len(owners))
    sides = edges_of(count)
    ticks = np.linspace(0, 1, samples + 1)
    unit = np.eye(count)
    on_sides = unit[sides[:, :1]] * (1 - ticks[1:-1, None]) + unit[sides[:, 1:]] * ticks[1:-1, None]
    within = np.random.default_rng(0).dirichlet(np.ones(count), samples)
    stencil = np.concatenate([unit, within, on_sides.reshape(-1, count)])
    answers = _ask(inside, stencil @ corners, owners)
    at_corners, at_random, between = np.split(answers, [count, count + samples], axis=1)
    between = between.reshape(len(rows), len(sides), -1)
    along = np.dstack([at_corners[:, sides[:, 0]], between, at_corners[:, sides[:, 1]]])
    changes = along[..., 1:] != along[..., :-1]
    crossings = changes.sum(axis=2)

    share = at_corners[:, 0].astype(float)
    mixed = at_corners.any(axis=1) & ~at_corners.all(axis=1)
    recrossed = (crossings > 1).any(axis=1)
    unseen = recrossed | (~mixed & (at_random != at_corners[:, :1]).any(axis=1))
    share[unseen] = at_random[unseen].mean(axis=1)
    doubtful = unseen.copy()
    if (cut := mixed & ~recrossed).any():
        bracket = changes[cut].argmax(axis=2) / samples
        reach = _bisect(corners[cut], owners[cut], at_corners[cut], bracket, 1 / samples, inside)
        share[cut] = _flat_share(at_corners[cut], reach)
        margin = np.minimum(_FLATNESS / widths[cut], 1)
        doubtful[cut] = ~_is_flat(corners[cut], owners[cut], at_corners[cut], reach, margin, inside)

    # Split a side inside the strip that crosses it, and otherwise halve the longest side.
    vectors = corners[:, sides[:, 1]] - corners[:, sides[:, 0]]
    side = (dot(vectors, vectors) * ((crossings > 1) | ~recrossed[:, None])).argmax(axis=1)
    strip = changes[rows, side].cumsum(axis=1) == 1
    where = np.where(recrossed, strip @ ticks[1:] / strip.sum(axis=1).clip(1), 0.5)
    return share, np.where(doubtful & (widths > _FLATNESS), side, -1), where


def _bisect(
    corners: np.ndarray,
    owners: np.ndarray,
    states: np.ndarray,
    bracket: np.ndarray,
    step: float,
    inside: Inside,
) -> np.ndarray:
    """reach[k, i, j]: how far from corner i towards corner j the edge lies, if between them."""
    sides = edges_of(corners.shape[1])
    rows, crossed = np.nonzero(states[:, sides[:, 0]] != states[:, sides[:, 1]])
    i, j = sides[crossed].T
    start, vector = corners[rows, i], corners[rows, j] - corners[rows, i]
    low, state, owners = bracket[rows, crossed], states[rows, i], owners[rows]
    while step > 0.5**_BISECTIONS:
        step /= 2
        low += step * (_ask(inside, start + (low + step)[:, None] * vector, owners) == state)
    reach = np.zeros((*states.shape, states.shape[1]))
    reach[rows, i, j] = low + step / 2
    reach[rows, j, i] = 1 - reach[rows, i, j]
    return reach


def _flat_share(states: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The share on the inner side of a flat edge."""
    count, inner = states.shape[1], states.sum(axis=1)
    rows = np.arange(len(states))
    order = np.argsort(~states, axis=1, kind="stable")  # the inner corners first

    def tip(corner: np.ndarray) -> np.ndarray:
        return (reach[rows, corner] + np.eye(count)[corner]).prod(axis=1)

    share = np.where(inner == 1, tip(order[:, 0]), 1 - tip(order[:, -1]))
    if count == 4:  # two corners on each side leave a wedge, which is three tetrahedra
        ac, ad, bc, bd = (reach[rows, order[:, i], order[:, j]] for i in (0, 1) for j in (2, 3))
        share = np.where(inner == 2, ac * ad + (1 - ac) * ad * bc + (1 - ad) * bc * bd, share)
    return share


def _is_flat(
    corners: np.ndarray,
    owners: np.ndarray,
    states: np.ndarray,
    reach: np.ndarray,
    margin: np.ndarray,
    inside: Inside,
) -> np.ndarray:
    """Whether the edge passes within a margin of the middle of its crossings."""
    middle = reach.sum(axis=1)
    middle /= middle.sum(axis=1, keepdims=True)
    poles = np.stack([states, ~states], axis=1)
    poles = poles / poles.sum(axis=2, keepdims=True)
    probes = middle[:, None] + margin[:, None, None] * (poles - middle[:, None])
    answers = _ask(inside, probes @ corners, owners)
    return answers[:, 0] & ~answers[:, 1]


def _halve(corners: np.ndarray, side: np.ndarray, where: np.ndarray) -> np.ndarray:
    rows = np.arange(len(corners))
    i, j = edges_of(corners.shape[1])[side].T
    new = corners[rows, i] + where[:, None] * (corners[rows, j] - corners[rows, i])
    halves = np.concatenate([corners, corners])
    halves[rows, i] = halves[rows + len(rows), j] = new
    return halves
