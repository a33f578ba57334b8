"""The subbands of a view as the embedded coder holds them, and who lends context to whom."""

from dataclasses import dataclass

import numpy as np

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.embedded.contexts import BLOCK_BITS, MARGIN, Relatives
from stereocodec.coefficients.embedded.numbers import code_signed
from stereocodec.coefficients.embedded.quantiser import EXACT, dequantise, quantise
from stereocodec.entropy.coder import ArrayCoder, Table, frequencies
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel
from stereocodec.transform.wavelet import Details, Pyramid, empty_pyramid

MOST_PLANES = 29
MOST_LEVELS = 6
LOW, HL, LH, HH = range(4)

Bands = list[Plane]
"""One channel's subbands from coarse to fine: the low band, then HL, LH and HH of each level."""

_CENTROID = 3  # eighths into its interval, where a partly known magnitude lies on average
_SIBLINGS = {HL: (LH, HH), LH: (HL, HH), HH: (HL, LH)}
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

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.known) - 2 * MARGIN, self.known.shape[1] - 2 * MARGIN


@dataclass(eq=False)
class Subband:
    """`index` is the place in `Bands`, and `depth` the number of bit planes."""

    channel: int
    index: int
    coefficients: Grid
    blocks: Grid
    depth: int = 0


@dataclass(eq=False)
class Channel:
    """The subbands of one channel. The low band is coded less its `mean`."""

    subbands: list[Subband]
    mean: int = 0

    def load(self, bands: Bands, step: int = EXACT) -> None:
        """Quantise the values to encode."""
        self.mean = round(bands[0].mean())
        for subband, band in zip(self.subbands, [bands[0] - self.mean, *bands[1:]], strict=True):
            indices = quantise(band, step)
            maxima = np.zeros(_block_shape(band.shape), np.int32)
            _find_maxima(indices, maxima)
            subband.coefficients.source, subband.blocks.source = indices, maxima
            subband.depth = int(maxima.max(initial=0)).bit_length()

    def unload(self) -> None:
        """Free the values to encode."""
        for subband in self.subbands:
            subband.coefficients.source = subband.blocks.source = _NO_SOURCE

    def code_head(self, coder: ArrayCoder, name: str) -> None:
        """Code the mean, then each subband's depth as its change from the last, modulo 32.

        `name` is the section that an error blames.
        """
        self.mean = code_signed(coder, self.mean)
        changes = np.diff([subband.depth for subband in self.subbands], prepend=0) % 32
        depths = np.cumsum(coder.code(changes.astype(np.int32), _DEPTH_CHANGES)) % 32
        for subband, depth in zip(self.subbands, depths.tolist(), strict=True):
            if depth > (MOST_PLANES if all(subband.coefficients.shape) else 0):
                raise DamagedFileError(f"the section '{name}' gives a subband too many bit planes")
            subband.depth = depth

    def take(self, step: int = EXACT) -> Bands:
        """The decoded subbands. The channel lets go of its own, to save memory."""
        bands = []
        for subband in self.subbands:
            indices = np.empty(subband.coefficients.shape, np.int32)
            _reconstruct(subband.coefficients.known, indices)
            bands.append(dequantise(indices, step))
        bands[0] += self.mean
        self.subbands = []
        return bands


def lay_out(channels: int, height: int, width: int) -> list[Channel]:
    """The channels of a view, with nothing known yet."""
    shapes = [b.shape for b in flatten(empty_pyramid(height, width, level_count(height, width)))]
    coefficients = _related_grids(channels, shapes)
    blocks = _related_grids(channels, [_block_shape(shape) for shape in shapes])
    subbands = [Subband(*key, coefficients[key], blocks[key]) for key in coefficients]
    return [Channel([band for band in subbands if band.channel == c]) for c in range(channels)]


def _block_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-size >> BLOCK_BITS) for size in shape)


def _related_grids(channels: int, shapes: list[tuple[int, ...]]) -> dict[tuple[int, int], Grid]:
    """A grid for each (channel, index).

    The cousins of chroma are luma and the other chroma channel. Luma has only one: its second
    sibling. Sizes differ by at most 1 from what a relative needs, and the margin covers that.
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
        parent = known[channel, index - 3] if index > HH else nothing
        sibling = first = second = nothing
        if own := orientation(index):
            sibling, second = (known[channel, index - own + other] for other in _SIBLINGS[own])
        if channel:
            first, second = known[0, index], known[3 - channel, index]
        grids[channel, index] = Grid(plane, (parent, first, second, sibling), _NO_SOURCE)
    return grids


@kernel
def _find_maxima(values: Plane, maxima: Plane) -> None:
    for y in range(values.shape[0]):
        row = maxima[y >> BLOCK_BITS]
        for x in range(values.shape[1]):
            row[x >> BLOCK_BITS] = max(row[x >> BLOCK_BITS], abs(values[y, x]))


@kernel
def _reconstruct(known: Plane, values: Plane) -> None:
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            value = known[y + MARGIN, x + MARGIN]
            doubled = abs(value)
            interval = doubled & -doubled
            magnitude = ((doubled - interval) >> 1) + (interval * _CENTROID >> 3)
            values[y, x] = magnitude if value > 0 else -magnitude
