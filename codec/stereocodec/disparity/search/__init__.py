"""The default search, for the map that makes the whole file smallest.

A survey finds rough vectors. Then each piece of the picture is partitioned by dynamic programming,
and refined under the true overlap and the true cost of the map.
"""

from dataclasses import dataclass

import numpy as np

from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import Search, warn_of_unused
from stereocodec.disparity.ranging import survey
from stereocodec.disparity.search.partition import Leaves, partition
from stereocodec.disparity.search.piece import ROOT, Views
from stereocodec.disparity.search.refinement import Sweep, refine
from stereocodec.disparity.search.seeds import (
    exposure_gain,
    noise_penalty,
    reach_of,
    starting_vectors,
)
from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.threads import parallel_map, thread_count, use_threads

_PRECISION = 4  # halves cost 0.65% more on the training pairs, and eighths gained nothing
_PIECE = (5, 8)  # roots, at most. Wider ones gained under 0.1%, and make fewer tasks
_LARGE = 2**21  # pixels
_MOST_THREADS = 16  # each holds a piece: about 10 MB, and up to 50


@dataclass(frozen=True)
class _Plan:
    """How an effort searches.

    finest: how often the survey's last pictures are halved, up to `_LARGE` views and beyond.
    both, colour_share: as in `starting_vectors` and `Views`.
    price: the first partition's for a block, in bits.
    """

    finest: tuple[int, int]
    both: bool
    price: float
    colour_share: float | None
    sweeps: tuple[Sweep, ...]


# Found on the training pairs. The estimate of the view's bits overrates a gain, so the map's bits
# weigh more than one. Making them dear and then cheap lets `best` leave poor trees behind.
_WEIGHT = 1.3
_SHAKING = (Sweep(2 * _WEIGHT, 8, 12.0),) * 2 + (Sweep(_WEIGHT / 2, 8, 12.0),) * 2
_PLANS = {
    "fast": _Plan(finest=(1, 2), both=False, price=14.0, colour_share=None, sweeps=()),
    "normal": _Plan((1, 1), True, 8.0, 0.1, (Sweep(_WEIGHT, 8, 1.0),) * 3),
    "best": _Plan((0, 0), True, 6.0, 0.02, _SHAKING + (Sweep(_WEIGHT, 4, 12.0),) * 5),
}


def find(
    left: Samples, right: Samples, bit_depth: int, search: Search, step: float, effort: str
) -> DisparityMap:
    """The map for two views of samples that will be coded at `step`."""
    warn_of_unused(search, "block", "lagrangian", "threshold", "paths")
    _, height, width = right.shape
    plan = _PLANS[effort]
    precision = search.precision or _PRECISION
    found = survey(left, right, bit_depth, search.range, plan.finest[height * width > _LARGE])
    seeds = starting_vectors(found, plan.both)
    views = Views(left, right, bit_depth, step, plan.colour_share)

    def search_piece(roots: Region) -> Leaves:
        region = Region(*(ROOT * each for each in roots)) & Region.whole(height, width)
        squares = Region(*(ROOT // found.side * each for each in roots))
        own = seeds[squares.slices]
        reach = reach_of(own[:, :, 0], search.range)
        piece = views.cut(region, reach, precision, exposure_gain(found, squares))
        factor = noise_penalty(found, squares)
        rounded = np.rint(own * precision).astype(np.int64)
        leaves = partition(piece, rounded, found.side, factor * plan.price)
        if plan.sweeps:
            sweeps = tuple(each._replace(weight=factor * each.weight) for each in plan.sweeps)
            leaves = refine(piece, leaves, sweeps)
        leaves[:, :2] += region.top, region.left
        visible: Leaves = leaves[(leaves[:, 0] < height) & (leaves[:, 1] < width)]
        return visible

    with use_threads(min(thread_count(), _MOST_THREADS)):
        pieces = Region.whole(-(-height // ROOT), -(-width // ROOT)).cut(*_PIECE)
        leaves = np.concatenate(parallel_map(search_piece, pieces))
    blocks, vectors = leaves[:, :4], leaves[:, 4:] * (EIGHTHS // precision)
    if (vectors == vectors[0]).all():
        return DisparityMap.from_grid(
            height, width, (height, width), vectors[0], precision, overlap=True
        )
    return DisparityMap.from_blocks(height, width, ROOT, blocks, vectors, precision, overlap=True)
