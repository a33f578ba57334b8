"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

import numpy as np

from sicfile.rangecoder import Coder, Writer
from stereocodec.coefficients.learned.passes import Parameters, PassCoder
from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.schemes.base import Encoded, Picture, Settings
from stereocodec.schemes.predictive import pair
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import RIGHT, Mode, PairCoder
from stereocodec.schemes.predictive.planes import Step
from stereocodec.transform import colour, wavelet

_SAMPLED_PIXELS = 2**17  # enough to fit a gain
# By the estimate. Below the first, noisy and unrelated validation pairs were smaller with each view
# alone. Up to the second, the less the left view serves the right, the less it merits a finer step.
_LEAST_SAVING, _AMPLE_SAVING = 0.08, 0.3
_STRIP = 16  # rows that are sampled together
_RUN = 8  # coefficients that share a variance in the estimate


class PairEncoder(PairCoder):
    def __init__(
        self, left: Samples, right: Samples, picture: Picture, settings: Settings, effort: Effort
    ) -> None:
        super().__init__(picture, {})
        self.settings, self.effort, self.tools = settings, effort, effort.tools
        self._views = left, right
        self._writers = {"left": Writer(), "right": Writer()}

    def encode(self) -> Encoded:
        decoded = self.code()
        left, right = (writer.finish() for writer in self._writers.values())
        return Encoded({"left": left, **self._maps, "right": right}, decoded)

    def _open(self, section: str) -> Coder:
        return self._writers[section]

    def _pass_coder(self, coder: Coder, parameters: Parameters) -> PassCoder:
        return PassCoder(coder, parameters, self.effort.prices)

    def _source(self, view: int, reference: Planes | None) -> Planes:
        planes = self._channels(self._views[view])
        if reference is not None:
            planes -= reference
        return planes

    def _channels(self, samples: Samples) -> Planes:
        convert = colour.to_differences if self.picture.lossless else colour.to_working
        return convert(samples, self.picture.bit_depth)

    def _choose_prediction(self, left: Planes) -> tuple[Mode, DisparityMap, Planes | None]:
        settings, picture = self.settings, self.picture
        is_ours = settings.disparity == Search()  # any other map was asked for, and is kept
        disparity = DisparityMap.zero(picture.height, picture.width)
        mode = Mode.COPY if np.array_equal(*self._views) else Mode.REFERRING
        if mode == Mode.REFERRING or not is_ours:
            views = self.samples(left), self._views[RIGHT]
            disparity = find_map(
                *views, picture.bit_depth, settings.disparity, settings.step, settings.effort
            )
            del views
        self._maps = encode_map(disparity)
        if mode == Mode.COPY:
            return mode, disparity, None
        reference = compensate(left, disparity)
        self._saved = self._saving(reference, 8 * sum(map(len, self._maps.values())) * is_ours)
        if self._saved >= _LEAST_SAVING:
            return mode, disparity, reference
        if is_ours:
            disparity = DisparityMap.zero(picture.height, picture.width)
            self._maps = encode_map(disparity)
        return Mode.ALONE, disparity, None

    def _saving(self, reference: Planes, map_bits: int) -> float:
        """An estimate of the share of the right view's bits that the reference and its map save."""
        picture = self.picture
        every = 1 + reference[0].size // _SAMPLED_PIXELS
        rows = np.flatnonzero(np.arange(picture.height) // _STRIP % every == 0)
        lumas = self._channels(self._views[RIGHT][:, rows])[0], reference[0, rows]
        step = 1 if picture.lossless else self.settings.step * 2**colour.WORKING_BITS
        own, given = (_runs_of_coefficients(luma) / step for luma in lumas)
        gain = (own * given).sum() / ((given * given).sum() + 1e-9)
        alone, referring = (
            _RUN / 2 * np.log2(1 + np.square(runs).mean(axis=1))
            for runs in (own, own - gain * given)
        )
        saved = np.maximum(alone - referring, 0).sum() - map_bits * len(rows) / picture.height
        return float(saved / (alone.sum() + 1e-9))

    def _choose_step(self, referring: bool) -> Step:
        ratio = (
            np.interp(self._saved, (_LEAST_SAVING, _AMPLE_SAVING), (1, self.effort.right_step))
            if referring
            else 1
        )
        return Step.nearest(self.settings.step * self.effort.step_scale * ratio)

    def _choose_gains(self, reference: Planes) -> list[int]:
        every = 1 + reference[0].size // _SAMPLED_PIXELS
        pairs = zip(
            self._channels(self._views[RIGHT][:, ::every]), reference[:, ::every], strict=True
        )
        return [_fit(*planes, pair.GAIN_BITS, pair.GAIN_FRACTION) for planes in pairs]

    def _choose_strengths(self, view: int, planes: Planes, change: Planes) -> list[int]:
        every = 1 + planes[0].size // (4 * _SAMPLED_PIXELS) // 2 * 2  # odd, to meet every phase
        errors = self._channels(self._views[view][:, ::every]) - planes[:, ::every]
        pairs = zip(errors, change[:, ::every], strict=True)
        return [_fit(*planes, pair.STRENGTH_BITS, pair.STRENGTH_FRACTION) for planes in pairs]


def _fit(target: Plane, source: Plane, bits: int, fraction: int) -> int:
    """The gain that brings `source` closest to `target`, but for an offset."""
    given = source - source.mean()
    gain = (target * given).sum() / ((given * given).sum() + 1)
    return int(np.clip(round(gain * 2**fraction), 0, 2**bits - 1))


def _runs_of_coefficients(plane: Plane) -> Plane:
    """A plane's wavelet coefficients, shape (runs, `_RUN`)."""
    details = wavelet.analyse(plane, wavelet.CDF_9_7, _STRIP.bit_length() - 1).details
    values = np.concatenate([band.ravel() for level in details for band in level])
    return np.pad(values, (0, _RUN - len(values) % _RUN)).reshape(-1, _RUN)
