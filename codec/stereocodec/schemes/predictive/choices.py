"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.view import Prices
from stereocodec.disparity.compensation import compensate
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.schemes.predictive.blending import LEVELS, shift_of_left
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import GAIN, LEFT, RIGHT, STRENGTH, Factor, Mode
from stereocodec.schemes.predictive.planes import Step, amplify
from stereocodec.schemes.predictive.prediction import SAMPLED_PIXELS, Originals, Prediction
from stereocodec.transform.colour import WORKING_BITS

SHIFT_UNIT = 128


@dataclass(frozen=True)
class EncoderChoices:
    """See `Choices`. `steps` are fractions of the samples' range.

    shifts: what the pre-filter adds to the targets, with `SHIFT_UNIT` for one step. Their shape is
        (2 views, channels, height, width).
    """

    originals: Originals
    prediction: Prediction
    effort: Effort
    steps: tuple[float, float]
    shifts: NDArray[np.int8] | None = None

    @property
    def mode(self) -> Mode:
        return self.prediction.mode

    @property
    def prices(self) -> Prices:
        return self.effort.prices

    def step(self, view: int) -> Step:
        return Step.nearest(self.steps[view])

    def target(self, view: int) -> Planes:
        planes = self.originals.channels(view)
        if view == LEFT and self.mode == Mode.REFERRING and self.effort.blended_channels:
            part, disparity = planes[: self.effort.blended_channels], self.prediction.disparity
            difference = compensate(part, disparity)
            gains = self.gains(difference)
            amplify(difference, gains, GAIN.fraction_bits)
            np.subtract(self.originals.channels(RIGHT)[: len(part)], difference, out=difference)
            steps = self.originals.tuning.typical_steps(RIGHT, LEVELS, len(planes))
            steps *= self.steps[RIGHT] * 2**WORKING_BITS
            part += shift_of_left(difference, disparity, steps)
        if self.shifts is not None:
            for plane, shift in zip(planes, self.shifts[view], strict=True):
                plane += self.step(view).multiply(shift * np.int32(STEP // SHIFT_UNIT))
        return planes

    def gains(self, reference: Planes) -> list[int]:
        rows = slice(None, None, 1 + reference[0].size // SAMPLED_PIXELS)
        pairs = zip(self.originals.channels(RIGHT, rows), reference[:, rows], strict=False)
        return [_fit(*planes, GAIN) for planes in pairs]

    def strengths(self, view: int, planes: Planes, correction: Planes) -> list[int]:
        every = 1 + planes[0].size // (4 * SAMPLED_PIXELS) // 2 * 2  # odd, to meet every phase
        rows = slice(None, None, every)
        errors = self.originals.channels(view, rows) - planes[:, rows]
        return [_fit(*planes, STRENGTH) for planes in zip(errors, correction[:, rows], strict=True)]


def _fit(target: Plane, source: Plane, factor: Factor) -> int:
    """The factor that brings `source` closest to `target`, but for an offset."""
    given = source - source.mean()
    gain = (target * given).sum() / ((given * given).sum() + 1)
    return int(np.clip(round(gain * 2**factor.fraction_bits), 0, 2**factor.bits - 1))
