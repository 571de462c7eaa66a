"""Motion along surfaces that attract from both sides (Filippov 1960).

A harvest that stops below a threshold holds the stock at that threshold. In the limit of fast
switching, each side's equations apply for the share of the time that keeps it there.
"""

import numpy as np


def blend(corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`corners` has one leading axis, (below, above), for each share of time spent above."""
    for share in shares:
        corners = corners[0] + share * (corners[1] - corners[0])
    return corners


def sliding_shares(velocities: np.ndarray) -> np.ndarray:
    """The shares at which no gap changes, given each gap's velocity in each corner."""
    count = velocities.shape[-1]
    if count == 1:
        below, above = velocities
        return below / (below - above) if below != above else np.zeros(1)
    if not np.isfinite(velocities).all():
        return np.full(count, np.nan)
    shares = np.full(count, 0.5)
    for _ in range(20):
        drift = blend(velocities, shares)
        effects = np.column_stack(
            [blend(velocities, shares + unit) - drift for unit in np.eye(count)]
        )
        # Each gap in its own units; least squares, because two surfaces may be one.
        units = np.abs(effects).max(axis=1).clip(1e-300)
        change = np.linalg.lstsq(effects / units[:, None], drift / units, rcond=1e-10)[0]
        shares -= change
        if not np.abs(change).max() > 1e-13:
            break
    return shares
