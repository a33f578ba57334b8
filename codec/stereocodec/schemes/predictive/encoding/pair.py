"""Encoding a pair: choose its tiles, its prediction and its steps, and run the one traversal."""

from dataclasses import replace
from functools import cache

from sicfile import tiles
from sicfile.sections import Sections
from stereocodec.entropy.coder import Writer
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import LEFT, RIGHT, Decoded, Encoded, Picture, Request, Selection
from stereocodec.schemes.predictive import perceptual, settings
from stereocodec.schemes.predictive.encoding import depth
from stereocodec.schemes.predictive.encoding.efforts import LOSSLESS_EFFORTS, TUNED_EFFORTS, Effort
from stereocodec.schemes.predictive.encoding.prediction import Originals, choose_prediction
from stereocodec.schemes.predictive.encoding.tile import Choices, TileEncoder
from stereocodec.schemes.predictive.pair import PairCoder
from stereocodec.schemes.predictive.tile import TileDecoder
from stereocodec.schemes.predictive.tuning import Tuning


def encode_pair(views: tuple[Samples, Samples], picture: Picture, request: Request) -> Encoded:
    efforts = LOSSLESS_EFFORTS if picture.lossless else TUNED_EFFORTS[request.tune]
    choices = choose(
        Originals(views, picture, tuning_for(request, picture)),
        request,
        efforts[request.effort].for_picture(picture.height * picture.width),
    )
    return encode_tiles(TileEncoder(choices.plan(request.tile), choices), request.measures)


def tuning_for(request: Request, picture: Picture) -> Tuning:
    if picture.lossless or request.tune == "psnr":
        return Tuning()
    if request.tune == "depth":
        return depth.tuning(picture)
    return perceptual.tuning(request.transfer, picture.channels)


def choose(originals: Originals, request: Request, effort: Effort) -> Choices:
    searching = replace(request, effort=effort.search or request.effort)
    prediction = choose_prediction(originals, searching, effort.search_step)
    step = request.step * effort.step_scale
    steps = step, step * (1 + prediction.reliance * (effort.right_step - 1))
    if originals.tuning.depth_steps and prediction.mode == settings.Mode.REFERRING:
        originals = originals._replace(
            tuning=depth.emphasised(originals, prediction.disparity, step)
        )
    choices = Choices(originals, prediction, effort, steps)
    if not effort.soft_coders:
        return choices
    # Imported here, so that the other efforts do not wait for it.
    from stereocodec.schemes.predictive.encoding.prefilter import find_shifts

    return replace(choices, shifts=find_shifts(choices))


def encode_tiles(encoder: TileEncoder, measures: bool) -> Encoded:
    """With `measures`, the tiles are finished as they are coded."""
    plan, prediction = encoder.plan, encoder.choices.prediction
    coder = PairCoder(encoder, prediction.disparity, Selection())
    selected = coder.select() if measures else None
    if not selected:
        coder.code_streams()
    writer, payloads = Writer(), [encoder.payloads(view) for view in (LEFT, RIGHT)]
    plan.settings.write(writer)
    settings.code_mode(writer, settings.SECTION, plan.mode)
    sections = plan.tuning.sections() | {settings.SECTION: writer.finish()}
    if plan.tiling.count > 1:
        sections[tiles.SECTION] = tiles.pack_tiles(plan.tiling.side, payloads)
    left, right = map(b"".join, payloads)
    sections |= {"left": left, **prediction.sections, "right": right}

    @cache
    def decode() -> Decoded:
        if selected:
            samples = selected.samples
        else:
            decoder = TileDecoder(Sections(sections), plan.picture)
            samples = PairCoder(decoder, prediction.disparity, Selection()).select().samples
        return Decoded(samples[LEFT], samples[RIGHT], prediction.disparity)

    return Encoded(sections, prediction.disparity, decode)
