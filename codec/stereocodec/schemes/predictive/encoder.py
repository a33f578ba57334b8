"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

from dataclasses import dataclass, replace

import numpy as np

from sicfile.rangecoder import Writer
from stereocodec.coefficients.learned.view import Prices
from stereocodec.runtime.arrays import Plane, Planes, Samples
from stereocodec.schemes.base import Encoded, Picture, Settings
from stereocodec.schemes.predictive.efforts import EFFORTS, LOSSLESS, Effort
from stereocodec.schemes.predictive.pair import (
    GAIN,
    RIGHT,
    STRENGTH,
    Factor,
    Mode,
    Models,
    Observer,
    PairCoder,
)
from stereocodec.schemes.predictive.planes import Step
from stereocodec.schemes.predictive.prediction import SAMPLED_PIXELS, Originals, choose_prediction
from stereocodec.schemes.predictive.tuning import Tuning


def encode_pair(
    views: tuple[Samples, Samples],
    picture: Picture,
    settings: Settings,
    effort: Effort | None = None,
    models: Models | None = None,
    observer: Observer | None = None,
) -> Encoded:
    """The last three are for training. By default, the settings name the effort and its models."""
    effort = effort or (LOSSLESS if picture.lossless else EFFORTS[settings.effort])
    originals = Originals(views, picture, Tuning())
    choices = _Choices(originals, Mode.ALONE, effort.prices, (settings.step * effort.step_scale,))
    models = models or Models.named_by(effort.header)
    coder = PairCoder(picture, effort.header, originals.tuning, models, choices, observer)
    left_stream, right_stream = Writer(), Writer()
    effort.header.write(left_stream)
    left = coder.code_left(left_stream)
    prediction = choose_prediction(originals, coder.samples(left.planes), left.planes, settings)
    steps = choices.steps[0], choices.steps[0] * (1 + prediction.reliance * (effort.right_step - 1))
    coder = replace(coder, choices=replace(choices, mode=prediction.mode, steps=steps))
    decoded = coder.code_right(right_stream, left, prediction.disparity)
    sections = {"left": left_stream.finish(), **prediction.sections, "right": right_stream.finish()}
    return Encoded(originals.tuning.sections() | sections, decoded)


@dataclass(frozen=True)
class _Choices:
    """See `Choices`. `steps` are fractions of the samples' range."""

    originals: Originals
    mode: Mode
    prices: Prices
    steps: tuple[float, ...]

    def step(self, view: int) -> Step:
        return Step.nearest(self.steps[view])

    def target(self, view: int) -> Planes:
        return self.originals.channels(view)

    def gains(self, reference: Planes) -> list[int]:
        rows = slice(None, None, 1 + reference[0].size // SAMPLED_PIXELS)
        pairs = zip(self.originals.channels(RIGHT, rows), reference[:, rows], strict=True)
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
