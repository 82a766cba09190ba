"""The trust regions: how a pair of them grows and shrinks, and the candidates drawn from one."""

from dataclasses import dataclass

import numpy as np

from raymoo.strategies.domain import Array, Domain
from raymoo.strategies.mtro.saks import FIRST_RHO, next_rho
from raymoo.strategies.sampling import repair

LEAST_RADIUS, MOST_RADIUS = 0.05, 1.0


@dataclass
class Pair:
    """The state of two regions. An iteration is over when two of their designs have an outcome."""

    radius: float  # half the side of a box in the unit cube
    rho: float = FIRST_RHO
    stalls: int = 0  # iterations in a row without progress
    outcomes: int = 0  # these three describe the current iteration
    improved: bool = False
    violated: bool = False

    def record(self, improved: bool, violated: bool, shrink: float, patience: int) -> None:
        """Steps 10 and 12."""
        self.outcomes += 1
        self.improved |= improved
        self.violated |= violated
        if self.outcomes < 2:
            return
        self.rho = next_rho(self.rho, self.violated)
        self.stalls = 0 if self.improved else self.stalls + 1
        if self.improved:
            self.radius = min(self.radius / shrink, MOST_RADIUS)
        elif self.stalls >= patience:
            self.radius, self.stalls = max(self.radius * shrink, LEAST_RADIUS), 0
        self.outcomes, self.improved, self.violated = 0, False, False


def sample(
    domain: Domain, center: Array, radius: float, share: float, count: int, rng: np.random.Generator
) -> Array:
    """(count, d) snapped, allowed designs in the box around an allowed center. Some may repeat.

    Each variable moves with probability `share`, and one at least. The box is not cut at the
    bounds: what falls outside lands on them, where the best designs often are.
    """
    variables = len(domain.axes)
    moves = rng.random((count, variables)) < share
    moves[np.arange(count), rng.integers(variables, size=count)] = True
    step = rng.uniform(-radius, radius, (count, domain.d))
    for axis in domain.axes:
        if axis.kind == "ordinal":  # the next level is always within reach
            step[:, axis.start] *= max(1, 1 / (radius * max(axis.levels - 1, 1)))
        elif axis.kind == "choice":
            drawn = np.eye(axis.width)[rng.integers(axis.width, size=count)]
            step[:, axis.columns] = drawn - center[axis.columns]
    x = center + step * np.repeat(moves, [axis.width for axis in domain.axes], axis=1)
    return repair(domain, np.clip(x, 0, 1), toward=np.broadcast_to(center, x.shape), steps=6)
