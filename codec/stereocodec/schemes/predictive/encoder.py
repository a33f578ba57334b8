"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

from dataclasses import dataclass

import numpy as np

from stereocodec.coefficients.learned.view import Prices
from stereocodec.disparity.compensation import compensate
from stereocodec.entropy.coder import Writer
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.schemes.base import Encoded, Picture, Request
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.blending import LEVELS, shift_of_left
from stereocodec.schemes.predictive.efforts import (
    EFFORTS,
    LOSSLESS_EFFORTS,
    PERCEPTUAL_EFFORTS,
    Effort,
)
from stereocodec.schemes.predictive.pair import (
    GAIN,
    LEFT,
    RIGHT,
    STRENGTH,
    Factor,
    Mode,
    Models,
    Observer,
    PairCoder,
)
from stereocodec.schemes.predictive.planes import Step, amplify
from stereocodec.schemes.predictive.prediction import (
    SAMPLED_PIXELS,
    Originals,
    Prediction,
    choose_prediction,
)
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform.colour import WORKING_BITS


def encode_pair(
    views: tuple[Samples, Samples],
    picture: Picture,
    request: Request,
    effort: Effort | None = None,
    models: Models | None = None,
    observer: Observer | None = None,
    tuning: Tuning | None = None,
) -> Encoded:
    """The last four are for training. By default, the request names the effort and its models."""
    for_the_eye = request.tune == "perceptual" and not picture.lossless
    if effort is None:
        lossy = PERCEPTUAL_EFFORTS if for_the_eye else EFFORTS
        effort = (LOSSLESS_EFFORTS if picture.lossless else lossy)[request.effort]
    if tuning is None:
        tuning = perceptual.tuning(request.transfer, picture.channels) if for_the_eye else Tuning()
    originals = Originals(views, picture, tuning)
    prediction = choose_prediction(originals, request, effort.search_step)
    step = request.step * effort.step_scale
    steps = step, step * (1 + prediction.reliance * (effort.right_step - 1))
    choices = _Choices(originals, prediction, effort, steps)
    models = models or Models.named_by(effort.header)
    coder = PairCoder(picture, effort.header, originals.tuning, models, choices, observer)
    left, right = Writer(), Writer()
    effort.header.write(left)
    decoded = coder.code_right(right, coder.code_left(left), prediction.disparity)
    sections = {"left": left.finish(), **prediction.sections, "right": right.finish()}
    return Encoded(originals.tuning.sections() | sections, decoded)


@dataclass(frozen=True)
class _Choices:
    """See `Choices`. `steps` are fractions of the samples' range."""

    originals: Originals
    prediction: Prediction
    effort: Effort
    steps: tuple[float, float]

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
