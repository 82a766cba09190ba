"""The hypervolume that a design is expected to add to a front.

With independent objectives, the expectation over a box is a product of one difference per
objective, of the *shortfall* E[max(edge - f, 0)] at the box's two edges (Yang et al. 2019). So a
model is asked for shortfalls at a grid of edges, and a `Region` combines them.
"""

import math
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from raymoo.strategies.boxes import decompose
from raymoo.strategies.domain import Array

EXACT_OBJECTIVES = 4  # beyond, the boxes are too many
RAYS = 96


def normal_shortfall(room: Tensor, sd: Tensor) -> Tensor:
    """E[max(room - sd Z, 0)] for a standard normal Z."""
    h = (room / (-math.sqrt(2) * sd)).clamp_(-6, 6)
    density = (h * h).mul_(-math.log2(math.e)).exp2_()
    return h.erfc_().mul_(room).addcmul_(density, sd, value=math.sqrt(2 / math.pi)).mul_(0.5)


class Region(Protocol):
    """What a front leaves to gain, with the reference point at 0."""

    edges: Tensor  # (m, E)

    def gain(self, shortfalls: Tensor) -> Tensor:
        """(N,) from the shortfalls (m, E, N) at the edges."""


class BoxRegion:
    """Exact. With a `floor` (m,), only what lies above it counts."""

    def __init__(self, front: Array, floor: Array | None = None, device: str = "cpu") -> None:
        boxes = decompose(front if floor is None else np.maximum(front, floor), 0 * front[0])
        self._open = floor is None
        edges = boxes.edges.copy()
        edges[:, 0] = edges[:, 1] if floor is None else floor
        self.edges = torch.tensor(edges, device=device)
        offsets = np.arange(len(edges))[:, None] * edges.shape[1]
        corners = np.array([boxes.low.T, boxes.high.T]) + offsets
        self._corners = torch.tensor(corners.ravel(), device=device)

    def gain(self, shortfalls: Tensor) -> Tensor:
        m, _, count = shortfalls.shape
        if self._open:
            shortfalls[:, 0] = 0  # the edge at minus infinity
        low, high = shortfalls.flatten(0, 1).index_select(0, self._corners).view(2, m, -1, count)
        return (high - low).clamp_(min=0).prod(0).sum(0)


class RayRegion:
    """An estimate, at a cost that is linear in the number of objectives.

    The hypervolume is the mean over rays from the reference point of (how far the front reaches
    along the ray)^m, times a constant (Deng and Zhang 2019). A design extends a ray's reach by
    the least that any of its objectives allows.
    """

    def __init__(self, front: Array, rng: np.random.Generator, device: str = "cpu") -> None:
        m = front.shape[1]
        rays = np.abs(rng.standard_normal((m, RAYS))) + 1e-9
        rays /= np.linalg.norm(rays, axis=0)
        reach = (-front[:, :, None] / rays).min(axis=1).max(axis=0, initial=0)
        self.edges = torch.tensor(-reach * rays, device=device)
        self._rays = torch.tensor(rays[:, :, None], device=device)
        self._reach = torch.tensor(reach[:, None], device=device)
        self._orthant = math.pi ** (m / 2) / math.gamma(m / 2 + 1) / 2**m  # of the unit ball

    def gain(self, shortfalls: Tensor) -> Tensor:
        m = len(shortfalls)
        farther = self._reach + (shortfalls / self._rays).amin(0)
        return self._orthant * (farther**m - self._reach**m).mean(0)
