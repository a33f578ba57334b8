"""The encoder's choices. They may use any arithmetic, because the file holds their results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned import postfilter
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.postfilter import Evidence, Tile
from stereocodec.coefficients.learned.view import Prices
from stereocodec.disparity.compensation import compensate
from stereocodec.network.convolutions import Convolutions
from stereocodec.runtime.arrays import Plane, Planes
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.predictive.blending import LEVELS, shift_of_left
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import GAIN, LEFT, RIGHT, STRENGTH, Factor, Mode
from stereocodec.schemes.predictive.planes import Step, amplify
from stereocodec.schemes.predictive.prediction import SAMPLED_PIXELS, Originals, Prediction
from stereocodec.transform.colour import WORKING_BITS

SHIFT_UNIT = 128

# The sample on which the post-filter is tried.
_SAMPLED_CELLS = 24  # the side of a tile
_FEWEST_TILES, _SPARSEST = 6, 61
_PRIOR = STEP * STEP  # so much squared correction counts as right: a flat sample proves nothing
_CHANCE = 0.2  # by which a sample's best strength may fall short of the whole view's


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
                plane += self.step(view).multiply(shift.astype(np.int32) * (STEP // SHIFT_UNIT))
        return planes

    def gains(self, reference: Planes) -> list[int]:
        rows = slice(None, None, 1 + reference[0].size // SAMPLED_PIXELS)
        pairs = zip(self.originals.channels(RIGHT, rows), reference[:, rows], strict=False)
        return [_rounded(_fit(*planes), GAIN) for planes in pairs]

    def strengths(self, network: Convolutions, left: Evidence) -> list[list[int]]:
        """The effort's usual ones, but less where a sample shows that the filter is at a loss."""

        def measure(tile: Tile) -> NDArray[np.floating]:
            rows = slice(2 * tile[0].start, 2 * tile[0].stop)
            errors = self.originals.channels(LEFT, rows) - left.planes[:, rows]
            wanted = left.to_steps(postfilter.to_cells(errors, range(len(tile[0])), tile[1]))
            given = postfilter.tile_correction(network, left, tile).reshape(wanted.shape)
            return np.asarray(np.sum([wanted, given] * given.astype(float), axis=(2, 3, 4)))

        tiles = postfilter.tiles(left.cells, _SAMPLED_CELLS, _SAMPLED_CELLS)
        every = min(len(tiles) // _FEWEST_TILES, _SPARSEST) | 1
        products, squares = np.sum(parallel_map(measure, tiles[every // 2 :: every]), axis=0)
        shares = np.minimum((products + _PRIOR) / (squares + _PRIOR) + _CHANCE, 1)
        return [
            [_rounded(usual * share, STRENGTH) for share in shares]
            for usual in self.effort.strengths
        ]


def _fit(target: Plane, source: Plane) -> float:
    """The factor that brings `source` closest to `target`, but for an offset."""
    given = source - source.mean()
    return float((target * given).sum() / ((given * given).sum() + 1))


def _rounded(value: float, factor: Factor) -> int:
    return int(np.clip(round(value * 2**factor.fraction_bits), 0, 2**factor.bits - 1))
