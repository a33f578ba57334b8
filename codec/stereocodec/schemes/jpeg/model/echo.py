"""A prediction from the block's earlier misses. FORMAT.md: "The echo".

Where a block is busier in one part than in another, its nearby frequencies are correlated. How they
are, at each of 16 lags, is told by four witnesses: the block so far, the left one, the upper one,
and a guide.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.layers import halves
from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.scratch import aligned
from stereocodec.runtime.simd import LANES, load, spread, store, take, total
from stereocodec.schemes.jpeg.model.fixed import clamp
from stereocodec.schemes.jpeg.model.guides import GUIDES

WITNESSES = 4

# A lag leads so many rows up and columns to the left.
_UP = np.array([0, 0, 0, 0, 1, 2, 3, 4, 1, 1, -1, 1, 2, 2, 2, -1])
_LEFT = np.array([1, 2, 3, 4, 0, 0, 0, 0, 1, -1, 1, 2, 1, 2, -1, 2])
_OFFSETS = -(LANES * _UP + _LEFT)
_MARGIN = 4

# Where the parts of an echo's array start. The grid of misses has a margin of zeros.
_SURPRISES, _CORRELATIONS, _GRID = 64, 80, 144
_BLOCKS = _GRID + 13 * LANES

Echo = NDArray[np.int32]
"""A coefficient's taps and its surprises at each lag, the witnesses' correlations, a pair of a
surprise and a miss for each frequency, and then the correlations of two rows of blocks."""


def new_echo(records: int) -> Echo:
    echo: Echo = aligned(1, _BLOCKS + LANES * records)[0]
    echo[:] = 0
    return echo


@inlined
def _place(frequency: int) -> int:
    return _GRID + ((frequency >> 3) + _MARGIN) * LANES + (frequency & 7) + _MARGIN


@subroutine
def open_echo(
    echo: Echo, own: int, upper: int, guides: np.ndarray, guide: int, steps: np.ndarray
) -> None:
    """Begin a block, which has the record `own`. `steps` are as in `walk.Component`."""
    store(echo, _CORRELATIONS, spread(0, LANES))
    store(echo, _CORRELATIONS + LANES, load(echo, _BLOCKS + LANES * (own - 1), LANES))
    store(echo, _CORRELATIONS + 2 * LANES, load(echo, _BLOCKS + LANES * upper, LANES))
    if guide < 0:
        store(echo, _CORRELATIONS + 3 * LANES, spread(0, LANES))
    else:
        echo[_place(0)] = 0
        for frequency in range(1, 64):
            value = guides[np.uintp(GUIDES * frequency + guide)]
            inverse = steps[np.uintp(3 * frequency + 1)]
            echo[np.uintp(_place(frequency))] = clamp((value * inverse + 2048) >> 12, 256)
        for lag in range(LANES):
            sums = spread(0, 8)
            for row in range(8):
                at = _place(8 * row)
                sums += load(echo, at, 8) * load(echo, at + _OFFSETS[lag], 8)
            echo[np.uintp(_CORRELATIONS + 3 * LANES + lag)] = total(sums) >> 4
    for row in range(8):
        store(echo, _place(8 * row), spread(0, 8))


@inlined
def listen(echo: Echo, frequency: int) -> None:
    """Make a coefficient's taps: for each witness and lag, the correlation times the miss."""
    surprises, misses = halves(take(echo, _place(frequency), load(_OFFSETS, 0, LANES)))
    store(echo, _SURPRISES, surprises)
    for at in range(0, WITNESSES * LANES, LANES):
        correlations = clamp(load(echo, _CORRELATIONS + at, LANES) >> 8, 1023)
        store(echo, at, (correlations * misses + 512) >> 10)


@inlined
def add_miss(echo: Echo, own: int, frequency: int, miss: int, surprise: int) -> None:
    """`miss` is dequantised, and `surprise` is the same in scales, with 256 for one."""
    correlations = load(echo, _CORRELATIONS, LANES)
    correlations += (load(echo, _SURPRISES, LANES) * surprise) >> 4
    store(echo, _CORRELATIONS, correlations)
    store(echo, _BLOCKS + LANES * own, correlations)
    echo[np.uintp(_place(frequency))] = (miss << 16) | (surprise & 0xFFFF)
