"""The subbands of a view as the embedded coder holds them, and who lends context to whom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder, Table, frequencies
from stereocodec.arrays import Plane
from stereocodec.coefficients.embedded.contexts import BLOCK_BITS, MARGIN, Relatives
from stereocodec.jit import kernel
from stereocodec.transform.wavelet import Details, Pyramid, empty_pyramid

MOST_PLANES = 29
MOST_LEVELS = 6
LOW, HL, LH, HH = range(4)

Bands = list[Plane]
"""One channel's subbands from coarse to fine: the low band, then HL, LH and HH of each level."""

_NO_SOURCE = np.zeros((0, 0), np.int32)
_DEPTH_CHANGES = Table(frequencies([1 + (256 >> min(x, 32 - x)) for x in range(32)]))


def level_count(height: int, width: int) -> int:
    """Levels of the wavelet: enough for a low band of at most 16×16, or else `MOST_LEVELS`."""
    return min(((max(height, width) - 1) >> 4).bit_length(), MOST_LEVELS)


def flatten(pyramid: Pyramid) -> Bands:
    return [pyramid.low, *(band for level in reversed(pyramid.details) for band in level)]


def nest(bands: Bands) -> Pyramid:
    """The inverse of `flatten`."""
    return Pyramid(bands[0], [Details(*bands[i - 3 : i]) for i in range(len(bands), 1, -3)])


def orientation(index: int) -> int:
    """LOW, HL, LH or HH, for an index into `Bands`."""
    return 1 + (index - 1) % 3 if index else LOW


@dataclass(eq=False)
class Grid:
    """Integers that are coded by bit planes: a subband's coefficients, or its blocks' maxima.

    `known` is as `contexts` describes it. `source` holds the true values, and is empty in the
    decoder.
    """

    known: Plane
    relatives: Relatives
    source: Plane


@dataclass(eq=False)
class Subband:
    """`index` is the place in `Bands`, and `depth` the number of bit planes."""

    channel: int
    index: int
    coefficients: Grid
    blocks: Grid
    depth: int = 0

    def load(self, values: Plane) -> None:
        """Take the values to encode."""
        maxima = np.zeros(_block_shape(values.shape), np.int32)
        _find_maxima(values, maxima)
        self.coefficients.source, self.blocks.source = values, maxima
        self.depth = int(maxima.max(initial=0)).bit_length()

    def unload(self) -> None:
        """Free the values to encode."""
        self.coefficients.source = self.blocks.source = _NO_SOURCE

    def values(self, step: int, bias: int) -> Plane:
        """What is known, times `step`: each magnitude lies `bias`/256 into its interval."""
        known = self.coefficients.known
        values = np.empty([size - 2 * MARGIN for size in known.shape], np.int32)
        _reconstruct(known, step, bias, values)
        return values


def lay_out(channels: int, height: int, width: int) -> list[Subband]:
    """The subbands of a view, with nothing known yet, channel by channel and coarse to fine."""
    shapes = [b.shape for b in flatten(empty_pyramid(height, width, level_count(height, width)))]
    coefficients = _related_grids(channels, shapes)
    blocks = _related_grids(channels, [_block_shape(shape) for shape in shapes])
    return [Subband(*key, coefficients[key], blocks[key]) for key in coefficients]


def by_channel(subbands: Sequence[Subband]) -> list[list[Subband]]:
    """One view's subbands, as a list for each channel."""
    channels = range(subbands[-1].channel + 1)
    return [[band for band in subbands if band.channel == channel] for channel in channels]


def code_depths(coder: Coder, subbands: Sequence[Subband], name: str) -> None:
    """Code each subband's number of bit planes, as its change from the one before, modulo 32."""
    changes = np.diff([band.depth for band in subbands], prepend=0) % 32
    depths = np.cumsum(coder.code(changes.astype(np.int32), _DEPTH_CHANGES)) % 32
    for band, depth in zip(subbands, depths.tolist(), strict=True):
        if depth > (MOST_PLANES if min(band.coefficients.known.shape) > 2 * MARGIN else 0):
            raise DamagedFileError(f"the section '{name}' gives a subband too many bit planes")
        band.depth = depth


def _block_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-size >> BLOCK_BITS) for size in shape)


def _related_grids(channels: int, shapes: list[tuple[int, ...]]) -> dict[tuple[int, int], Grid]:
    """A grid for each (channel, index).

    The cousins of luma are its two siblings. Those of chroma are luma, the other chroma channel
    and one sibling. Sizes differ by at most 1 from what a relative needs: the margin covers that.
    """
    known = {
        (channel, index): np.zeros([size + 2 * MARGIN for size in shape], np.int32)
        for channel in range(channels)
        for index, shape in enumerate(shapes)
    }
    # Zeros that are only ever read take no memory.
    nothing = np.zeros(np.max([plane.shape for plane in known.values()], axis=0), np.int32)
    grids = {}
    for (channel, index), plane in known.items():
        near, far = ((0, 0), (1, 2), (-1, 1), (-2, -1))[orientation(index)]
        parent = known[channel, index - 3] if index > HH else nothing
        sibling = known[channel, index + near] if index else nothing
        if channel:
            first, second = known[0, index], known[3 - channel, index]
        else:
            first, second = nothing, known[0, index + far] if index else nothing
        grids[channel, index] = Grid(plane, (parent, first, second, sibling), _NO_SOURCE)
    return grids


@kernel
def _find_maxima(values: Plane, maxima: Plane) -> None:
    for y in range(values.shape[0]):
        row = maxima[y >> BLOCK_BITS]
        for x in range(values.shape[1]):
            row[x >> BLOCK_BITS] = max(row[x >> BLOCK_BITS], abs(values[y, x]))


@kernel
def _reconstruct(known: Plane, step: int, bias: int, values: Plane) -> None:
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            value = known[y + MARGIN, x + MARGIN]
            doubled = abs(value)
            interval = doubled & -doubled
            magnitude = ((doubled - interval) * 128 + interval * bias) * step >> 8
            values[y, x] = magnitude if value > 0 else -magnitude
