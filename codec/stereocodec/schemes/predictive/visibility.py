"""A quick estimate of SSIMULACRA 2 (Sneyers, Cloudinary), from the weightiest of its 108 terms.

The estimate only chooses a step. It is never reported.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Samples
from stereocodec.transform.colour import WORKING_BITS

UNITS = np.array([1 / 2, 14 / 16, 1 / 2]) / 2**WORKING_BITS
"""From our XYB to the metric's Y, X and B − Y, for training."""
STABILISER = 0.0009

Y, X, B = range(3)
STRUCTURE, ADDED, LOST = range(3)
TERMS = (
    # (scale, channel, kind, norm, weight)
    (0, Y, STRUCTURE, 4, 7.47),
    (0, Y, LOST, 4, 17.45),
    (1, Y, STRUCTURE, 4, 6.68),
    (1, Y, LOST, 4, 1.03),
    (1, X, STRUCTURE, 4, 1.1),
    (2, Y, STRUCTURE, 1, 225.2),
    (2, Y, STRUCTURE, 4, 19.21),
    (2, X, STRUCTURE, 4, 1.84),
    (2, X, ADDED, 4, 11.44),
    (3, Y, STRUCTURE, 1, 176.4),
    (3, Y, STRUCTURE, 4, 24.43),
    (3, X, STRUCTURE, 4, 1.88),
    (3, X, ADDED, 4, 10.95),
    (3, B, STRUCTURE, 4, 8.83),
    (3, B, ADDED, 4, 23.19),
    (4, Y, STRUCTURE, 4, 34.78),
    (4, Y, ADDED, 4, 44.84),
    (4, B, STRUCTURE, 1, 95.11),
    (4, B, ADDED, 4, 171.3),
)

_SCALES = 5
_CONES = np.array([[0.3, 0.622, 0.078], [0.23, 0.692, 0.078], [0.2434, 0.2048, 0.5518]], np.float32)
_DARKNESS = 0.003793  # the light that a cone sees in black
_OPPONENTS = np.array([[0.5, 0.5, 0], [7, -7, 0], [-0.5, -0.5, 1]], np.float32)  # Y, X and B − Y
_GAUSSIAN = np.array([0.267, 0.2135, 0.1095, 0.036, 0.0075], np.float32)  # from its middle; σ = 1.5
_CURVE = (6.248e-5, -0.02088, 2.3268, 0)
_SUM_FACTOR, _CURVE_POWER = 0.9562, 0.6276

Floats = NDArray[np.float32]


def points_lost(original: Samples, decoded: Samples, bit_depth: int, is_linear: bool) -> float:
    """By about how much the score of grey or RGB samples falls short of 100."""
    light = np.linspace(0, 1, 1 << bit_depth, dtype=np.float32)
    if not is_linear:
        light = np.where(light <= 0.04045, light / 12.92, ((light + 0.055) / 1.055) ** 2.4)
    lights = [light[view] for view in (original, decoded)]
    total = 0.0
    for scale in range(_SCALES):
        terms = [term[1:] for term in TERMS if term[0] == scale and term[1] < len(original)]
        responses = list(map(_responses, lights))
        for channel in {term[0] for term in terms}:
            maps = _differences(*(_mixed(_OPPONENTS[channel], each) for each in responses))
            total += sum(
                weight * _mean(maps[kind], norm)
                for own, kind, norm, weight in terms
                if own == channel
            )
        lights = list(map(_halved, lights))
    return float(10 * np.polyval(_CURVE, _SUM_FACTOR * total) ** _CURVE_POWER)


def _responses(light: Floats) -> list[Floats]:
    """Of the three kinds of cone."""
    return [np.cbrt(_mixed(shares, [*light]) + _DARKNESS) for shares in _CONES]


def _mixed(shares: Floats, planes: list[Floats]) -> Floats:
    """One plane stands for three equal ones."""
    three = planes * (3 // len(planes))
    return np.asarray(sum(share * plane for share, plane in zip(shares, three, strict=True)))


def _differences(original: Floats, decoded: Floats) -> tuple[Floats, Floats, Floats]:
    """Of structure, of added edges and of lost edges, at each pixel."""
    error = decoded - original
    mean, bias = _blurred(original), _blurred(error)
    error_variance = _blurred(error**2) - bias**2
    variances = _blurred(original**2 + decoded**2) - mean**2 - (mean + bias) ** 2
    edges = (1 + np.abs(decoded - mean - bias)) / (1 + np.abs(original - mean)) - 1
    structure = error_variance / (variances + STABILISER) + bias**2
    return structure.clip(0), edges.clip(0), (-edges).clip(0)


def _mean(values: Floats, norm: int) -> float:
    return float(np.mean(values if norm == 1 else np.square(values * values)) ** (1 / norm))


def _halved(planes: Floats) -> Floats:
    for axis in (-2, -1):
        even = np.arange(0, planes.shape[axis], 2)
        planes = (planes.take(even, axis) + planes.take(even + 1, axis, mode="clip")) / 2
    return planes


def _blurred(plane: Floats) -> Floats:
    reach = len(_GAUSSIAN) - 1
    plane = np.pad(plane, reach, mode="edge")
    for _ in range(2):
        shifted = [plane[at : len(plane) - 2 * reach + at] for at in range(2 * reach + 1)]
        total = _GAUSSIAN[0] * shifted[reach]
        for apart, weight in enumerate(_GAUSSIAN[1:], 1):
            total += weight * (shifted[reach - apart] + shifted[reach + apart])
        plane = total.T
    return plane
