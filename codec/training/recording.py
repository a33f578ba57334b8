"""Running the real encoder with models in training, and keeping what its networks saw."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned import passes
from stereocodec.coefficients.learned.canvas import SHEETS, FlatSheet
from stereocodec.coefficients.learned.encoding.view import ViewEncoder
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.indices import Coefficients
from stereocodec.coefficients.learned.inputs import FIXED_INPUTS, Surroundings
from stereocodec.coefficients.learned.passes import Level, Workspace
from stereocodec.coefficients.learned.predictor import trace
from stereocodec.disparity.options import Search
from stereocodec.entropy.coder import Coder
from stereocodec.network.layers import ONE
from stereocodec.pipeline.rate import quality_step
from stereocodec.postfilter.evidence import Evidence
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import Encoded, Picture, Request
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.encoding.efforts import Effort
from stereocodec.schemes.predictive.encoding.pair import choose, encode_tiles, tuning_for
from stereocodec.schemes.predictive.encoding.prediction import Originals
from stereocodec.schemes.predictive.encoding.tile import TileEncoder
from stereocodec.schemes.predictive.settings import Models
from stereocodec.schemes.predictive.tuning import Tuning
from training.pictures import Example


class SeenPass(NamedTuple):
    """A pass of one of a model's networks: the scout's, if there is one.

    inputs, activities, originals, classes: for each position at which it ran. Values are in steps.
    coded, errors: those that got an index, and their originals less their means, in steps.
    """

    network: int
    inputs: NDArray[np.int16]
    activities: NDArray[np.floating]
    originals: NDArray[np.floating]
    classes: NDArray[np.int32]
    coded: Coefficients
    errors: NDArray[np.floating]


class Recorder(TileEncoder):
    """Hands each pass to `see_pass`, and keeps the filter's `evidence` of each view."""

    see_pass: Callable[[SeenPass], None] | None = None
    evidence: dict[int, Evidence]

    def view_coder(
        self, coder: Coder, form: ViewFormat, view: int, tile: int, reference: Planes | None
    ) -> ViewEncoder:
        if not self.see_pass:
            return super().view_coder(coder, form, view, tile, reference)
        target = self.target(view, tile, reference)
        encoder = _WatchedEncoder(coder, form, target, self.choices.effort.prices)
        encoder.see_pass = self.see_pass
        return encoder

    def correction(self, view: int, choice: int, evidence: Evidence, region: Region) -> Planes:
        self.evidence[view] = evidence
        return super().correction(view, choice, evidence, region)


class _WatchedEncoder(ViewEncoder):
    see_pass: Callable[[SeenPass], None]

    def runs_whole(self, level: Level) -> bool:
        return False

    def run_passes(
        self, level: Level, work: Workspace, numbers: tuple[int, int], is_predicted: bool
    ) -> None:
        own, canvas = passes.describe(level, numbers[0]), level.canvas
        active = work.lists[: passes.SKIPPED, : work.counts[passes.ACTIVE_COUNT]].copy()
        positions, found_means, classes = active
        predictor, around = (
            self.scout.predictors[own.network],
            Surroundings(canvas, own.channel, own.shared),
        )
        lists = (
            trace(predictor, self.model.classes, around, positions)[1] if len(positions) else None
        )
        super().run_passes(level, work, numbers, is_predicted)
        if lists is None:
            return

        originals, inputs = self.originals(level, own), lists[: predictor.recipe.inputs].T
        steps: FlatSheet = canvas.values[canvas.channels * SHEETS * canvas.size :]
        coded = Coefficients(
            *work.lists[passes.LISTED : passes.SPARES, : work.counts[passes.LISTED_COUNT]]
        )
        means = np.zeros(canvas.size, np.int32)
        means[positions] = found_means
        errors = (originals - means)[coded.positions] / steps[coded.positions]
        activities = _activities(inputs[:, -FIXED_INPUTS], steps[positions])
        wanted = originals[positions] / steps[positions]
        self.see_pass(SeenPass(own.network, inputs, activities, wanted, classes, coded, errors))


def _activities(logs: NDArray[np.int16], steps: NDArray[np.int32]) -> NDArray[np.floating]:
    """In steps, from the input that is their logarithm, which is linear within an octave."""
    mantissas, exponents = np.frexp(steps)
    octaves, rest = np.divmod((logs + 0.5) / ONE + exponents + 2 * mantissas - 2, 1)
    return np.asarray((1 + rest) * 2**octaves / steps)


def draw_quality(tune: str, random: np.random.Generator) -> float:
    """Evenly from the range that people use."""
    return float(random.uniform(45, 92) if tune == "perceptual" else random.uniform(12, 88))


def picture_of(example: Example, lossless: bool = False) -> Picture:
    channels, height, width = example.left.shape
    return Picture(channels, height, width, example.bit_depth, lossless)


def request_for(example: Example, quality: float | None, tune: str = "psnr") -> Request:
    """Quality None is lossless. The quick search for a map leaves more time for learning."""
    step = 0 if quality is None else quality_step(quality, example.bit_depth)
    if quality is not None and tune == "perceptual":
        step = perceptual.usual_step(quality)
    return Request(step, "fast", Search(), tune)


def record(
    example: Example,
    request: Request,
    effort: Effort,
    models: Models | None = None,
    see_pass: Callable[[SeenPass], None] | None = None,
    tuning: Tuning | None = None,
) -> tuple[Encoded, Recorder]:
    """Encode a pair with any effort, and with unshipped models or steps."""
    picture = picture_of(example, lossless=not request.step)
    originals = Originals(
        (example.left, example.right), picture, tuning or tuning_for(request, picture)
    )
    choices = choose(originals, request, effort)
    plan = choices.plan()
    recorder = Recorder(replace(plan, models=models or plan.models), choices)
    recorder.see_pass, recorder.evidence = see_pass, {}
    return encode_tiles(recorder, measures=True), recorder
