"""Values such as 1e50, which simulators write in place of a result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

WILD_SIZE = 1e9
WILD_JUMP = 1e6
NEVER_REAL = 1e20


def wild(y: Array) -> NDArray[np.bool_]:
    """(n, k) which values are a simulator's way to say "no result", such as 1e50 or -9.9e37.

    They are huge, and stand apart from the column's other sizes by a jump that no output that
    merely spans many decades has. Huge values that vary, but by less than three decades, are a
    real regime, such as the resistance of an open switch.
    """
    size = np.abs(y)
    if len(y) < 2 or size.max(initial=0) < WILD_SIZE:
        return np.zeros(y.shape, dtype=bool)
    ordered = np.sort(size, axis=0)
    below, above = ordered[:-1], ordered[1:]
    # Rounding residue such as 1e-17 times the usual size is no evidence of a jump.
    many_below = np.arange(1, len(y))[:, None] >= len(y) / 2
    jump = np.where(many_below, above / WILD_JUMP > below, above / 1e20 > below)
    first: NDArray[Any] = np.where(jump & (below > 0) & (above >= WILD_SIZE), above, np.inf)
    least, most = first.min(axis=0), ordered[-1]
    regime = (most / 1.001 > least) & (most / 1000 < least) & (most < NEVER_REAL)
    return np.asarray((size >= least) & ~regime)


def tamed(y: Array) -> Array:
    """Outputs (n, k) with each wild value moved to the nearest end of the others' range."""
    outliers = wild(y)
    if not outliers.any():
        return y
    ordinary = np.where(outliers, np.nan, y)
    return np.asarray(np.clip(y, np.nanmin(ordinary, axis=0), np.nanmax(ordinary, axis=0)))
