"""The encoder's choice of how to predict the right view, if at all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.schemes.base import Picture, Request
from stereocodec.schemes.predictive.pair import LEFT, RIGHT, Mode
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform import colour, wavelet

SAMPLED_PIXELS = 2**17
"""Enough to fit a gain."""

# By the estimate. Below the first, noisy and unrelated validation pairs were smaller with each view
# alone. Up to the second, the less the left view serves the right, the less it merits a finer step.
_LEAST_SAVING, _AMPLE_SAVING = 0.08, 0.3
# From so many pixels on, the quick search first tells whether the full one is worth its time. On
# the camera pairs of the training data, it found at least this share of the full one's saving.
_LARGE, _QUICK_SHARE = 2**20, 0.7
_STRIP = 16  # rows that are sampled together
_RUN = 8  # coefficients that share a variance in the estimate


@dataclass(frozen=True)
class Originals:
    """Both views' samples. Their channels are made when needed, as they take four bytes each."""

    views: tuple[Samples, Samples]
    picture: Picture
    tuning: Tuning

    def channels(self, view: int, rows: slice | NDArray[np.intp] = slice(None)) -> Planes:
        return self.tuning.to_channels(self.views[view][:, rows], self.picture)


@dataclass(frozen=True)
class Prediction:
    """The mode, the map and its sections, and from 0 to 1 how much the right view relies on it."""

    mode: Mode
    disparity: DisparityMap
    sections: dict[str, bytes]
    reliance: float = 0


def choose_prediction(originals: Originals, request: Request, search_step: float) -> Prediction:
    """The default search is told a step `search_step` times as large.

    It sees the original left view, and would else pay for detail that coding takes away.
    """
    picture = originals.picture
    is_ours = request.disparity == Search()  # any other map was asked for, and is kept
    empty = DisparityMap.zero(picture.height, picture.width)
    is_copy = np.array_equal(*originals.views)
    if is_copy and is_ours:
        return Prediction(Mode.COPY, empty, encode_map(empty))
    step = request.step * (search_step if is_ours else 1)

    def search(effort: str) -> tuple[DisparityMap, dict[str, bytes], float]:
        found = find_map(*originals.views, picture.bit_depth, request.disparity, step, effort)
        sections = encode_map(found)
        map_bits = 8 * sum(map(len, sections.values())) * is_ours
        luma = compensate(originals.channels(LEFT)[:1], found)[0]
        return found, sections, _saving(originals, luma, request.step, map_bits)

    is_slow = request.effort != "fast" and picture.height * picture.width >= _LARGE
    if is_ours and is_slow and search("fast")[2] < _QUICK_SHARE * _LEAST_SAVING:
        return Prediction(Mode.ALONE, empty, encode_map(empty))
    disparity, sections, saving = search(request.effort)
    if is_copy:
        return Prediction(Mode.COPY, disparity, sections)
    if saving >= _LEAST_SAVING:
        reliance = float(np.interp(saving, (_LEAST_SAVING, _AMPLE_SAVING), (0, 1)))
        return Prediction(Mode.REFERRING, disparity, sections, reliance)
    if is_ours:
        return Prediction(Mode.ALONE, empty, encode_map(empty))
    return Prediction(Mode.ALONE, disparity, sections)


def _saving(originals: Originals, reference: Plane, step: float, map_bits: int) -> float:
    """An estimate of the share of the right view's bits that its luma's reference saves."""
    picture = originals.picture
    every = 1 + reference.size // SAMPLED_PIXELS
    rows = np.flatnonzero(np.arange(picture.height) // _STRIP % every == 0)
    lumas = originals.channels(RIGHT, rows)[0], reference[rows]
    unit = 1 if picture.lossless else step * 2**colour.WORKING_BITS
    own, given = (_runs_of_coefficients(luma) / unit for luma in lumas)
    gain = (own * given).sum() / ((given * given).sum() + 1e-9)
    alone, referring = (
        _RUN / 2 * np.log2(1 + np.square(runs).mean(axis=1)) for runs in (own, own - gain * given)
    )
    saved = np.maximum(alone - referring, 0).sum() - map_bits * len(rows) / picture.height
    return float(saved / (alone.sum() + 1e-9))


def _runs_of_coefficients(plane: Plane) -> Plane:
    """A plane's wavelet coefficients, shape (runs, `_RUN`)."""
    details = wavelet.analyse(plane, wavelet.CDF_9_7, _STRIP.bit_length() - 1).details
    values = np.concatenate([band.ravel() for level in details for band in level])
    return np.pad(values, (0, _RUN - len(values) % _RUN)).reshape(-1, _RUN)
