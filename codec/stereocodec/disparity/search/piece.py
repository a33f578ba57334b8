"""A piece of the pair, prepared so that the cost of any vector is quick to measure.

The cost stands for the bits of the right view. It is the sum over channels and over cells of 4×4
pixels of n/2 · log2(1 + mean squared error / floor), where the floor follows the quantiser's
step. Low frequencies are damped first: few wavelet coefficients hold them, so their error costs
few bits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.compensation import BEFORE, RAMP, SHARP_FILTERS, TAPS
from stereocodec.disparity.map import EIGHTHS
from stereocodec.disparity.texture import COLOURS, DEPTH, texture
from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.runtime.simd import (
    LANES,
    Lanes,
    add_pairs,
    float_bits,
    high_product,
    load,
    square_pairs,
    store,
)

CELL = 4
ROOT = 64
MARGIN = len(RAMP) // 2
"""How far a block's prediction reaches beyond it."""

BIT = 256
"""A cost of one bit."""

_UNIT = 16  # a target counts this fraction of the floor's root
_CELL_FLOOR = (CELL * _UNIT) ** 2
_ZERO_COST = int(np.float32(_CELL_FLOOR).view(np.int32)) >> 12
_RUN = 32  # lanes
_BORDER = TAPS // 2 + 1  # the filters' reach, and a row of spare lanes
_HALF_FILTERS = (SHARP_FILTERS << 8).astype(np.int16)  # for `high_product`

# These gave the smallest files on the training pairs.
_FLOOR = 0.15  # times step²
_FINEST_STEP = 2.0  # in 8-bit levels: below it, noise sets the floor
_DAMPING = (0.0, 0.3, 0.3, 0.4)
_CEILING = 3

Vector = tuple[int, int]
"""(dy, dx) in a piece's unit."""


class Piece(NamedTuple):
    """`height` × `width` pixels of the right view, and what vectors within `limits` can reach.

    Vectors count 1 / `precision` pixels, and `limits` holds the least and the greatest (dy, dx).

    target: shape (channels, rows, columns). It starts `MARGIN` before the piece, and runs beyond
        its last whole root by that and by spare lanes.
    references: the left view at each fraction of a pixel, in a quarter of the target's unit, shape
        (channels, fractions of dy and of dx, rows, columns). `locate` finds a vector in it.
    ceilings: each cell's squared error beyond which a coder would ignore the prediction, and 0
        outside the piece.
    """

    height: int
    width: int
    precision: int
    limits: tuple[int, int, int, int]
    target: NDArray[np.int16]
    references: NDArray[np.int16]
    ceilings: NDArray[np.int32]


@dataclass(frozen=True)
class Views:
    """The pair that pieces are cut from. A piece has a channel of colour where that holds more
    than a `colour_share` of the brightness's bits, and never for None."""

    left: Samples
    right: Samples
    bit_depth: int
    step: float
    colour_share: float | None

    def cut(self, region: Region, reach: NDArray[np.int64], precision: int, gain: float) -> Piece:
        """A piece for the vectors from reach[0] to reach[1], each (dy, dx) in whole pixels.

        `gain` is the right view's contrast over the left's.
        """
        top, left, height, width = region
        padded = Region(top, left, height + -height % ROOT, width + -width % ROOT).widened(MARGIN)
        padded = padded._replace(width=padded.width + LANES)
        gains = self._gains()
        target = texture(self.right, self.bit_depth, padded, _DAMPING, gains)
        target >>= 2
        ceilings = _ceilings(target, height, width)
        if self.colour_share:
            bits = np.log1p(ceilings[:, ::2, ::2] / (_CEILING * _CELL_FLOOR)).sum(axis=(1, 2))
            count = 1 + np.count_nonzero(bits[1:] > self.colour_share * bits[0])
            target, ceilings, gains = target[:count], ceilings[:count], gains[:count]

        (up, back), (down, on) = reach.tolist()
        source = Region.between(
            padded.top + up, padded.left + back, padded.bottom + down, padded.right + on
        ).widened(_BORDER)
        references = np.empty((len(target), precision**2, *source.shape), np.int16)
        references[:, 0] = texture(self.left, self.bit_depth, source, _DAMPING, gain * gains)
        _interpolate(references, _HALF_FILTERS[:: EIGHTHS // precision].copy())
        limits = precision * up, precision * back, precision * down, precision * on
        return Piece(height, width, precision, limits, target, references, ceilings)

    def _gains(self) -> NDArray[np.float64]:
        """What makes the channels orthonormal, in the unit of the references."""
        lengths = np.linalg.norm(COLOURS, axis=1) if len(self.left) == 3 else np.ones(1)
        step = max(256 * self.step, _FINEST_STEP) * 2.0 ** (DEPTH - 8)
        gains: NDArray[np.float64] = 4 * _UNIT / (step * _FLOOR**0.5 * lengths)
        return gains[:1] if self.colour_share is None else gains


def _ceilings(target: NDArray[np.int16], height: int, width: int) -> NDArray[np.int32]:
    ceilings = np.empty((len(target), target.shape[1] // CELL, target.shape[2] // CELL), np.int32)
    _scale_energies(target, ceilings)
    first = MARGIN // CELL
    ceilings[:, :first] = ceilings[:, first - (-height // CELL) :] = 0
    ceilings[:, :, :first] = ceilings[:, :, first - (-width // CELL) :] = 0
    return ceilings


@subroutine
def offer(piece: Piece, vector: Vector, trials: np.ndarray, count: int) -> int:
    """Add a vector, or the nearest within the limits, to `count` distinct trials. Count them anew.

    Each trial is a row that starts with (dy, dx). The last row stays spare.
    """
    (dy, dx), (up, back, down, on) = vector, piece.limits
    dy, dx = min(max(dy, up), down), min(max(dx, back), on)
    is_new = count + 1 < len(trials)
    for earlier in range(count):
        is_new &= (trials[earlier, 0] != dy) | (trials[earlier, 1] != dx)
    trials[count, 0], trials[count, 1] = dy, dx
    return count + is_new


@inlined
def locate(piece: Piece, channel: int, y: int, x: int, vector: Vector) -> int:
    """Where the `references`, taken as flat, predict a place in the `target`."""
    _, fractions, rows, columns = piece.references.shape
    dy, dx, precision = vector[0] - piece.limits[0], vector[1] - piece.limits[1], piece.precision
    shift = (precision >> 1) - (precision >> 3)  # its logarithm
    plane = channel * fractions + (dy & (precision - 1)) * precision + (dx & (precision - 1))
    return int((plane * rows + y + (dy >> shift) + _BORDER) * columns + x + (dx >> shift) + _BORDER)


@inlined
def cell_costs(squares: Lanes, ceilings: Lanes) -> Lanes:
    """From the sums of squared errors in the left and the right half of each cell.

    A float's bits are its logarithm, on straight lines between the powers of two.
    """
    return (float_bits(min(add_pairs(squares), ceilings) + _CELL_FLOOR) >> 12) - _ZERO_COST


@kernel
def _scale_energies(target: np.ndarray, ceilings: np.ndarray) -> None:
    channels, rows, width = target.shape
    for row in range(channels * rows // CELL):
        for x in range(0, width, LANES):
            at = CELL * row * width + x
            squares = square_pairs(load(target, at, LANES))
            for line in range(1, CELL):
                squares += square_pairs(load(target, at + line * width, LANES))
            store(ceilings, (row * width + x) // CELL, add_pairs(squares) * _CEILING)


@kernel
def _interpolate(references: np.ndarray, filters: np.ndarray) -> None:
    """Fill in the fractions of each channel from the first. A plane is filtered as one long row."""
    channels, fractions, rows, width = references.shape
    precision, size = len(filters), rows * width
    for plane in range(channels * fractions):
        down, across = plane % fractions // precision, plane % precision
        if down == across == 0:
            continue
        source = (plane - (down * precision if down else across)) * size
        stride, row = width if down else 1, filters[down if down else across]
        taps = row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]  # kept in registers
        offset = plane * size - source + BEFORE * stride
        for at in range(source, source + size - (TAPS - 1) * stride - _RUN, _RUN):
            half = high_product(load(references, at, _RUN), taps[0]) + TAPS // 2  # each rounds down
            for index in range(1, TAPS):
                half += high_product(load(references, at + index * stride, _RUN), taps[index])
            store(references, at + offset, half << 1)
