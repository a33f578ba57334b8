"""A quick estimate of how visible a step's errors will be in one picture.

A sample of the picture is quantised by plain rounding, and compared with itself by the weightiest
terms of SSIMULACRA 2 (Sneyers, Cloudinary). The estimate only chooses a step. It is never reported.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.steps import StepCurves, grades_of, step_table
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.schemes.predictive.planes import Step
from stereocodec.transform import wavelet
from stereocodec.transform.colour import WORKING_BITS

UNITS = np.array([1 / 2, 14 / 16, 1 / 2]) / 2**WORKING_BITS
"""From our XYB to the metric's Y, X and B − Y."""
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

_LEVELS = 5
_DEAD_ZONE = 0.62  # steps: the real quantiser also prefers zeros

Floats = NDArray[np.float32]


def visibility(planes: Planes, step: float, curves: StepCurves) -> float:
    """The metric's weighted sum of errors, for channels of XYB that are rounded to `step`."""
    size, units = Step.nearest(step), UNITS[: len(planes), None, None].astype(np.float32)
    rounded = [
        _rounded(plane, channel, size.peak, curves)
        for channel, plane in enumerate(size.divide(planes))
    ]
    scales = [np.array([planes, size.multiply(np.stack(rounded))], np.float32) * units]
    while len(scales) < _LEVELS:
        scales.append(_halved(scales[-1]))
    places = {(scale, channel) for scale, channel, *_ in TERMS if channel < len(planes)}
    maps = {(scale, channel): _differences(*scales[scale][:, channel]) for scale, channel in places}
    return sum(
        weight * _mean(maps[scale, channel][kind], norm)
        for scale, channel, kind, norm, weight in TERMS
        if channel < len(planes)
    )


def _rounded(low: Plane, channel: int, peak: int, curves: StepCurves) -> Plane:
    """A plane that has `STEP` for one step, with its subbands rounded to their local steps."""
    levels = []
    for level in range(_LEVELS):
        low, details = wavelet.analyse_level(low, wavelet.CDF_9_7)
        grades = grades_of(low, level, peak)
        for band, values in enumerate(details):
            own = grades[: len(values), : values.shape[1]]
            steps = step_table(curves, level, channel, band).astype(np.float32).take(own)
            sizes = np.floor(np.abs(values).astype(np.float32) / steps + (1 - _DEAD_ZONE))
            values[:] = np.copysign(sizes * steps, values, dtype=np.float32)
        levels.append(details)
    return wavelet.synthesise(wavelet.Pyramid(low, levels), wavelet.CDF_9_7)


def _differences(original: Floats, decoded: Floats) -> tuple[Floats, Floats, Floats]:
    """Of structure, of added edges and of lost edges, at each pixel."""
    error = decoded - original
    mean, bias = _blurred(original), _blurred(error)
    error_variance = _blurred(error**2) - bias**2
    variances = _blurred(original**2 + decoded**2) - mean**2 - (mean + bias) ** 2
    edges = (1 + np.abs(decoded - mean - bias)) / (1 + np.abs(original - mean)) - 1
    return error_variance / (variances + STABILISER) + bias**2, edges.clip(0), (-edges).clip(0)


def _mean(values: Floats, norm: int) -> float:
    return float(np.mean(values if norm == 1 else np.square(values * values)) ** (1 / norm))


def _halved(planes: Floats) -> Floats:
    for axis in (-2, -1):
        even = np.arange(0, planes.shape[axis], 2)
        planes = (planes.take(even, axis) + planes.take(even + 1, axis, mode="clip")) / 2
    return planes


def _blurred(plane: Floats) -> Floats:
    """A box of five, which is about as wide as the metric's Gaussian."""
    wide = np.pad(plane, 2, mode="edge")
    rows = wide[:-4] + wide[1:-3] + wide[2:-2] + wide[3:-1] + wide[4:]
    total = rows[:, :-4] + rows[:, 1:-3] + rows[:, 2:-2] + rows[:, 3:-1] + rows[:, 4:]
    return np.asarray(total / 25, np.float32)
