"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

import numpy as np

from sicfile.rangecoder import Coder, Writer
from stereocodec.arrays import Plane, Planes
from stereocodec.coefficients.learned.passes import Parameters, PassCoder
from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.schemes.base import Encoded, Picture, Settings
from stereocodec.schemes.predictive import pair
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import RIGHT, Mode, PairCoder
from stereocodec.schemes.predictive.planes import Step
from stereocodec.transform import colour

_SAMPLED_PIXELS = 2**17  # enough to fit a gain
_LEAST_SAVING = 0.06  # by the estimate; below it, unrelated validation pictures were smaller alone
_BLOCK = 8


class PairEncoder(PairCoder):
    def __init__(
        self, left: Planes, right: Planes, picture: Picture, settings: Settings, effort: Effort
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

    def _channels(self, samples: Planes) -> Planes:
        convert = colour.to_differences if self.picture.lossless else colour.to_working
        return convert(np.ascontiguousarray(samples), self.picture.bit_depth)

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
        if self._is_useful(reference, 8 * sum(map(len, self._maps.values())) * is_ours):
            return mode, disparity, reference
        if is_ours:
            disparity = DisparityMap.zero(picture.height, picture.width)
            self._maps = encode_map(disparity)
        return Mode.ALONE, disparity, None

    def _is_useful(self, reference: Planes, map_bits: int) -> bool:
        """Whether the reference saves more than its map costs, estimated from the rows' slopes."""
        every = 1 + reference[0].size // _SAMPLED_PIXELS
        lumas = self._channels(self._views[RIGHT][:, ::every])[0], reference[0, ::every]
        unit = 1 if self.picture.lossless else self.settings.step * 2**colour.WORKING_BITS
        length = (self.picture.width - 1) // (2 * _BLOCK) * 2 * _BLOCK
        own, given = (np.diff(luma)[:, :length].reshape(-1, 2 * _BLOCK) / unit for luma in lumas)
        gain = (own * given).sum() / ((given * given).sum() + 1e-9)
        alone, referring = (
            _BLOCK * np.log2(1 + (slopes**2).mean(axis=1)) for slopes in (own, own - gain * given)
        )
        saving = np.maximum(alone - referring, 0).sum()
        return bool(saving - map_bits / every >= _LEAST_SAVING * alone.sum())

    def _choose_step(self, referring: bool) -> Step:
        ratio = self.effort.right_step if referring else 1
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
