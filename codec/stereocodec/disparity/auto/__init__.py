"""The default search: the map that makes the whole file smallest."""

import numpy as np

from stereocodec.arrays import Planes
from stereocodec.disparity.auto import tile as tiles
from stereocodec.disparity.auto.partition import SMALLEST, partition
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.pyramid import brightness, local_mean
from stereocodec.disparity.ranging import survey
from stereocodec.threads import parallel_map

FLOOR = 0.3
PRICE = 12.0
DAMP = (0.5, 0.5)


def _whiten(view, scale):
    smooth = local_mean(view, 2)
    return (view - DAMP[0] * smooth - DAMP[1] * local_mean(view, 4)) * np.float32(scale)


def find(
    left: Planes, right: Planes, bit_depth: int, search: Search, step: float, effort: str
) -> DisparityMap:
    """The map for two views of samples that will be coded at `step`."""
    channels, height, width = right.shape
    reference, target = brightness(left, bit_depth), brightness(right, bit_depth)
    found = survey(reference, target, search.range, finest=effort == "fast")
    scale = tiles.UNIT * np.sqrt(
        channels / (FLOOR * max(256 * step, 2.0 ** (9 - bit_depth), 0.5) ** 2)
    )
    reference, target = _whiten(reference, scale), _whiten(target, scale)
    precision = search.precision or 4
    quantum = EIGHTHS // precision
    expected = found.expected_dy()
    seeds = found.vectors.copy()
    stray = (np.abs(seeds[..., 0] - expected) > 0.75) & (found.trust > 0.3)
    seeds[..., 0] = np.where(stray, seeds[..., 0], expected)
    seeds = np.rint(seeds * precision).astype(np.int32) * quantum
    seeds = seeds.repeat(found.side // SMALLEST, axis=0).repeat(found.side // SMALLEST, axis=1)

    def search_tile(part):
        rows, columns = part
        own = seeds[
            rows.start // SMALLEST : rows.stop // SMALLEST,
            columns.start // SMALLEST : columns.stop // SMALLEST,
        ]
        limits = (
            np.array([own.min(axis=(0, 1)) // 8 - 1, own.max(axis=(0, 1)) // 8 + 2], np.int64) * 8
        )
        tile = tiles.cut(reference, target, rows, columns, limits, (precision, precision))
        leaves = partition(tile, np.ascontiguousarray(own), PRICE, 0 if effort == "fast" else 2)
        leaves[:, :2] += rows.start, columns.start
        return leaves[(leaves[:, 0] < height) & (leaves[:, 1] < width)]

    parts = [
        (slice(y, y + 256), slice(x, x + 1024))
        for y in range(0, height, 256)
        for x in range(0, width, 1024)
    ]
    leaves = np.concatenate(parallel_map(search_tile, parts))
    return DisparityMap.from_blocks(
        height, width, tiles.ROOT, leaves[:, :4], leaves[:, 4:], precision, True
    )
