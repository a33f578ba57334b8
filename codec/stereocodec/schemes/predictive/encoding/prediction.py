"""The encoder's choice of how to predict the right view, if at all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import bounds_of, compensate, sources_of
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.region import Region
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import LEFT, RIGHT, Picture, Request
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import GAIN
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform import colour, wavelet

_SAMPLED_PIXELS = 2**17  # enough to estimate a saving
_FITTED_PIXELS = 2**15  # enough to fit a gain

# By the estimate. Below the first, noisy and unrelated validation pairs were smaller with each view
# alone. Up to the second, the less the left view serves the right, the less it merits a finer step.
_LEAST_SAVING, _AMPLE_SAVING = 0.08, 0.3
_STRIP = 16  # rows that are sampled together
_RUN = 8  # coefficients that share a variance in the estimate


class Originals(NamedTuple):
    """Both views' samples. Their channels are made when needed, as they take four bytes each."""

    views: tuple[Samples, Samples]
    picture: Picture
    tuning: Tuning

    def channels(self, view: int, region: Region, every: int = 1) -> Planes:
        """Of every so many rows of a region."""
        samples = self.views[view][:, *region.slices][:, ::every]
        return self.tuning.to_channels(samples, self.picture)

    def predicted(self, disparity: DisparityMap, region: Region, channels: int = 3) -> Planes:
        """The first channels of a region of the right view, as the original left one gives them."""
        source = bounds_of(sources_of(disparity, region))
        return compensate(self.channels(LEFT, source)[:channels], disparity, region, source)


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
    is_copy = all(map(np.array_equal, *(view.swapaxes(0, 1) for view in originals.views)))
    if is_copy and is_ours:
        return Prediction(Mode.COPY, empty, encode_map(empty))
    step = request.step * (search_step if is_ours else 1)
    disparity = find_map(
        *originals.views, picture.bit_depth, request.disparity, step, request.effort
    )
    sections = encode_map(disparity)
    if is_copy:
        return Prediction(Mode.COPY, disparity, sections)
    map_bits = 8 * sum(map(len, sections.values())) * is_ours
    saving = _saving(originals, disparity, request.step, map_bits)
    if saving >= _LEAST_SAVING:
        reliance = float(np.interp(saving, (_LEAST_SAVING, _AMPLE_SAVING), (0, 1)))
        return Prediction(Mode.REFERRING, disparity, sections, reliance)
    if is_ours:
        return Prediction(Mode.ALONE, empty, encode_map(empty))
    return Prediction(Mode.ALONE, disparity, sections)


def fit_gains(originals: Originals, region: Region, reference: Planes) -> tuple[int, ...]:
    """The factors that bring a reference closest to a region of the right view, but for offsets."""
    every = 1 + region.area // _FITTED_PIXELS
    wanted = originals.channels(RIGHT, region, every)[: len(reference)]
    given = reference[:, ::every].astype(float)
    given -= given.mean(axis=(1, 2), keepdims=True)
    fits = (wanted * given).sum(axis=(1, 2)) / ((given * given).sum(axis=(1, 2)) + 1)
    return tuple(map(GAIN.nearest, fits.tolist()))


def _saving(originals: Originals, disparity: DisparityMap, step: float, map_bits: int) -> float:
    """An estimate of the share of the right view's bits that its luma's reference saves."""
    picture = originals.picture
    whole = Region.whole(picture.height, picture.width)
    tops = range(0, whole.height, _STRIP * (1 + whole.area // _SAMPLED_PIXELS))

    def sample(top: int) -> Planes:
        strip = Region(top, 0, _STRIP, whole.width) & whole
        return np.stack(
            [originals.channels(RIGHT, strip)[0], *originals.predicted(disparity, strip, 1)]
        )

    lumas = np.concatenate(parallel_map(sample, tops), axis=1)
    unit = 1 if picture.lossless else step * 2**colour.WORKING_BITS
    own, given = (_runs_of_coefficients(luma) / unit for luma in lumas)
    gain = (own * given).sum() / ((given * given).sum() + 1e-9)
    alone, referring = (
        _RUN / 2 * np.log2(1 + np.square(runs).mean(axis=1)) for runs in (own, own - gain * given)
    )
    saved = np.maximum(alone - referring, 0).sum() - map_bits * lumas.shape[1] / picture.height
    return float(saved / (alone.sum() + 1e-9))


def _runs_of_coefficients(plane: Plane) -> Plane:
    """A plane's wavelet coefficients, shape (runs, `_RUN`)."""
    details = wavelet.analyse(plane, wavelet.CDF_9_7, _STRIP.bit_length() - 1).details
    values = np.concatenate([band.ravel() for level in details for band in level])
    return np.pad(values, (0, _RUN - len(values) % _RUN)).reshape(-1, _RUN)
