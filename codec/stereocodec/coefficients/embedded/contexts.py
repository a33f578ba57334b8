"""The features of each binary decision, from what is known of the coefficients around it.

All arrays of known values have a margin of `MARGIN` zeros, and hold twice the middle of the
interval that a coefficient is known to lie in, or 0 while it is insignificant. The lowest set bit
of such a value is therefore the last bit plane that was coded for it.
"""

import numpy as np

from stereocodec.arrays import Plane
from stereocodec.jit import kernel

MARGIN = 2
STATES = 3
"""A coefficient is insignificant, or has one known bit, or more."""

Relatives = tuple[Plane, Plane, Plane, Plane]
"""Known values of the parent subband, which has half the size, and of three cousins."""

_UNIT = 32
_LARGEST_SUM = 1023
_LOGARITHMS = np.array(
    [((2 + x) ** 16).bit_length() - 17 for x in range(_LARGEST_SUM + 1)], np.int32
)  # 16·log2(1 + x / 2), rounded down


@kernel
def _level(total: int, plane: int) -> int:
    return int(_LOGARITHMS[np.uint64(min(total >> plane, _LARGEST_SUM))])


@kernel
def _at(known: Plane, y: int, x: int) -> int:
    # Unsigned indices spare numba its test for negative ones.
    return int(known[np.uint64(y), np.uint64(x)])


@kernel
def _pair(known: Plane, y: int, x: int, dy: int, dx: int) -> int:
    """The magnitudes at an offset and at its opposite."""
    return abs(_at(known, y - dy, x - dx)) + abs(_at(known, y + dy, x + dx))


@kernel
def _cross(known: Plane, y: int, x: int) -> int:
    return _pair(known, y, x, 0, 1) + _pair(known, y, x, 1, 0)


@kernel
def describe_magnitudes(
    known: Plane,
    source: Plane,
    relatives: Relatives,
    active: Plane,
    block_bits: int,
    states: int,
    plane: int,
    top: int,
    left: int,
    start: int,
    shared_row: int,
    own_row: int,
    features: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    bits: np.ndarray,
) -> tuple[int, int]:
    """Fill a batch with the next bits of every other coefficient of every other row.

    Those begin at (`top`, `left`), and the search at the raster position `start`. It passes over
    blocks that are not `active`, and coefficients whose state is `states` or more. Returns the
    number of decisions, at most `len(bits)`, and the position to go on from.
    """
    parent, first, second, third = relatives
    height, width = known.shape[0] - 2 * MARGIN, known.shape[1] - 2 * MARGIN
    count = 0
    for row in range(max(start // width, top), height, 2):
        column = max(start - row * width, left)
        while column < width:
            block = _at(active, (row >> block_bits) + MARGIN, (column >> block_bits) + MARGIN)
            if block == 0:
                column += 1 << block_bits
                continue
            y, x = row + MARGIN, column + MARGIN
            own = abs(_at(known, y, x))
            state = 0 if own == 0 else 1 if own >> plane < 8 else 2
            if state >= states:
                column += 2
                continue
            if count == len(bits):
                return count, row * width + column
            across, down = _pair(known, y, x, 0, 1), _pair(known, y, x, 1, 0)
            corners = _pair(known, y, x, 1, 1) + _pair(known, y, x, 1, -1)
            far_across, far_down = _pair(known, y, x, 0, 2), _pair(known, y, x, 2, 0)
            farthest = _pair(known, y, x, 1, 2) + _pair(known, y, x, 1, -2)
            farthest += _pair(known, y, x, 2, 1) + _pair(known, y, x, 2, -1)
            around = 4 * (across + down) + 2 * (corners + far_across + far_down) + farthest
            above_y, above_x = (row >> 1) + MARGIN, (column >> 1) + MARGIN
            above = abs(_at(parent, above_y, above_x))
            features[count, 0] = _UNIT
            features[count, 1] = _level(across, plane)
            features[count, 2] = _level(down, plane)
            features[count, 3] = _level(corners, plane + 1)
            features[count, 4] = _level(far_across, plane)
            features[count, 5] = _level(far_down, plane)
            features[count, 6] = _level(around, plane + 1)
            features[count, 7] = _level(above, plane)
            features[count, 8] = _level(_cross(parent, above_y, above_x), plane + 1)
            features[count, 9] = _level(abs(_at(first, y, x)), plane)
            features[count, 10] = _level(_cross(first, y, x), plane + 1)
            features[count, 11] = _level(abs(_at(second, y, x)), plane)
            features[count, 12] = _level(_cross(second, y, x), plane + 1)
            features[count, 13] = _level(2 * abs(_at(third, y, x)) + _cross(third, y, x), plane + 1)
            features[count, 14] = _level(own, plane) if own else _UNIT * (around == 0)
            features[count, 15] = _UNIT * (block >> plane == 3)
            rows[count, 0], rows[count, 1] = shared_row + state, own_row + state
            places[count, 0], places[count, 1] = row, column
            if len(source):
                bits[count] = abs(_at(source, row, column)) >> plane & 1
            count += 1
            column += 2
    return count, height * width


@kernel
def _lean(value: int, plane: int) -> int:
    """A signed value on the logarithmic scale of the features."""
    return _level(value, plane) if value >= 0 else -_level(-value, plane)


@kernel
def _sum(known: Plane, y: int, x: int, dy: int, dx: int) -> int:
    return _at(known, y - dy, x - dx) + _at(known, y + dy, x + dx)


@kernel
def _analogy(known: Plane, cousin: Plane, y: int, x: int) -> int:
    """The cousin's sign, times how well its signs agree with the eight neighbours' own."""
    agreement = 0
    for row in range(y - 1, y + 2):
        for column in range(x - 1, x + 2):
            product = _at(known, row, column) * _at(cousin, row, column)
            agreement += (product > 0) - (product < 0)
    centre = _at(cousin, y, x)
    return _UNIT // 2 * agreement * ((centre > 0) - (centre < 0))


@kernel
def describe_signs(
    known: Plane,
    source: Plane,
    relatives: Relatives,
    plane: int,
    magnitude_bits: np.ndarray,
    places: np.ndarray,
    shared_row: int,
    own_row: int,
    features: np.ndarray,
    rows: np.ndarray,
    bits: np.ndarray,
) -> int:
    """Fill a batch with the signs (1 is negative) of the coefficients that become significant."""
    parent, first, second, third = relatives
    count = 0
    for index in range(len(magnitude_bits)):
        row, column = places[index, 0], places[index, 1]
        y, x = row + MARGIN, column + MARGIN
        if magnitude_bits[index] == 0 or _at(known, y, x) != 0:
            continue
        above = _lean(_at(parent, (row >> 1) + MARGIN, (column >> 1) + MARGIN), plane)
        features[count, 0] = _lean(_sum(known, y, x, 0, 1), plane)
        features[count, 1] = _lean(_sum(known, y, x, 1, 0), plane)
        features[count, 2] = _lean(_sum(known, y, x, 1, 1), plane)
        features[count, 3] = _lean(_sum(known, y, x, 1, -1), plane)
        features[count, 4] = _lean(_sum(known, y, x, 0, 2), plane)
        features[count, 5] = _lean(_sum(known, y, x, 2, 0), plane)
        features[count, 6] = above if column & 1 else -above
        features[count, 7] = above if row & 1 else -above
        features[count, 8] = above
        features[count, 9] = _lean(_at(first, y, x), plane)
        features[count, 10] = _lean(_at(second, y, x), plane)
        features[count, 11] = _analogy(known, first, y, x)
        features[count, 12] = _analogy(known, second, y, x)
        features[count, 13] = _lean(_at(third, y, x), plane)
        features[count, 14] = _lean(_at(third, y, x + 1) - _at(third, y - 1, x), plane)
        features[count, 15] = _lean(_at(third, y + 1, x) - _at(third, y, x - 1), plane)
        rows[count, 0], rows[count, 1] = shared_row, own_row
        if len(source):
            bits[count] = _at(source, row, column) < 0
        count += 1
    return count


@kernel
def record(
    known: Plane, plane: int, places: np.ndarray, bits: np.ndarray, signs: np.ndarray
) -> None:
    """Narrow the known values by their new bits. `signs` has one for each that was 0 and gets 1."""
    used = 0
    for index in range(len(bits)):
        y, x = places[index, 0] + MARGIN, places[index, 1] + MARGIN
        value = known[y, x]
        if value:
            known[y, x] += 1 << plane if (value > 0) == (bits[index] != 0) else -1 << plane
        elif bits[index]:
            known[y, x] = -3 << plane if signs[used] else 3 << plane
            used += 1
