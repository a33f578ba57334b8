"""The way of a pair through the scheme, written once for both directions.

FORMAT.md, "The scheme `predictive`". An encoder hands in its `Choices`. Without them, each value
that they would give comes from the stream.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.learned import postfilter
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.model import CodingModel, coding_model, filter_model
from stereocodec.coefficients.learned.passes import Passes, PassObserver
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.coefficients.learned.view import Original, Prices, Scales, analyse_view, code_view
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.entropy.coder import Coder
from stereocodec.network.convolutions import Convolutions
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import Decoded, Picture
from stereocodec.schemes.predictive.header import StreamHeader
from stereocodec.schemes.predictive.planes import Step, amplify, carry_to_left, limit
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform import colour

LEFT, RIGHT = 0, 1


class Factor(NamedTuple):
    """A field that multiplies a channel: its size, and how much of that is fraction."""

    bits: int
    fraction_bits: int


GAIN, STRENGTH = Factor(6, 4), Factor(4, 3)
"""Of the reference, and of the post-filter's correction."""


class Mode(IntEnum):
    """How the right view is coded."""

    COPY = 0
    ALONE = 1
    REFERRING = 2


@dataclass(frozen=True)
class Models:
    coder: CodingModel
    post_filter: Convolutions | None

    @classmethod
    def named_by(cls, header: StreamHeader) -> Self:
        coder = coding_model(header.coder)
        return cls(coder, filter_model(header.post_filter) if header.post_filter else None)


class Choices(Protocol):
    """What only an encoder knows. `view` is `LEFT` or `RIGHT`."""

    @property
    def mode(self) -> Mode: ...

    @property
    def prices(self) -> Prices: ...

    def step(self, view: int) -> Step: ...

    def target(self, view: int) -> Planes:
        """The channels that a view should decode to. The caller may change them."""

    def gains(self, reference: Planes) -> list[int]: ...

    def strengths(self, network: Convolutions, left: Evidence) -> list[list[int]]:
        """Of the post-filter, for each view and channel."""


class Observer(Protocol):
    """For training: sees what the networks see."""

    @property
    def see_pass(self) -> PassObserver: ...

    def see_filter(self, view: int, evidence: Evidence) -> None: ...


class SoftCoding(Protocol):
    """For the pre-filter: takes the place of the quantiser and of the post-filter."""

    def passes(self, view: int, form: ViewFormat) -> Passes: ...

    def correction(self, view: int, evidence: Evidence) -> Planes: ...


@dataclass(frozen=True)
class View:
    """A view before the post-filter. A lossless one has no step."""

    planes: Planes
    scales: list[Scales]
    step: Step | None


@dataclass(frozen=True)
class CodedPair:
    """All that the streams hold. Without a right view, that is a copy of the left one.

    innovation: what the right view's coding added to its reference, if it has one.
    strengths: for each view that is filtered, those of its channels.
    """

    views: list[View]
    innovation: Planes | None
    disparity: DisparityMap
    strengths: Sequence[list[int]] = ()


@dataclass(frozen=True)
class PairCoder:
    """Lossy planes travel in the working unit of `transform.colour`, lossless ones in samples."""

    picture: Picture
    header: StreamHeader
    tuning: Tuning
    models: Models
    choices: Choices | None = None
    observer: Observer | None = None
    soft: SoftCoding | None = None

    def code_left(self, coder: Coder, finest: int = 0) -> View:
        """The rest of the stream `left`, or enough for the view halved up to `finest` times."""
        return self._code_view(coder, LEFT, None, finest)

    def code_right(self, coder: Coder, left: View, disparity: DisparityMap) -> CodedPair:
        """The stream `right`, which also holds what the filter needs for both views."""
        mode = coder.code_value(self.choices.mode if self.choices else 0, 2)
        if mode == Mode.COPY:
            pair = CodedPair([left], None, disparity)
        elif mode == Mode.ALONE:
            pair = CodedPair([left, self._code_view(coder, RIGHT, None)], None, disparity)
        elif mode == Mode.REFERRING:
            pair = self._code_referring(coder, left, disparity)
        else:
            raise DamagedFileError("the section 'right' is damaged: its mode is unknown")
        return replace(pair, strengths=self._code_strengths(coder, pair))

    def finish(self, pair: CodedPair) -> Decoded:
        """Post-filter the views in place, and make their samples."""
        if pair.strengths:
            change = self._filter(pair, LEFT)
            borrowed = None if pair.innovation is None else compensate(change, pair.disparity)
            del change
            if len(pair.views) > RIGHT:
                self._filter(pair, RIGHT, borrowed)
            del borrowed
        samples = [self.samples(view.planes) for view in pair.views]
        return Decoded(samples[0], samples[-1], pair.disparity)

    def samples(self, planes: Planes) -> Planes:
        return self.tuning.to_samples(planes, self.picture)

    def _code_referring(self, coder: Coder, left: View, disparity: DisparityMap) -> CodedPair:
        """Planes are reused or dropped as soon as they are spent, for very large pictures."""
        planes = compensate(left.planes, disparity)
        wanted = self.choices.gains(planes) if self.choices else None
        bits = self.picture.bit_depth if self.picture.lossless else colour.WORKING_BITS
        amplify(planes, self._code_factors(coder, GAIN, wanted), GAIN.fraction_bits, 1 << bits)
        coded = self._code_view(coder, RIGHT, planes)
        planes += coded.planes
        innovation = coded.planes if self.models.post_filter else None
        return CodedPair([left, replace(coded, planes=limit(planes))], innovation, disparity)

    def _code_view(
        self, coder: Coder, view: int, reference: Planes | None, finest: int = 0
    ) -> View:
        """The decoded view, or with a reference its decoded difference from that."""
        step = None if self.picture.lossless else self._code_step(coder, view)
        form = self._view_format(view, step)
        finest, original = min(finest, form.levels), None
        if self.choices:
            planes = self.choices.target(view)
            if reference is not None:
                planes -= reference
            pyramids = analyse_view(_to_steps(planes, step), form)
            del planes
            observer = self.observer.see_pass if self.observer else None
            soft_passes = self.soft.passes(view, form) if self.soft else None
            original = Original(pyramids, self.choices.prices, observer, soft_passes)
        planes, scales = code_view(
            coder, form, original, None if reference is None else _to_steps(reference, step), finest
        )
        if finest:
            planes = form.undo_gain(planes, finest)
        return View(step.multiply(planes) if step else limit(planes // STEP), scales, step)

    def _view_format(self, view: int, step: Step | None) -> ViewFormat:
        picture, header = self.picture, self.header
        return ViewFormat(
            self.models.coder,
            picture.shape,
            picture.lossless,
            step.peak if step else STEP << (picture.bit_depth - 1),
            header.most_levels,
            header.gate_threshold,
            header.skipped_scales,
            header.segment,
            self.tuning.curves_of(view),
        )

    def _code_step(self, coder: Coder, view: int) -> Step:
        code = coder.code_value(self.choices.step(view).code if self.choices else 0, Step.BITS)
        if code > Step.LARGEST_CODE:
            section = ("left", "right")[view]
            raise DamagedFileError(f"the section '{section}' is damaged: no such step")
        return Step(code)

    def _code_strengths(self, coder: Coder, pair: CodedPair) -> list[list[int]]:
        network = self.models.post_filter
        if not network or self.picture.lossless:
            return []
        views = range(len(pair.views))
        wanted: Sequence[list[int] | None] = [None, None]
        if self.choices:
            wanted = self.choices.strengths(network, self._evidence(pair, LEFT))
        return [self._code_factors(coder, STRENGTH, wanted[view]) for view in views]

    def _evidence(self, pair: CodedPair, view: int, borrowed: Planes | None = None) -> Evidence:
        coded, innovation = pair.views[view], pair.innovation
        if view == LEFT and innovation is not None:
            innovation = carry_to_left(innovation, pair.disparity)
        step, classes = coded.step, self.models.coder.classes
        assert step
        return Evidence(
            coded.planes, innovation, borrowed, coded.scales, classes, step.peak, step.divide
        )

    def _filter(self, pair: CodedPair, view: int, borrowed: Planes | None = None) -> Planes:
        """Post-filter a view in place, and return the change."""
        planes, step = pair.views[view].planes, pair.views[view].step
        network, evidence = self.models.post_filter, self._evidence(pair, view, borrowed)
        assert network and step
        if self.observer:
            self.observer.see_filter(view, evidence)
        if self.soft:
            change = self.soft.correction(view, evidence)
        else:
            change = postfilter.correction(network, evidence, self.header.log_symmetries)
        planes += amplify(step.multiply(change), pair.strengths[view], STRENGTH.fraction_bits)
        return change

    def _code_factors(self, coder: Coder, kind: Factor, wanted: Sequence[int] | None) -> list[int]:
        """One for each channel."""
        values = wanted or [0] * self.picture.channels
        return [coder.code_value(value, kind.bits) for value in values]


def _to_steps(planes: Planes, step: Step | None) -> Planes:
    """In lossless coding a step is one level of a sample."""
    return step.divide(planes) if step else planes * STEP
