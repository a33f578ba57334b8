"""Encoding a pair: choose its prediction and its targets, and run the one traversal."""

from dataclasses import replace
from functools import cache

from stereocodec.entropy.coder import Writer
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Encoded, Picture, Request
from stereocodec.schemes.predictive import depth, perceptual
from stereocodec.schemes.predictive.choices import EncoderChoices
from stereocodec.schemes.predictive.efforts import LOSSLESS_EFFORTS, TUNED_EFFORTS, Effort
from stereocodec.schemes.predictive.pair import Models, Observer, PairCoder
from stereocodec.schemes.predictive.prediction import Originals, choose_prediction
from stereocodec.schemes.predictive.tuning import Tuning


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
    efforts = LOSSLESS_EFFORTS if picture.lossless else TUNED_EFFORTS[request.tune]
    effort = effort or efforts[request.effort]
    originals = Originals(views, picture, tuning or _tuning(request, picture))
    prediction = choose_prediction(originals, request, effort.search_step)
    step = request.step * effort.step_scale
    steps = step, step * (1 + prediction.reliance * (effort.right_step - 1))
    choices = EncoderChoices(originals, prediction, effort, steps)
    if effort.soft_coders:
        # Imported here, so that the other efforts do not wait for it.
        from stereocodec.schemes.predictive.prefilter import find_shifts

        choices = replace(choices, shifts=find_shifts(choices))
    models = models or Models.named_by(effort.header)
    coder = PairCoder(picture, effort.header, originals.tuning, models, choices, observer)
    left, right = Writer(), Writer()
    effort.header.write(left)
    pair = coder.code_right(right, coder.code_left(left), prediction.disparity)
    sections = {"left": left.finish(), **prediction.sections, "right": right.finish()}
    decode = cache(lambda: coder.finish(pair))
    return Encoded(originals.tuning.sections() | sections, pair.disparity, decode)


def _tuning(request: Request, picture: Picture) -> Tuning:
    if picture.lossless or request.tune == "psnr":
        return Tuning()
    if request.tune == "depth":
        return depth.tuning(picture.channels)
    return perceptual.tuning(request.transfer, picture.channels)
