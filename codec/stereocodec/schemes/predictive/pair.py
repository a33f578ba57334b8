"""The way of a pair through the predictive scheme, written once for both directions.

`PairCoder` is the traversal, and is the decoder as it stands. Wherever a choice or a source
picture is needed it asks a method whose answer the stream replaces; the encoder overrides those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from enum import IntEnum

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder, Reader
from stereocodec.coefficients.learned import postfilter
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.model import CodingModel, coding_model, filter_model
from stereocodec.coefficients.learned.passes import Parameters, PassCoder
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.coefficients.learned.view import CodedView, code_view
from stereocodec.disparity.coding import decode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.network.layers import Convolutions
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import Decoded, Picture
from stereocodec.schemes.predictive.efforts import Tools
from stereocodec.schemes.predictive.planes import Step, amplify, carry_to_left, limit
from stereocodec.transform import colour

GAIN_BITS, GAIN_FRACTION = 6, 4
STRENGTH_BITS, STRENGTH_FRACTION = 4, 3
"""The sizes of the reference's gain and of the post-filter's strength, and their fraction bits."""

LEFT, RIGHT = 0, 1

_SHORTEST_LANE = 32


class Mode(IntEnum):
    """How the right view is coded."""

    COPY = 0
    ALONE = 1
    REFERRING = 2


class PairCoder:
    """Lossy planes travel in the working unit of `transform.colour`, lossless ones in samples."""

    def __init__(self, picture: Picture, sections: Mapping[str, bytes]) -> None:
        self.picture, self.tools, self._sections = picture, Tools(0), sections

    def code(self) -> Decoded:
        left = self.code_left()
        coder = self._open("right")
        mode, disparity, reference = self._code_prediction(coder, left.planes)
        if mode == Mode.COPY:
            self._restore(coder, LEFT, left)
            samples = self.samples(left.planes)
            return Decoded(samples, samples, disparity)

        right = self._code_view(coder, RIGHT, reference)
        if reference is None:
            self._restore(coder, LEFT, left)
            self._restore(coder, RIGHT, right)
        else:
            # Planes are dropped as soon as they are spent, because of very large pictures.
            reference += right.planes
            innovation, right = right.planes, right._replace(planes=limit(reference))
            del reference
            if self.tools.post_filter:
                borrowed = self._restore(coder, LEFT, left, carry_to_left(innovation, disparity))
                borrowed = compensate(borrowed, disparity)
                self._restore(coder, RIGHT, right, innovation, borrowed)
                del borrowed
            del innovation
        return Decoded(self.samples(left.planes), self.samples(right.planes), disparity)

    def code_left(self) -> CodedView:
        """The left view before the post-filter."""
        coder = self._open("left")
        self.tools = self._code_tools(coder)
        self._steps: list[Step] = []
        return self._code_view(coder, LEFT, None)

    def samples(self, planes: Planes) -> Planes:
        convert = colour.from_differences if self.picture.lossless else colour.from_working
        return convert(planes, self.picture.bit_depth)

    def _code_tools(self, coder: Coder) -> Tools:
        tools = self.tools
        doublings = (tools.lane // _SHORTEST_LANE).bit_length()
        values = *astuple(tools)[:-1], doublings
        number, levels, *lossy_only = _code_values(coder, values, (8, 3, 8, 2, 8, 6, 3))
        post_filter, log_turns, gate, faint, doublings = lossy_only
        if not (number and levels) or log_turns > 2 or (self.picture.lossless and any(lossy_only)):
            raise DamagedFileError("the section 'left' is damaged: its settings are impossible")
        lane = doublings and _SHORTEST_LANE << doublings - 1
        return Tools(number, levels, post_filter, log_turns, gate, faint, lane)

    def _code_prediction(
        self, coder: Coder, left: Planes
    ) -> tuple[Mode, DisparityMap, Planes | None]:
        chosen, disparity, reference = self._choose_prediction(left)
        mode = coder.code_value(chosen, 2)
        if mode > max(Mode):
            raise DamagedFileError("the section 'right' is damaged: its mode is unknown")
        if mode != Mode.REFERRING:
            return Mode(mode), disparity, None
        if reference is None:
            reference = compensate(left, disparity)
        gains = _code_values(coder, self._choose_gains(reference), [GAIN_BITS] * len(left))
        bits = self.picture.bit_depth if self.picture.lossless else colour.WORKING_BITS
        return Mode.REFERRING, disparity, amplify(reference, gains, GAIN_FRACTION, 1 << bits)

    def _code_view(self, coder: Coder, view: int, reference: Planes | None) -> CodedView:
        """The decoded view, or with a reference its decoded difference from that."""
        picture, referring = self.picture, reference is not None
        parameters = Parameters(
            self._coding_model(),
            picture.lossless,
            referring,
            STEP << picture.bit_depth - 1,
            self.tools.levels,
            self.tools.gate,
            self.tools.faint,
            self.tools.lane,
        )
        shape = picture.channels, picture.height, picture.width
        if picture.lossless:
            passes = self._pass_coder(coder, parameters)
            coded = code_view(
                passes, shape, _whole_steps(self._source(view, reference)), _whole_steps(reference)
            )
            return coded._replace(planes=limit(coded.planes // STEP))

        code = coder.code_value(self._choose_step(referring).code, Step.BITS)
        if code > Step.LARGEST_CODE:
            raise DamagedFileError(
                f"the section '{('left', 'right')[view]}' is damaged: no such step"
            )
        self._steps.append(step := Step(code))
        passes = self._pass_coder(coder, replace(parameters, peak=step.peak))
        coded = code_view(
            passes, shape, step.divide(self._source(view, reference)), step.divide(reference)
        )
        return coded._replace(planes=step.multiply(coded.planes))

    def _restore(
        self,
        coder: Coder,
        view: int,
        coded: CodedView,
        innovation: Planes | None = None,
        borrowed: Planes | None = None,
    ) -> Planes:
        """Post-filter a view in place, and return the change."""
        planes = coded.planes
        if not self.tools.post_filter:
            return np.zeros_like(planes)
        step, classes = self._steps[view], self._coding_model().classes
        evidence = Evidence(
            planes, innovation, borrowed, coded.scales, classes, step.peak, step.divide
        )
        change = step.multiply(self._correction(view, evidence))
        wanted = self._choose_strengths(view, planes, change)
        strengths = _code_values(coder, wanted, [STRENGTH_BITS] * len(planes))
        planes += amplify(change, strengths, STRENGTH_FRACTION)
        return change

    def _correction(self, view: int, evidence: Evidence) -> Planes:
        return postfilter.correction(self._filter_model(), evidence, self.tools.log_turns)

    def _coding_model(self) -> CodingModel:
        return coding_model(self.tools.coder)

    def _filter_model(self) -> Convolutions:
        return filter_model(self.tools.post_filter)

    def _open(self, section: str) -> Coder:
        return Reader(self._sections[section], section)

    def _pass_coder(self, coder: Coder, parameters: Parameters) -> PassCoder:
        return PassCoder(coder, parameters)

    def _source(self, view: int, reference: Planes | None) -> Planes | None:
        """The original view, less the reference if there is one."""
        return None

    def _choose_prediction(self, left: Planes) -> tuple[Mode, DisparityMap, Planes | None]:
        """The mode, the map, and the compensated left view if it is at hand."""
        return Mode.COPY, decode_map(self._sections, *left.shape[1:]), None

    def _choose_step(self, referring: bool) -> Step:
        return Step(0)

    def _choose_gains(self, reference: Planes) -> list[int]:
        return [0] * len(reference)

    def _choose_strengths(self, view: int, planes: Planes, change: Planes) -> list[int]:
        return [0] * len(planes)


def _whole_steps(samples: Planes | None) -> Planes | None:
    """In lossless coding a step is one level of a sample."""
    return None if samples is None else samples * STEP


def _code_values(coder: Coder, values: Sequence[int], widths: Sequence[int]) -> list[int]:
    """Code whole numbers as plain bits."""
    return [coder.code_value(*field) for field in zip(values, widths, strict=True)]
