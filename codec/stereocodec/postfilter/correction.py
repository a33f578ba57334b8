"""Running a post-filter over a region. FORMAT.md, "Filtering a view"."""

from functools import cache

import numpy as np

from stereocodec.network.archives import Archive, open_archive, read_layers
from stereocodec.network.convolutions import Convolutions
from stereocodec.network.layers import Pairs
from stereocodec.postfilter.evidence import REACH, Evidence
from stereocodec.postfilter.symmetries import SYMMETRIES
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.threads import parallel_map

OUTPUTS = 12
OUTPUT_SHIFT = 2
"""The network's outputs are four times the correction, for precision."""

_TALLEST, _WIDEST = 132, 264  # cells of a window: few enough for the cache, many beside its margin


@cache
def filter_model(number: int) -> Convolutions:
    """A shipped post-filter."""
    return build_filter_model(open_archive(f"filter-{number}"))


def build_filter_model(archive: Archive) -> Convolutions:
    return Convolutions([network for (network,) in read_layers(archive, "filter")])


def reach_of(network: Convolutions) -> int:
    """How far from a pixel those lie that its correction depends on."""
    return 2 * (network.margin + REACH) + 1


def correction(
    network: Convolutions, evidence: Evidence, region: Region, log_symmetries: int = 0
) -> Planes:
    """What to add to some pixels, in steps: the mean under `2**log_symmetries` symmetries."""
    cells = region.halved()
    covered = Region(*(2 * number for number in cells))
    result = recycled(len(evidence.planes), *covered.shape)

    def filter_window(window: Region) -> None:
        inputs = evidence.inputs(window.widened(network.margin))
        total = network(inputs)
        for symmetry in SYMMETRIES[1 : 1 << log_symmetries]:
            outputs, halves = symmetry.apply(network(symmetry.apply(inputs))), total.view(np.int16)
            halves += outputs.view(np.int16)  # the sum of four fits
        corner = 2 * (window.top - cells.top), 2 * (window.left - cells.left)
        _to_pixels(total, OUTPUT_SHIFT + log_symmetries, corner, result)

    parallel_map(filter_window, cells.cut(_TALLEST, _WIDEST))
    return np.ascontiguousarray(result[region.within(covered)])


@kernel
def _to_pixels(outputs: Pairs, shift: int, corner: tuple[int, int], pixels: Planes) -> None:
    """A pair of outputs is two pixels side by side."""
    for pair in range(2 * len(pixels)):
        for y in range(outputs.shape[1]):
            given, row = (
                outputs[pair, y],
                pixels[pair // 2, corner[0] + 2 * y + pair % 2, corner[1] :],
            )
            for x in range(len(given)):
                row[np.uint64(2 * x)] = (np.int16(given[x]) + (1 << (shift - 1))) >> shift
                row[np.uint64(2 * x + 1)] = ((given[x] >> 16) + (1 << (shift - 1))) >> shift
