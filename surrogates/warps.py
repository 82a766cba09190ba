"""One family of monotone warps, for variables and outputs alike, and the test for wild values.

`bend` is the logarithmic scale of a quantity whose largest value is e^a times its smallest, after
any shift. So a = 0 is no warp, a > 0 spreads out the low end and a < 0 the high end. With bent
variables and a bent output, a product of powers (a beam's stress, say) is a plane.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

Array = NDArray[np.float64]

# The logarithm has a pole just beyond the end that it spreads out. It gives way to its tangent when
# this share of the distance to the pole is left, so that every value has an image.
TANGENT_FROM = 0.2
WILD_SIZE = 1e9
WILD_JUMP = 1e6


def bend(t: Tensor, a: Tensor) -> Tensor:
    """Map 0 to 0 and 1 to 1. `a` comes from `nonzero`."""
    level, curved = _levels(t, a.exp())
    return (curved.log() + (level / curved - 1)) / a


def bend_with_slope(t: Tensor, a: Tensor) -> tuple[Tensor, Tensor]:
    """`bend` and its derivative by a."""
    ratio = a.exp()
    level, curved = _levels(t, ratio)
    tangent = level / curved - 1
    bent = (curved.log() + tangent) / a
    return bent, (t * ratio / curved - tangent * (a < 0) - bent) / a


def _levels(t: Tensor, ratio: Tensor) -> tuple[Tensor, Tensor]:
    """t on a scale from 1 to `ratio`, and the nearest level at which the logarithm holds."""
    level = torch.addcmul(1 - t, t, ratio)
    return level, torch.maximum(level, TANGENT_FROM * ratio.clamp(max=1))


def unbend(z: Tensor, a: Tensor) -> Tensor:
    logarithm = (a * z).clamp(max=60)
    curved = torch.maximum(logarithm, math.log(TANGENT_FROM) + a.clamp(max=0))
    return (curved.exp() * (1 + logarithm - curved) - 1) / a.expm1()


def nonzero(a: Tensor) -> Tensor:
    """Step around the 0/0 at a = 0, by too little to matter."""
    return a.add(a.abs() < 5e-5, alpha=1e-4)


class Warp(NamedTuple):
    """Between outputs (k, N) in the user's units and the standardized values that are modeled."""

    low: Tensor  # (k, 1), like all that follow
    span: Tensor
    a: Tensor
    center: Tensor
    spread: Tensor

    def forward(self, y: Tensor) -> Tensor:
        t = ((y - self.low) / self.span).clamp(-1e30, 1e30)
        return (bend(t, self.a) - self.center) / self.spread

    def inverse(self, z: Tensor) -> Tensor:
        return self.low + self.span * unbend(self.center + self.spread * z, self.a)

    def select(self, outputs: list[int]) -> "Warp":
        return Warp(*(part[outputs] for part in self))


def wild(y: Array) -> NDArray[np.bool_]:
    """(n, k) which values are a simulator's way to say "no result", such as 1e50 or -9.9e37.

    They are huge, and stand apart from the column's other sizes by a jump that no output that
    merely spans many decades has.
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
    return np.asarray(size >= first.min(axis=0))


def tamed(y: Array) -> Array:
    """Outputs (n, k) with each wild value moved to the nearest end of the others' range."""
    outliers = wild(y)
    if not outliers.any():
        return y
    ordinary = np.where(outliers, np.nan, y)
    return np.asarray(np.clip(y, np.nanmin(ordinary, axis=0), np.nanmax(ordinary, axis=0)))
