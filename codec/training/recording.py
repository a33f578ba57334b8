"""Running the real encoder with models in training, and keeping what its networks saw."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import Positions
from stereocodec.coefficients.learned.inputs import Recipe, Surroundings, gather, whole_tiles
from stereocodec.coefficients.learned.passes import PassObserver, Subband
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.disparity.options import Search
from stereocodec.network.layers import TILE, unpack
from stereocodec.pipeline.rate import quality_step
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import store
from stereocodec.schemes.base import Encoded, Picture, Request
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.encoder import encode_pair
from stereocodec.schemes.predictive.pair import Models
from training.pictures import Example


@dataclass
class Recorder:
    """An `Observer` that hands each pass on, and keeps what the filter saw of each view."""

    see_pass: PassObserver = lambda *_: None
    evidence: list[Evidence] = field(default_factory=list)

    def see_filter(self, view: int, evidence: Evidence) -> None:
        self.evidence.append(replace(evidence, planes=evidence.planes.copy()))


def draw_quality(tune: str, random: np.random.Generator) -> float:
    """Evenly from the range that people use."""
    return float(random.uniform(45, 92) if tune == "perceptual" else random.uniform(12, 88))


def picture_of(example: Example, lossless: bool = False) -> Picture:
    channels, height, width = example.left.shape
    return Picture(channels, height, width, example.bit_depth, lossless)


def encode_example(
    example: Example,
    quality: float | None,
    effort: Effort,
    models: Models | None = None,
    recorder: Recorder | None = None,
    tune: str = "psnr",
) -> Encoded:
    """With any effort, and with unshipped models. Quality None is lossless."""
    step = 0 if quality is None else quality_step(quality, example.bit_depth)
    if quality is not None and tune == "perceptual":
        step = perceptual.usual_step(quality)
    views, picture = (example.left, example.right), picture_of(example, quality is None)
    request = Request(step, "normal", Search(), tune)
    encoded = encode_pair(views, picture, request, effort, models, recorder)
    encoded.decode()  # which shows the recorder what the filter sees
    return encoded


def gather_inputs(
    recipe: Recipe, subband: Subband, positions: Positions
) -> tuple[NDArray[np.int16], NDArray[np.int32]]:
    """A network's inputs at ascending positions, shape (n, inputs), and their activities."""
    filled = whole_tiles(positions)
    tiles = np.empty((len(filled) // TILE, recipe.inputs // 2, TILE), np.int32)
    rows, activities = np.empty((recipe.inputs, TILE), np.int32), np.empty(len(filled), np.int32)
    _gather_tiles(subband.surroundings(recipe.taps), recipe, filled, rows, tiles, activities)
    inputs = unpack(tiles.transpose(1, 0, 2).reshape(-1, len(filled))).T
    return inputs[: len(positions)], activities[: len(positions)]


@kernel
def _gather_tiles(
    surroundings: Surroundings,
    recipe: Recipe,
    positions: Positions,
    rows: np.ndarray,
    tiles: np.ndarray,
    activities: np.ndarray,
) -> None:
    for tile in range(len(tiles)):
        activity, _ = gather(surroundings, recipe, positions[tile * TILE :], rows, tiles[tile])
        store(activities, tile * TILE, activity)
