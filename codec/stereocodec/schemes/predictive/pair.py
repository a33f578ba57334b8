"""The way of a pair through the predictive scheme, written once for both directions.

`PairCoder` is the traversal. Wherever it needs a choice or a source picture it asks a method that
the encoder overrides; the decoder's answers are blanks, which the stream fills.
"""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder, Reader, Writer
from stereocodec.arrays import Planes
from stereocodec.coefficients.learned import postfilter
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.model import CodingModel, coding_model, filter_model
from stereocodec.coefficients.learned.network import Convolutions
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.coefficients.learned.trellis import POLYNOMIALS, Trellis
from stereocodec.coefficients.learned.view import CodedView, Parameters, Prices, ViewCoder
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.schemes.base import Decoded, Encoded, Picture, Settings
from stereocodec.schemes.predictive import planes as arithmetic
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.planes import GAIN_BITS, STRENGTH_BITS, Step
from stereocodec.transform import colour

_MOST_LEVELS = 6  # more could overflow the low band at the finest step
_STATES = list(POLYNOMIALS)


class Mode(IntEnum):
    """How the right view is coded."""

    COPY = 0
    ALONE = 1
    REFERRING = 2


class PairCoder:
    """Lossy planes travel in the working unit of `transform.colour`, lossless ones in samples."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.effort = Effort(0)

    def code(self) -> Decoded:
        left = self.code_left()
        coder = self._open("right")
        mode, disparity, reference = self._code_prediction(coder, left)
        if mode == Mode.COPY:
            self._restore(coder, 0, left, self._left_scales, self._left_step)
            samples = self.samples(left)
            return Decoded(samples, samples.copy(), disparity)

        step = self._code_step(coder, self._choose_right_step(mode))
        right, scales = self._code_view(coder, 1, step, reference)
        if reference is None:
            self._restore(coder, 0, left, self._left_scales, self._left_step)
            self._restore(coder, 1, right, scales, step)
        else:
            innovation, right = right, arithmetic.add(reference, right)
            del reference
            if self.effort.post_filter:
                carried = arithmetic.carry_to_left(innovation, disparity)
                change = self._restore(coder, 0, left, self._left_scales, self._left_step, carried)
                del carried
                borrowed = compensate(change, disparity)
                del change
                self._restore(coder, 1, right, scales, step, innovation, borrowed)
                del borrowed
            del innovation
        return Decoded(self.samples(left), self.samples(right), disparity)

    def code_left(self) -> Planes:
        """The left view before the post-filter."""
        coder, effort = self._open("left"), self.effort
        trellis = effort.trellis
        values = (effort.coder, effort.post_filter, effort.gate, _STATES.index(trellis.states))
        number, post_filter, gate, states = _fields(coder, values, (8, 8, 6, 3))
        (length,) = _fields(coder, [trellis.length.bit_length() - 6], [3])
        if states >= len(_STATES) or not number or (self.picture.lossless and post_filter):
            raise DamagedFileError("the section 'left' is damaged: its settings are impossible")
        if not coder.writing:
            self.effort = Effort(number, post_filter, gate, Trellis(_STATES[states], 32 << length))
        self._left_step = self._code_step(coder, self._choose_left_step())
        left, self._left_scales = self._code_view(coder, 0, self._left_step, None)
        return left

    def samples(self, planes: Planes) -> Planes:
        convert = colour.from_reversible if self.picture.lossless else colour.from_working
        return convert(planes, self.picture.bit_depth)

    def _code_prediction(
        self, coder: Coder, left: Planes
    ) -> tuple[Mode, DisparityMap, Planes | None]:
        chosen, disparity, compensated = self._choose_prediction(left)
        (mode,) = _fields(coder, [chosen], [2])
        if mode > max(Mode):
            raise DamagedFileError("the section 'right' is damaged: its mode is unknown")
        if mode != Mode.REFERRING:
            return Mode(mode), disparity, None
        if compensated is None:
            compensated = compensate(left, disparity)
        gains = _fields(coder, self._choose_gains(compensated), [GAIN_BITS + 2] * len(left))
        return Mode.REFERRING, disparity, arithmetic.amplify(compensated, gains, GAIN_BITS)

    def _code_step(self, coder: Coder, step: Step) -> Step:
        return step if self.picture.lossless else Step(*_fields(coder, [step.code], [Step.BITS]))

    def _code_view(
        self, coder: Coder, view: int, step: Step, reference: Planes | None
    ) -> CodedView:
        """The decoded view, or with a reference its decoded difference from that."""
        picture, effort = self.picture, self.effort
        levels = min(max((max(picture.height, picture.width) - 1).bit_length(), 1), _MOST_LEVELS)
        peak = STEP << (picture.bit_depth - 1) if picture.lossless else step.peak
        parameters = Parameters(
            self._coding_model(), picture.lossless, levels, peak, effort.gate, effort.trellis
        )
        view_coder = self._view_coder(coder, parameters, reference is not None)
        if picture.lossless:
            planes, scales = view_coder.code(self._target(view, reference), reference)
            return CodedView(arithmetic.limit(planes), scales)
        planes, scales = view_coder.code(
            step.divide(self._target(view, reference)) if coder.writing else self._target(0, None),
            None if reference is None else step.divide(reference),
        )
        return CodedView(step.multiply(planes), scales)

    def _restore(
        self,
        coder: Coder,
        view: int,
        planes: Planes,
        scales: list[np.ndarray],
        step: Step,
        innovation: Planes | None = None,
        borrowed: Planes | None = None,
    ) -> Planes:
        """Post-filter planes in place, and return the change."""
        if not self.effort.post_filter:
            return planes
        sides = (None if side is None else step.divide(side) for side in (innovation, borrowed))
        classes = self._coding_model().classes
        evidence = Evidence(step.divide(planes), *sides, scales, classes, step.log)
        change = step.multiply(self._correction(view, step, evidence))
        del evidence
        wanted = self._choose_strengths(view, planes, change)
        strengths = _fields(coder, wanted, [STRENGTH_BITS + 1] * len(planes))
        planes += arithmetic.amplify(change, strengths, STRENGTH_BITS)
        return change

    def _coding_model(self) -> CodingModel:
        return coding_model(self.effort.coder)

    def _filter_model(self) -> Convolutions:
        return filter_model(self.effort.post_filter)

    def _correction(self, view: int, step: Step, evidence: Evidence) -> Planes:
        return postfilter.correction(self._filter_model(), evidence)

    def _open(self, section: str) -> Coder:
        raise NotImplementedError

    def _choose_prediction(self, left: Planes) -> tuple[Mode, DisparityMap, Planes | None]:
        """The mode, the map, and the compensated left view if it is at hand."""
        raise NotImplementedError

    def _view_coder(self, coder: Coder, parameters: Parameters, referring: bool) -> ViewCoder:
        return ViewCoder(coder, parameters)

    def _target(self, view: int, reference: Planes | None) -> Planes:
        picture = self.picture
        return np.zeros((picture.channels, picture.height, picture.width), np.int32)

    def _choose_left_step(self) -> Step:
        return Step(0)

    def _choose_right_step(self, mode: Mode) -> Step:
        return Step(0)

    def _choose_gains(self, compensated: Planes) -> list[int]:
        return [0] * len(compensated)

    def _choose_strengths(self, view: int, planes: Planes, change: Planes) -> list[int]:
        return [0] * len(planes)


class PairDecoder(PairCoder):
    def __init__(self, picture: Picture, sections: Mapping[str, bytes]) -> None:
        super().__init__(picture)
        self._sections = sections

    def _open(self, section: str) -> Coder:
        return Reader(self._sections[section], section)

    def _choose_prediction(self, left: Planes) -> tuple[Mode, DisparityMap, Planes | None]:
        return Mode.COPY, decode_map(self._sections, *left.shape[1:]), None


class PairEncoder(PairCoder):
    def __init__(
        self, picture: Picture, settings: Settings, effort: Effort, left: Planes, right: Planes
    ) -> None:
        super().__init__(picture)
        self.settings, self.effort, self._views = settings, effort, (left, right)
        self._writers = {"left": Writer(), "right": Writer()}
        self._maps: dict[str, bytes] = {}

    def encode(self) -> Encoded:
        decoded = self.code()
        left, right = (writer.finish() for writer in self._writers.values())
        return Encoded({"left": left, **self._maps, "right": right}, decoded)

    def _open(self, section: str) -> Coder:
        return self._writers[section]

    def _view_coder(self, coder: Coder, parameters: Parameters, referring: bool) -> ViewCoder:
        return ViewCoder(coder, parameters, self._prices(referring))

    def _prices(self, referring: bool) -> Prices:
        if self.picture.lossless:
            return Prices(np.zeros((_MOST_LEVELS, 3)), wake=0)
        return Prices(
            np.full((_MOST_LEVELS, 3), self.effort.bit_price[referring]), self.effort.wake
        )

    def _target(self, view: int, reference: Planes | None) -> Planes:
        convert = colour.to_reversible if self.picture.lossless else colour.to_working
        planes = convert(self._views[view], self.picture.bit_depth)
        if reference is not None:
            planes -= reference
        return planes

    def _choose_prediction(self, left: Planes) -> tuple[Mode, DisparityMap, Planes | None]:
        settings, depth = self.settings, self.picture.bit_depth
        views = self.samples(left), self._views[1]
        disparity = find_map(*views, depth, settings.disparity, settings.step, settings.effort)
        self._maps = encode_map(disparity)
        if np.array_equal(*self._views):
            return Mode.COPY, disparity, None
        return Mode.REFERRING, disparity, compensate(left, disparity)

    def _choose_left_step(self) -> Step:
        return Step.nearest(self.settings.step * self.effort.step_scale)

    def _choose_right_step(self, mode: Mode) -> Step:
        ratio = self.effort.right_step if mode == Mode.REFERRING else 1
        return Step.nearest(self.settings.step * self.effort.step_scale * ratio)

    def _choose_gains(self, compensated: Planes) -> list[int]:
        pairs = zip(self._target(1, None), compensated, strict=True)
        return [arithmetic.fit(*pair, GAIN_BITS, highest=4) for pair in pairs]

    def _choose_strengths(self, view: int, planes: Planes, change: Planes) -> list[int]:
        pairs = zip(self._target(view, planes), change, strict=True)
        return [arithmetic.fit(*pair, STRENGTH_BITS, highest=2) for pair in pairs]


def _fields(
    coder: Coder, values: list[int] | tuple[int, ...], widths: list[int] | tuple[int, ...]
) -> list[int]:
    """Code whole numbers as plain bits."""
    fields = zip(values, widths, strict=True)
    return [int(coder.code_bits(np.array([value], np.int32), width)[0]) for value, width in fields]
