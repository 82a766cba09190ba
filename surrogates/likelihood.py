"""The loss that a Kriging fit minimizes, and the descent on it, for k outputs independently.

GPyTorch's marginal likelihood with autograd gives the same loss and gradient, at several times the
cost. Here only the n-by-n part is differentiated by hand (Rasmussen and Williams 2006, eq. 5.9).
"""

from collections.abc import Callable

import torch
from torch import Tensor

from raymoo.surrogates.kernel import Form, Kernel, Points, cholesky
from raymoo.surrogates.warps import bend

PARAMETER_LIMIT = 7.0  # in prior deviations


def standardized(t: Tensor, a: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Outputs t (k, n) in [0, 1], bent and standardized, with their center and spread (k, 1)."""
    bent = bend(t, a)
    variance, center = torch.var_mean(bent, dim=1, correction=0, keepdim=True)
    spread = (variance + (variance == 0)).sqrt()
    return (bent - center) / spread, center, spread


def log_jacobian(t: Tensor, a: Tensor, spread: Tensor) -> Tensor:
    """(k,) of `standardized`.

    The smallest and largest value count at their neighbor's slope. Otherwise a pole placed on
    them would make the likelihood infinite.
    """
    second = torch.where(t > 1e-9, t, 1.0).amin(1, keepdim=True).clamp(max=0.5)
    last_but_one = torch.where(t < 1 - 1e-9, t, 0.0).amax(1, keepdim=True).clamp(min=0.5)
    t = t.clamp(second, last_but_one)
    return (a.expm1() / (a * spread * ((1 - t) + t * a.exp()))).log().sum(1)


def loss_and_gradient(
    parameters: Tensor, x: Tensor, t: Tensor, form: Form
) -> tuple[Tensor, Tensor]:
    """(k,) minus the log posterior of the parameters, up to a constant, and its gradient."""
    parameters = parameters.detach().requires_grad_()
    with torch.enable_grad():
        kernel = Kernel.of(parameters, form)
        points = kernel.points(x)
        z, _, spread = standardized(t, kernel.output_bend)
        rest = parameters.square().sum(1) / 2 - log_jacobian(t, kernel.output_bend, spread)
    with torch.no_grad():
        loss, slopes = _gaussian_loss(kernel, points, z)
    (gradient,) = torch.autograd.grad(
        [*points, kernel.amplitude, kernel.noise, z, rest],
        parameters,
        [*slopes, torch.ones_like(rest)],
    )
    return loss + rest.detach(), gradient


def _gaussian_loss(kernel: Kernel, points: Points, z: Tensor) -> tuple[Tensor, list[Tensor]]:
    """-log N(z; 0, K), and its slopes by the points' two parts, the amplitude, the noise and z."""
    r, decay = kernel.distances(points, points)
    correlation = kernel.matern(r, decay)
    matrix = (correlation * kernel.amplitude).baddbmm_(points.trend, points.trend.mT).add_(1)
    matrix.diagonal(dim1=1, dim2=2).add_(kernel.noise[:, 0])
    factor = cholesky(matrix)
    inverse = torch.cholesky_inverse(factor).mT  # symmetric: the transpose is the contiguous one
    alpha = inverse @ z[:, :, None]
    loss = (alpha[:, :, 0] * z).sum(1) / 2 + factor.diagonal(dim1=1, dim2=2).log().sum(1)

    outer = inverse.addcmul_(alpha, alpha.mT, value=-1)  # twice the slope by K
    pull = kernel.matern_slope(r, decay).mul_(outer)
    return loss, [
        kernel.amplitude * (pull @ points.scaled - pull.sum(2, keepdim=True) * points.scaled),
        outer @ points.trend,
        correlation.mul_(outer).sum((1, 2), keepdim=True) / 2,
        outer.diagonal(dim1=1, dim2=2).sum(1)[:, None, None] / 2,
        alpha[:, :, 0],
    ]


def descend(
    objective: Callable[[Tensor], tuple[Tensor, Tensor]], start: Tensor, steps: int, stride: float
) -> Tensor:
    """(k, P) the best parameters that resilient propagation (Igel and Huesken 2000) comes across.

    It needs no line search, so the outputs share every evaluation and yet never affect each other.
    """
    parameters, best = start, start
    lowest = torch.full_like(start[:, 0], torch.inf)
    strides, last = torch.full_like(start, stride), torch.zeros_like(start)
    for _ in range(steps):
        loss, gradient = objective(parameters)
        best = torch.where((loss < lowest)[:, None], parameters, best)
        lowest = torch.fmin(loss, lowest)
        direction = gradient.nan_to_num().sign()
        turned = direction * last < 0
        strides = torch.where(turned, 0.5 * strides, (1 + 0.3 * last.abs()) * strides).clamp(
            max=0.7
        )
        last = direction.masked_fill(turned, 0)
        parameters = (parameters - strides * direction).clamp(-PARAMETER_LIMIT, PARAMETER_LIMIT)
    return best
