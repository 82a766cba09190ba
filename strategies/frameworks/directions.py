"""Reference points z on the unit simplex, one for each design of an epoch."""

import math

import numpy as np
from pymoo.util.reference_direction import das_dennis
from scipy.stats import qmc

from raymoo.strategies.domain import Array, Mask
from raymoo.strategies.sampling import farthest


def lattice_size(partitions: int, m: int) -> int:
    return math.comb(partitions + m - 1, m - 1)


def default_count(m: int, designs: int) -> int:
    """The largest full lattice that leaves 12 epochs for `designs`, up to the thesis's size."""
    limit = min(designs // 12, {2: 21, 3: 91}.get(m, 210))
    sizes = (lattice_size(partitions, m) for partitions in range(1, 21))
    return max((size for size in sizes if size <= limit), default=m)


def lattice(count: int, m: int) -> Array:
    """(count, m) Das and Dennis's points. Where no lattice has that many: an even part of the
    next larger one, corners first."""
    if m == 1:
        return np.ones((count, 1))
    points: Array = das_dennis(_partitions(count, m), m)
    if len(points) == count:
        return points
    corner = corners(points)
    inner = points[~corner]
    chosen = inner[farthest(inner, points[corner], count - m)]
    return np.vstack([points[corner], chosen])[:count]


def corners(z: Array) -> Mask:
    """(H,) which points are corners of the simplex."""
    return np.asarray((z == 1).any(axis=1))


def shifted(z: Array, turn: int) -> Array:
    """A lattice z (H, m), moved within its plane by up to half a spacing along each of its axes.
    Successive turns fill the gaps between its points evenly."""
    count, m = z.shape
    if m == 1:
        return z
    steps = (qmc.Halton(m - 1, scramble=False).random(turn + 2)[-1] + 0.5) % 1 - 0.5
    return np.asarray(z + np.append(steps, -steps.sum()) / _partitions(count, m))


def outward(z: Array) -> Array:
    """Double the corners. Aimed at the known end of the front, a search could never extend it."""
    return np.where(corners(z)[:, None], 2 * z, z)


def _partitions(count: int, m: int) -> int:
    return next(p for p in range(1, count + 1) if lattice_size(p, m) >= count)
