"""Vector lifting (Kaaniche and others, 2009): the 5/3 wavelet with a second prediction.

After the 5/3 predict and update steps, each detail of the right view is predicted once more, from
the disparity-compensated left view (the reference) and from the right view's own low half. That
happens along the rows, and then along the columns of the low half. The coarsest band is predicted
from the reference's.

The paper weighs single samples of the reference. Their weights are large and cancel each other,
so they would need many bits. The same filters are written here over the reference's own 5/3
halves, where six fractional bits are enough.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stereocodec.arrays import Plane
from stereocodec.transform.wavelet import LE_GALL_5_3, Details, Pyramid, merge, split

Weights = NDArray[np.int32]
"""Times 2**WEIGHT_BITS, within ±LARGEST_WEIGHT. From the finest level to the coarsest, `TERMS`
for the rows and `TERMS` for the columns; at the end one for the coarsest band."""

TERMS = 5
WEIGHT_BITS = 6
LARGEST_WEIGHT = 127

_MOST_SAMPLES = 1 << 17  # ample for five weights, and bounds the memory of a fit


def weight_count(levels: int) -> int:
    return 2 * TERMS * levels + 1


def analyse(plane: Plane, reference: Plane, levels: int) -> tuple[Pyramid, Weights]:
    """The subbands of one channel of the right view, and the least-squares weights they need."""
    details, weights = [], []
    for _ in range(levels):
        highs = []
        for axis in (1, 0):
            plane, high = split(plane, LE_GALL_5_3, axis)
            reference, reference_high = split(reference, LE_GALL_5_3, axis)
            weights.append(_fit(high, _terms(plane, reference, reference_high, axis)))
            high -= _predict(weights[-1], _terms(plane, reference, reference_high, axis))
            highs.append(high)
        hl, hh = split(highs[0], LE_GALL_5_3, axis=0)
        details.append(Details(hl, highs[1], hh))
    weights.append(_fit(plane - int(plane.mean()), iter([reference - int(reference.mean())])))
    low = plane - _predict(weights[-1], iter([reference]))
    return Pyramid(low, details), np.concatenate(weights)


def synthesise(pyramid: Pyramid, reference: Plane, weights: Weights) -> Plane:
    """The inverse of `analyse`: exact, given the same reference."""
    halves = []
    for axis in (1, 0) * len(pyramid.details):
        reference, reference_high = split(reference, LE_GALL_5_3, axis)
        halves.append((reference, reference_high))
    plane = pyramid.low + _predict(weights[-1:], iter([reference]))
    stages = list(weights[:-1].reshape(-1, TERMS))
    for hl, lh, hh in reversed(pyramid.details):
        for axis, high in ((0, lh), (1, merge(hl, hh, LE_GALL_5_3, axis=0))):
            restored = high + _predict(stages.pop(), _terms(plane, *halves.pop(), axis))
            plane = merge(plane, restored, LE_GALL_5_3, axis)
    return plane


def _terms(low: Plane, reference_low: Plane, reference_high: Plane, axis: int) -> Iterator[Plane]:
    """What predicts each detail. Detail i lies between the low samples i and i + 1."""
    places = np.arange(reference_high.shape[axis])

    def pair(half: Plane, before: int, after: int) -> Plane:
        total = half.take(places + before, axis, mode="clip")
        total += half.take(places + after, axis, mode="clip")
        return total

    own, other = pair(low, 0, 1), pair(reference_low, 0, 1)
    yield reference_high
    yield pair(reference_high, -1, 1)
    yield own - other
    yield own - pair(low, -1, 2)
    yield other - pair(reference_low, -1, 2)


def _predict(weights: Weights, terms: Iterator[Plane]) -> Plane:
    total = weights[0] * next(terms) + (1 << (WEIGHT_BITS - 1))
    for weight, term in zip(weights[1:], terms, strict=True):
        total += weight * term
    return np.asarray(total >> WEIGHT_BITS, np.int32)


def _fit(target: Plane, terms: Iterator[Plane]) -> Weights:
    stride = target.size // _MOST_SAMPLES | 1
    columns = np.array([term.ravel()[::stride].astype(float) for term in terms])
    # The ridge keeps the weights of a flat or tiny band at zero.
    gram = columns @ columns.T + np.eye(len(columns))
    weights = np.linalg.solve(gram, columns @ target.ravel()[::stride]) * (1 << WEIGHT_BITS)
    return np.asarray(np.rint(weights).clip(-LARGEST_WEIGHT, LARGEST_WEIGHT), np.int32)
