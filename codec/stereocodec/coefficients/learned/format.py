"""What encoder and decoder agree on for one view. FORMAT.md, "The learned coder"."""

from dataclasses import dataclass

import numpy as np

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.steps import Emphasis, StepCurves, step_table
from stereocodec.runtime.arrays import Planes
from stereocodec.transform.wavelet import CDF_9_7, INTERPOLATING, Wavelet

_LOW_BAND_BITS = 28  # the lossy low band doubles with each level, and must leave room in int32


@dataclass(frozen=True)
class ViewFormat:
    """`shape` is (channels, height, width).

    peak: the distance from mid-grey to white, with `STEP` for one step.
    gate_threshold: where the gate's taps stay under this, in 256ths of a step, no network runs.
    skipped_scales: so many of the narrowest scales are not worth an index.
    segment: the length of the trellis's segments, or 0 for no trellis.
    curves: the local steps, or None for one step everywhere. An `emphasis` changes some.
    scout: a small model that predicts first. Its answer stands where it is one of the narrowest
        `scouted_scales`, and elsewhere `model` predicts again.
    marks_empty: whether the stream says which of the finest subbands are all zero.
    """

    model: CodingModel
    shape: tuple[int, int, int]
    lossless: bool
    peak: int
    most_levels: int
    gate_threshold: int
    skipped_scales: int
    segment: int
    curves: StepCurves | None = None
    scout: CodingModel | None = None
    scouted_scales: int = 0
    marks_empty: bool = False
    emphasis: Emphasis | None = None

    @property
    def levels(self) -> int:
        levels = min(max((max(self.shape[1:]) - 1).bit_length(), 1), self.most_levels)
        return levels if self.lossless else min(levels, _LOW_BAND_BITS - self.peak.bit_length())

    @property
    def wavelet(self) -> Wavelet:
        return INTERPOLATING if self.lossless else CDF_9_7

    def low_step(self, channel: int) -> int:
        """The coarsest low band has the step of the flattest places of its level."""
        if self.curves is None:
            return STEP
        return int(step_table(self.curves, self.levels - 1, channel, band=0)[0])

    def undo_gain(self, low: Planes, levels: int) -> Planes:
        """The low band that so many levels leave, in the unit of the view. For previews."""
        if self.lossless:
            return low
        splits = sum(min((side - 1).bit_length(), levels) for side in self.shape[1:])
        return np.asarray(np.rint(low * 0.5 ** (splits / 2)), np.int32)
