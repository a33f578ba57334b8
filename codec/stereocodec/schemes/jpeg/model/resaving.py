"""A JPEG that was saved again with finer steps. FORMAT.md: "Two layers".

Its coefficients cluster at the multiples of the earlier steps, which no smooth distribution suits.
So they are coded as two layers: the earlier JPEG's, and what is left of each.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.schemes.jpeg.model.stripes import LARGEST_STEP, usual_steps
from stereocodec.schemes.jpeg.syntax.frame import ZIGZAG, DctBlocks, Frame

Steps = NDArray[np.int32]
"""From 1 to `LARGEST_STEP`, shape (components, 64) or (64,)."""

_Counts = NDArray[np.int64]

_SAMPLED_BLOCKS = 16_384
_SPREADS = np.array([0.4, 0.8, 1.6, 3.2])[:, None, None]  # of a cluster, in present steps
_OUTLIER_BITS = 4
_LEAST_SAVING = 12  # bits, which a few chance values do not reach


def earlier_steps(frame: Frame, coefficients: DctBlocks) -> Steps | None:
    """The steps at whose multiples the coefficients cluster. None if they seem not to."""
    samples = [_sample(blocks) for blocks in coefficients]
    if sum(_has_gap(np.bincount(samples[0][:, place])) for place in ZIGZAG[1:15]) < 2:
        return None
    tables = (usual_steps(component).tolist() for component in frame.components)
    steps = [
        [
            _earlier_step(np.bincount(sizes), step)
            for sizes, step in zip(sample.T, table, strict=True)
        ]
        for sample, table in zip(samples, tables, strict=True)
    ]
    return np.array(steps, np.int32)


def earlier_frame(frame: Frame, steps: Steps) -> Frame:
    pairs = zip(frame.components, steps.tolist(), strict=True)
    return replace(frame, components=tuple(own._replace(table=tuple(row)) for own, row in pairs))


def requantised(blocks: NDArray[np.integer], old: Steps, new: Steps) -> NDArray[np.int32]:
    """Values in `old` steps, as the nearest in `new` ones. A tie goes away from zero."""
    return np.asarray(np.sign(blocks) * ((2 * abs(blocks) * old + new) // (2 * new)), np.int32)


def _sample(blocks: NDArray[np.int16]) -> NDArray[np.int16]:
    every = blocks.reshape(-1, 64)
    return np.abs(every[:: len(every) // _SAMPLED_BLOCKS | 1])


def _has_gap(counts: _Counts) -> bool:
    """Whether a magnitude is far rarer than a larger one, and not by chance."""
    excess = counts[1:] - 2 * np.minimum.accumulate(counts[1:])
    return bool((excess > 3 * np.sqrt(counts[1:])).any())


def _earlier_step(counts: _Counts, step: int) -> int:
    """From the counts of a frequency's magnitudes.

    Without clusters, large values go to the first layer as they are, and noise to the second.
    """
    sizes = np.flatnonzero(counts)
    candidates = np.arange(step + 1, min(step * (sizes[-1] + 1), LARGEST_STEP) + 1, dtype=np.int32)
    present, earlier = np.array([step], np.int32), candidates[:, None]
    multiples = requantised(sizes, present, earlier)
    distances = sizes - requantised(multiples, earlier, present)
    # The bits that a cluster saves over an even spread. That at zero is there in any case.
    bits = np.log2(earlier / step / _SPREADS / np.sqrt(2 * np.pi))
    bits = bits - (distances / _SPREADS) ** 2 / (2 * np.log(2))
    savings = ((bits.clip(-_OUTLIER_BITS) * (multiples > 0)) @ counts[sizes]).max(axis=0)
    for index in np.argsort(-savings)[:4]:
        if savings[index] > _LEAST_SAVING and _clusters(counts, candidates[index] / step):
            return int(candidates[index])
    return step if counts[sizes] @ sizes > counts.sum() else LARGEST_STEP


def _clusters(counts: _Counts, spacing: float) -> bool:
    """Whether the multiples of a spacing are far more common than the values midway below them."""
    multiples = np.floor(np.arange(0, len(counts) - 0.5, spacing) + 0.5).astype(int)
    midway, has_room = (multiples[1:] + multiples[:-1]) // 2, np.diff(multiples) > 1
    return bool(counts[multiples[1:]] @ has_room > 2 * counts[midway] @ has_room)
