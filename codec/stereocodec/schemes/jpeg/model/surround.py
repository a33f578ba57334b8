"""Predictions from all around a coefficient. FORMAT.md: "The surround".

A frequency's own row and column tell how a block meets its neighbours if the picture is alike in
all directions. What runs at a slant shows in the other frequencies, and in the blocks at the
corners. So the taps here are the whole block so far, and the facing edges of four neighbours.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.scratch import aligned
from stereocodec.runtime.simd import LANES, Lanes, join, load, narrow, spread, store, total
from stereocodec.schemes.jpeg.model.fixed import clamp, only
from stereocodec.schemes.jpeg.model.guides import LARGEST

SURROUND_TAPS = 128
SURROUNDS = 2
"""Sets of weights for the taps, each with its own gate. Four gave no more."""

# Higher frequencies are fainter. They are raised, so that all weights can learn at one rate.
_EDGE_GAINS = np.tile(np.arange(2, 10, dtype=np.int32), 2)

_BOTTOM, _RIGHT, _LEVEL, _RECORD = 0, 16, 32, 48

Surround = NDArray[np.int32]
"""The taps, and then for two rows of blocks their bottom edge, their right edge and their level."""


def new_surround(records: int) -> Surround:
    surround: Surround = aligned(1, SURROUND_TAPS + _RECORD * records)[0]
    surround[:] = 0
    return surround


@inlined
def _record(number: int) -> int:
    return SURROUND_TAPS + _RECORD * number


@subroutine
def open_surround(surround: Surround, own: int, upper: int, is_inside: bool) -> None:
    """Begin the block with the record `own`. It `is_inside` if it has all four neighbours."""
    surround[:SURROUND_TAPS] = 0
    if not is_inside:
        return
    left, above = _record(own - 1), _record(upper)
    middle = (surround[left + _LEVEL] + surround[above + _LEVEL]) >> 1
    for index, record in enumerate((left, above - _RECORD, above, above + _RECORD)):
        edge = load(surround, record + (_BOTTOM if index else _RIGHT), LANES)
        edge += only(0, clamp(surround[record + _LEVEL] - middle, LARGEST) * 91 >> 8)
        store(surround, 64 + LANES * index, clamp(edge * load(_EDGE_GAINS, 0, LANES) >> 3, LARGEST))


@inlined
def add_to_surround(surround: Surround, frequency: int, value: int) -> None:
    """Replace a zero. Storing all lanes lets them be loaded without a stall."""
    tap = clamp(value * ((frequency >> 3) + (frequency & 7) + 1) >> 4, LARGEST)
    at = frequency & -LANES
    store(surround, at, load(surround, at, LANES) | only(frequency & (LANES - 1), tap))


@inlined
def weigh_surround(surround: Surround, weights: np.ndarray, at: int) -> int:
    sums = spread(0, LANES)
    for start in range(0, SURROUND_TAPS, LANES):
        sums += load(surround, start, LANES) * (load(weights, at + start, LANES) >> 16)
    return int(total(sums) >> 12)


@subroutine
def close_surround(
    surround: Surround,
    own: int,
    rows: np.ndarray,
    columns: np.ndarray,
    level: int,
    basis: np.ndarray,
) -> None:
    """Keep a block's edges. `rows` and `columns` are its coefficients in both orders, less DC."""
    store(surround, _record(own) + _BOTTOM, _edge(rows, basis))
    store(surround, _record(own) + _RIGHT, _edge(columns, basis))
    surround[_record(own) + _LEVEL] = level


@inlined
def _edge(lines: np.ndarray, basis: np.ndarray) -> Lanes:
    """The frequencies along the last line of samples, and those of its rise from the one before."""
    sums = spread(2048, LANES)
    for index in range(8):
        line, last = narrow(load(lines, 8 * index, 8)), basis[7, index]
        sums += join(line * last, line * (last - basis[6, index]))
    return sums >> 12
