"""The default search, for the map that makes the whole file smallest.

A survey finds rough vectors. Then each tile of the picture is partitioned by dynamic programming,
and refined under the true overlap and the true cost of the map.
"""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import Search, warn_of_unused
from stereocodec.disparity.pyramid import brightness
from stereocodec.disparity.ranging import survey
from stereocodec.disparity.search.partition import SMALLEST, Leaves, partition
from stereocodec.disparity.search.refinement import Sweep, refine
from stereocodec.disparity.search.seeds import (
    exposure_gains,
    noise_penalty,
    reach_of,
    starting_vectors,
)
from stereocodec.disparity.search.tile import ROOT, Views
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.threads import parallel_map, thread_count, use_threads

_PRECISION = 4  # halves cost 0.65% more on the training pairs, and eighths gained nothing
_TILE = (320, 768)  # at most
_MOST_THREADS = 8  # each holds a tile of up to 50 MB


@dataclass(frozen=True)
class _Depth:
    """The survey stops at a picture halved `finest` times, and `both` is as in `starting_vectors`.
    `price` is the first partition's for a block, in bits. The cost counts this many `channels`."""

    finest: int
    both: bool
    price: float
    channels: int
    sweeps: tuple[Sweep, ...]


# Found on the training pairs. The estimate of the view's bits overrates a gain, so the map's bits
# weigh more than one. Making them dear and then cheap lets `best` leave poor trees behind.
_WEIGHT = 1.3
_SHAKING = (Sweep(2 * _WEIGHT, 8),) * 2 + (Sweep(_WEIGHT / 2, 8),) * 2
_DEPTHS = {
    "fast": _Depth(finest=1, both=False, price=14.0, channels=1, sweeps=()),
    # For the scheme `jpeg`, which has far less time for each pixel.
    "unrefined": _Depth(1, True, 14.0, 1, ()),
    "refined once": _Depth(1, True, 14.0, 1, (Sweep(_WEIGHT, 16),)),
    "normal": _Depth(0, True, 8.0, 3, (Sweep(_WEIGHT, 8),) * 3),
    "best": _Depth(0, True, 6.0, 3, _SHAKING + (Sweep(_WEIGHT, 4),) * 5),
}


def find(
    left: Planes, right: Planes, bit_depth: int, search: Search, step: float, effort: str
) -> DisparityMap:
    """The map for two views of samples that will be coded at `step`."""
    warn_of_unused(search, "block", "lagrangian", "threshold", "paths")
    _, height, width = right.shape
    depth = _DEPTHS[effort]
    precision = search.precision or _PRECISION
    found = survey(
        brightness(left, bit_depth), brightness(right, bit_depth), search.range, depth.finest
    )
    seeds = starting_vectors(found, depth.both)
    views = Views(
        left, right, bit_depth, step, depth.channels, exposure_gains(found, height, width)
    )

    def search_tile(part: tuple[range, range]) -> Leaves:
        own = seeds[
            tuple(slice(span.start // SMALLEST, -(-span.stop // SMALLEST)) for span in part)
        ]
        tile = views.cut(*part, reach_of(own[:, :, 0], search.range), precision)
        factor = noise_penalty(found, *part)
        leaves = partition(tile, np.rint(own * precision).astype(np.int64), factor * depth.price)
        leaves = refine(
            tile, leaves, tuple(Sweep(factor * weight, side) for weight, side in depth.sweeps)
        )
        leaves[:, :2] += part[0].start, part[1].start
        visible: Leaves = leaves[(leaves[:, 0] < height) & (leaves[:, 1] < width)]
        return visible

    with use_threads(min(thread_count(), _MOST_THREADS)):
        parts = product(_cut(height, _TILE[0]), _cut(width, _TILE[1]))
        leaves = np.concatenate(parallel_map(search_tile, parts))
    blocks, vectors = leaves[:, :4], leaves[:, 4:] * (EIGHTHS // precision)
    if (vectors == vectors[0]).all():
        return DisparityMap.from_grid(
            height, width, (height, width), vectors[0], precision, overlap=True
        )
    return DisparityMap.from_blocks(height, width, ROOT, blocks, vectors, precision, overlap=True)


def _cut(length: int, longest: int) -> list[range]:
    """Nearly equal runs of whole roots."""
    roots, count = -(-length // ROOT), -(-length // longest)
    ends = (min(roots * index // count * ROOT, length) for index in range(count + 1))
    return [range(start, stop) for start, stop in pairwise(ends)]
