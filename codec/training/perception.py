"""A differentiable measure of visible error, which guides the training for the eye.

It follows SSIMULACRA 2 (Sneyers, Cloudinary), which compares structure, added edges and lost edges
at six scales of XYB. Only the terms of any weight are kept, and scales are means of XYB and not of
light, so scores are never taken from here. That metric is blind to fine colour. A share of plain
squared error stands in for what it misses.
"""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from stereocodec.schemes.predictive.visibility import STABILISER, TERMS, UNITS

_UNITS = torch.tensor(UNITS, dtype=torch.float32).view(3, 1, 1)
_GAUSSIAN = torch.softmax(-(torch.arange(-4.0, 5) ** 2) / (2 * 1.5**2), 0)
_SQUARED_ERROR_SHARE = 0.15
_CHANNEL_WEIGHTS = torch.tensor([1, 0.1, 0.15]).view(3, 1, 1)

_NORMS, _WEIGHTS = (torch.tensor([float(term[column]) for term in TERMS]) for column in (3, 4))


def moments(original: Tensor, decoded: Tensor) -> Tensor:
    """Each term's mean power and the mean squared error, shape (pictures, terms + 1).

    Pictures are XYB in the working unit, shape (pictures, 3, height, width).
    """
    original, decoded = original * _UNITS, decoded * _UNITS
    squared_error = ((decoded - original).square() * _CHANNEL_WEIGHTS).mean(dim=(1, 2, 3))
    results, maps, at_scale = [], {}, 0
    for scale, channel, kind, norm, _ in TERMS:
        if scale > at_scale:
            original, decoded = (functional.avg_pool2d(each, 2) for each in (original, decoded))
            at_scale = scale
        if (scale, channel) not in maps:
            maps[scale, channel] = _differences(original[:, channel], decoded[:, channel])
        values = maps[scale, channel][kind]
        results.append((values.square().square() if norm == 4 else values).mean(dim=(1, 2)))
    return torch.stack([*results, squared_error], dim=1)


def log_visibility(of_pictures: Tensor) -> Tensor:
    """From `moments`. As a logarithm, a gain in percent counts alike in every picture."""
    metric = ((of_pictures[:, :-1] + 1e-20) ** (1 / _NORMS) * _WEIGHTS).sum(dim=1)
    return metric.log() + _SQUARED_ERROR_SHARE * (of_pictures[:, -1] + 1e-12).log()


def _differences(original: Tensor, decoded: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Of structure, of added edges and of lost edges, at each pixel."""
    error = decoded - original
    mean, square = _blur(original), _blur(original.square())
    bias, error_square, cross = _blur(torch.stack([error, error.square(), error * original]))
    error_variance = error_square - bias.square()
    variances = 2 * (square - mean.square() + cross - bias * mean) + error_variance
    likeness = (1 - bias.square()) * (1 - error_variance / (variances + STABILISER))
    edges = (1 + (decoded - mean - bias).abs()) / (1 + (original - mean).abs()) - 1
    return (1 - likeness).clamp(min=0), edges.clamp(min=0), (-edges).clamp(min=0)


def _blur(planes: Tensor) -> Tensor:
    height, width = planes.shape[-2:]
    return _blurring(height) @ planes @ _blurring(width).T


@cache
def _blurring(size: int) -> Tensor:
    """The Gaussian along one axis as a matrix, which a CPU runs faster than a thin convolution."""
    places = (torch.arange(size)[:, None] + torch.arange(-4, 5)).clamp(0, size - 1)
    return torch.zeros(size, size).scatter_add_(1, places, _GAUSSIAN.expand(size, -1))
