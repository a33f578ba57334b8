"""Vector lifting (Kaaniche and others, 2009): the 5/3 wavelet with a second prediction.

After the 5/3 predict and update steps, each detail of the right view is predicted once more, from
the disparity-compensated left view (the reference) and from the right view's own low half. That
happens along the rows, and then along the columns of the low half.

The paper weighs single samples of the reference. Their weights are large and cancel each other,
so they would need many bits. The same filters are written here over the reference's own 5/3
halves, where six fractional bits are enough.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Plane
from stereocodec.transform.wavelet import LE_GALL_5_3, Details, Pyramid, merge, split

Weights = NDArray[np.int32]
"""Times 2**WEIGHT_BITS, within ±LARGEST_WEIGHT, shape (stages, TERMS). The stages are the rows and
then the columns of each predicted level, from the finest on."""

PREDICTED_LEVELS = 3
"""Unlike in the paper, coarser bands get no second prediction. The decoder of a lossy file would
round it differently, and an error of one unit there costs more than the prediction saves."""

TERMS = 5
WEIGHT_BITS = 6
LARGEST_WEIGHT = 127

_FRACTION_BITS = 4
"""The reference is split with these extra bits. A lossy decoder has a slightly different one, and
rounding it differently to whole samples would put errors of a whole unit into the coarse bands."""

_FITS = 3
_RIDGE = 1e-4
_OUTLIER = 4  # mean squared errors, at which a sample counts half; found on training pairs
_MOST_SAMPLES = 1 << 16  # ample for five weights, and bounds the memory of a fit


def analyse(plane: Plane, reference: Plane, levels: int) -> tuple[Pyramid, Weights]:
    """The subbands of one channel of the right view, and the least-squares weights they need."""
    details = []
    weights = empty_weights(levels)
    stages = zip(weights, _halves(reference, len(weights)), strict=True)
    for level in range(levels):
        highs = []
        for axis in (1, 0):
            plane, high = split(plane, LE_GALL_5_3, axis)
            if level < PREDICTED_LEVELS:
                row, halves = next(stages)
                row[:] = _fit(high, _terms(plane, *halves, axis))
                high -= _predict(row, _terms(plane, *halves, axis))
            highs.append(high)
        hl, hh = split(highs[0], LE_GALL_5_3, axis=0)
        details.append(Details(hl, highs[1], hh))
    return Pyramid(plane, details), weights


def synthesise(pyramid: Pyramid, reference: Plane, weights: Weights) -> Plane:
    """The inverse of `analyse`: exact, given the same reference."""
    stages = list(zip(weights, _halves(reference, len(weights)), strict=True))
    plane = pyramid.low
    for level, (hl, lh, hh) in reversed(list(enumerate(pyramid.details))):
        for axis, high in ((0, lh), (1, merge(hl, hh, LE_GALL_5_3, axis=0))):
            if level < PREDICTED_LEVELS:
                row, halves = stages.pop()
                high = high + _predict(row, _terms(plane, *halves, axis))
            plane = merge(plane, high, LE_GALL_5_3, axis)
    return plane


def empty_weights(levels: int) -> Weights:
    return np.zeros((2 * min(levels, PREDICTED_LEVELS), TERMS), np.int32)


def _halves(reference: Plane, stages: int) -> Iterator[tuple[Plane, Plane]]:
    """The reference's low and high half at each stage."""
    low = reference << _FRACTION_BITS
    for stage in range(stages):
        low, high = split(low, LE_GALL_5_3, axis=1 - stage % 2)
        yield low, high


def _terms(low: Plane, reference_low: Plane, reference_high: Plane, axis: int) -> Iterator[Plane]:
    """What predicts each detail. Detail i lies between the low samples i and i + 1."""
    places = np.arange(reference_high.shape[axis])

    def pair(half: Plane, before: int, after: int) -> Plane:
        total = half.take(places + before, axis, mode="clip")
        total += half.take(places + after, axis, mode="clip")
        return total

    low = low << _FRACTION_BITS
    own, other = pair(low, 0, 1), pair(reference_low, 0, 1)
    yield reference_high
    yield pair(reference_high, -1, 1)
    yield own - other
    yield own - pair(low, -1, 2)
    yield other - pair(reference_low, -1, 2)


def _predict(weights: Weights, terms: Iterator[Plane]) -> Plane:
    shift = WEIGHT_BITS + _FRACTION_BITS
    total = np.int64(weights[0]) * next(terms)
    for weight, term in zip(weights[1:], terms, strict=True):
        total += np.int64(weight) * term
    total += 1 << (shift - 1)
    total >>= shift
    return np.asarray(total, np.int32)


def _fit(target: Plane, terms: Iterator[Plane]) -> Weights:
    """Least squares, reweighted so that occlusions, which no weights can predict, count less."""
    stride = target.size // _MOST_SAMPLES | 1
    wanted = target.ravel()[::stride]
    columns = np.array([term.ravel()[::stride] / (1 << _FRACTION_BITS) for term in terms])
    # Without the ridge, terms that are alike get large opposite weights, which round badly.
    ridge = np.diag(1 + _RIDGE * np.square(columns).sum(axis=1))
    trusted = columns
    for _ in range(_FITS):
        weights = np.linalg.solve(trusted @ columns.T + ridge, trusted @ wanted)
        errors = np.square(wanted - weights @ columns)
        trusted = columns / (1 + errors / (1 + _OUTLIER * errors.sum() / max(len(errors), 1)))
    weights = np.rint(weights * (1 << WEIGHT_BITS))
    return np.asarray(weights.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT), np.int32)
