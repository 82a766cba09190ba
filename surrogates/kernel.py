"""The covariance of the Kriging model, for k outputs at once, in plain tensors.

    k(x, x') = amplitude * Matern(|u - u'| / length) + trend(u) . trend(u') + noise * [x is x']

u is x after a warp per variable, and trend(u) holds a constant, u and u^2 with a weight each.
`gpytorch_model.py` states the same model in GPyTorch's terms; the tests hold the two equal.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from raymoo.surrogates.warps import bend, nonzero

NOISE_FLOOR = 1e-10  # times the prior variance: what float64 can still factor
LOG2_E = math.log2(math.e)


@dataclass(frozen=True)
class Form:
    """Which parts a model has."""

    smoothness: float = 2.5  # Matern's nu: 2.5 or 1.5
    trend: bool = True  # linear and square terms; a constant is always there
    warps: bool = True  # of the variables and the output

    def __post_init__(self) -> None:
        if self.smoothness not in (1.5, 2.5):
            raise ValueError(f"smoothness must be 1.5 or 2.5, not {self.smoothness}")


class Points(NamedTuple):
    """N designs as the kernels of k outputs see them."""

    scaled: Tensor  # (k, N, d) warped, over the length scales
    trend: Tensor  # (k, N, 2 d) weighted

    def joined(self, other: "Points") -> "Points":
        return Points(*(torch.cat(pair, dim=1) for pair in zip(self, other, strict=True)))


class Kernel(NamedTuple):
    smoothness: float
    length: Tensor  # (k, 1, d)
    input_bend: Tensor  # (k, 1, d)
    weight: Tensor  # (k, 1, 2 d) deviations of the trend's coefficients
    amplitude: Tensor  # (k, 1, 1) a variance, like the noise
    free_noise: Tensor  # (k, 1, 1) the part that is fitted
    noise: Tensor  # (k, 1, 1)
    output_bend: Tensor  # (k, 1)

    @classmethod
    def of(cls, parameters: Tensor, form: Form) -> "Kernel":
        """From parameters (k, 4 d + 6) that are standard normal a priori."""
        d = (parameters.shape[1] - 6) // 4
        mean, loadings = (part.to(parameters) for part in prior(d, form))
        values = torch.addmm(mean, parameters, loadings)[:, None, :]
        positive = values[..., : 3 * d + 2].exp()
        length, weight, amplitude, free_noise = positive.split([d, 2 * d, 1, 1], dim=2)
        input_bend, output_bend = nonzero(values[..., 3 * d + 2 :]).split([d, 1], dim=2)
        noise = free_noise + NOISE_FLOOR * (1 + amplitude + weight.square().sum(2, True) / 4)
        variances = amplitude, free_noise, noise
        return cls(form.smoothness, length, input_bend, weight, *variances, output_bend[:, 0])

    def points(self, x: Tensor) -> Points:
        """Of designs x (N, d)."""
        return self.warped_points(bend(x, self.input_bend))

    def warped_points(self, warped: Tensor) -> Points:
        u = warped - 0.5
        return Points(u / self.length, torch.cat([u, 2 * u * u - 0.25], dim=2) * self.weight)

    def covariance(self, a: Points, b: Points) -> Tensor:
        """(k, A, B) without noise."""
        correlation = self.matern(*self.distances(a, b))
        return correlation.mul_(self.amplitude).baddbmm_(a.trend, b.trend.mT).add_(1)

    def variance(self, a: Points) -> Tensor:
        """(k, A) the diagonal of `covariance(a, a)`."""
        return a.trend.square().sum(2) + (self.amplitude[:, 0] + 1)

    def distances(self, a: Points, b: Points) -> tuple[Tensor, Tensor]:
        """(k, A, B) r = sqrt(2 nu) times the scaled distance, and exp(-r)."""
        factor = 2 * self.smoothness
        squares = a.scaled.square().sum(2)[:, :, None] + b.scaled.square().sum(2)[:, None, :]
        squares.baddbmm_(a.scaled, b.scaled.mT, beta=factor, alpha=-2 * factor).clamp_(min=1e-30)
        r = squares.mul_(squares.rsqrt())  # on a CPU, rsqrt and exp2 beat sqrt and exp
        return r, (r * -LOG2_E).clamp_(min=-200).exp2_()

    def matern(self, r: Tensor, decay: Tensor) -> Tensor:
        polynomial = r if self.smoothness == 1.5 else torch.addcmul(r, r, r, value=1 / 3)
        return torch.addcmul(decay, polynomial, decay)

    def matern_slope(self, r: Tensor, decay: Tensor) -> Tensor:
        """Minus twice the derivative of `matern` by the squared scaled distance."""
        return 3 * decay if self.smoothness == 1.5 else torch.addcmul(decay, r, decay).mul_(5 / 3)


OUTPUT_BEND_DEVIATION = 3.0


@cache
def prior(d: int, form: Form) -> tuple[Tensor, Tensor]:
    """Mean (4 d + 3,) and loadings (4 d + 6, 4 d + 3) of the normal prior on, in this order: the
    logarithms of the lengths, linear weights, square weights, amplitude and noise, then the bends
    of the variables and of the output.

    The first three parameters move all lengths, all linear and all square weights together, so
    that what the data say about most variables carries over to the others.
    """
    trend, warps = float(form.trend), float(form.warps)
    weight = -0.5 * math.log(d) if form.trend else -40.0
    blocks = [  # size, mean, deviation
        (d, math.log(math.sqrt(d) / 2), 1.0),
        (d, weight + 0.5, trend),
        (d, weight - 0.5, trend),
        (1, -1.0, 3.0),
        (1, -14.0, 4.0),
        (d, 0.0, 1.0 * warps),
        (1, 0.0, OUTPUT_BEND_DEVIATION * warps),
    ]
    sizes, means, deviations = torch.tensor(blocks, dtype=torch.float64).T
    together = torch.zeros(3, 4 * d + 3, dtype=torch.float64)
    for block, deviation in enumerate((1.0, 1.5 * trend, 1.5 * trend)):
        together[block, block * d : (block + 1) * d] = deviation
    apart = deviations.repeat_interleave(sizes.long()).diag()
    return means.repeat_interleave(sizes.long()), torch.cat([together, apart])


def cholesky(matrix: Tensor) -> Tensor:
    """(k, n, n) lower factors. A matrix that rounding left indefinite gets more on its diagonal."""
    factor, failed = torch.linalg.cholesky_ex(matrix)
    for jitter in (1e-9, 1e-6, 1e-3, 1.0):
        if not failed.any():
            break
        matrix = matrix.clone()
        diagonal = matrix.diagonal(dim1=1, dim2=2)
        diagonal += jitter * (1 + diagonal.abs().amax(1, keepdim=True)) * (failed > 0)[:, None]
        factor, failed = torch.linalg.cholesky_ex(matrix)
    return torch.as_tensor(factor)
