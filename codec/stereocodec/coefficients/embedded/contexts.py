"""The features of each binary decision, from what is known of the coefficients around it.

All arrays of known values have a margin of `MARGIN` zeros, and hold twice the middle of the
interval that a coefficient is known to lie in, or 0 while it is insignificant. The lowest set bit
of such a value is therefore the last bit plane that was coded for it.

FORMAT.md, "Features".
"""

from typing import NamedTuple

import numpy as np

from stereocodec.coefficients.embedded.model import CEILING, CEILING_BITS, COLUMN, OWN, ROW, SHARED
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel, subroutine

MARGIN = 2
BLOCK_BITS = 4
"""Blocks of 16×16 coefficients are passed over until one of them is significant."""

KINDS = 5
SIGNIFICANCE, FIRST_REFINEMENT, LATER_REFINEMENT, BLOCK, SIGN = range(KINDS)
"""The kinds of decision. A group of weights has a row for each."""

Relatives = tuple[Plane, Plane, Plane, Plane]
"""Known values of the parent subband, which has half the size, of two cousins and of a sibling."""

Planes = tuple[Plane, Plane, Plane, Plane, Plane, Plane]
"""A grid's known values, its true ones (empty in the decoder), and its `Relatives`."""


class Phase(NamedTuple):
    """The coefficients of one bit plane, from a first row and column on in steps of 2.

    Their decisions take their weights from the groups `shared`, or `shared_by_signs`, and `own`.
    """

    plane: int
    row: int
    column: int
    shared: int
    shared_by_signs: int
    own: int


_UNIT = 32
_NO_CEILING = 1 << CEILING_BITS
_LARGEST_SUM = 1023
# A curve that levels off made files 0.5% smaller than a logarithm, on training pictures.
_LEVELS = np.array([96 * x // (x + 8) for x in range(_LARGEST_SUM + 1)], np.int32)


@subroutine
def _level(total: int, plane: int) -> int:
    """A sum of magnitudes on the scale of the features, relative to a bit plane."""
    return int(_LEVELS[np.uint64(min(total >> plane, _LARGEST_SUM))])


@subroutine
def _at(known: Plane, y: int, x: int) -> int:
    # Unsigned indices spare numba its test for negative ones.
    return int(known[np.uint64(y), np.uint64(x)])


@subroutine
def _pair(known: Plane, y: int, x: int, dy: int, dx: int) -> int:
    """The magnitudes at an offset and at its opposite."""
    return abs(_at(known, y - dy, x - dx)) + abs(_at(known, y + dy, x + dx))


@subroutine
def _cross(known: Plane, y: int, x: int) -> int:
    return _pair(known, y, x, 0, 1) + _pair(known, y, x, 1, 0)


@kernel
def describe_magnitudes(
    planes: Planes, blocks: Plane, phase: Phase, start: int, decisions: np.ndarray, bits: np.ndarray
) -> tuple[int, int]:
    """Fill a batch with the bits of a phase, from the raster position `start` on.

    The bits are those of the coefficients in significant `blocks`. If that is empty, the grid is
    itself of blocks, and they are those of the blocks that are not yet significant. Returns their
    number, at most `len(bits)`, and the position to go on from.
    """
    known, source, parent, first, second, sibling = planes
    plane, of_blocks = phase.plane, len(blocks) == 0
    height, width = known.shape[0] - 2 * MARGIN, known.shape[1] - 2 * MARGIN
    # Zero has no sign, so in the lowest planes more values lie above the threshold than below.
    significance_ceiling = _NO_CEILING * (2 << plane) // ((4 << plane) - 1)
    count = 0
    for row in range(max(start // width, phase.row), height, 2):
        column = max(start - row * width, phase.column)
        while column < width:
            y, x = row + MARGIN, column + MARGIN
            own, fresh = abs(_at(known, y, x)), False
            if of_blocks:
                if own:
                    column += 2
                    continue
                kind, ceiling = BLOCK, _NO_CEILING
            else:
                block = _at(blocks, (row >> BLOCK_BITS) + MARGIN, (column >> BLOCK_BITS) + MARGIN)
                if not block:
                    column += 1 << BLOCK_BITS
                    continue
                fresh = block == 3 << plane
                kind, ceiling = SIGNIFICANCE, significance_ceiling
                if own:
                    kind = FIRST_REFINEMENT if own == 6 << plane else LATER_REFINEMENT
                    ceiling = _NO_CEILING // 2
            if count == len(bits):
                return count, row * width + column

            across, down = _pair(known, y, x, 0, 1), _pair(known, y, x, 1, 0)
            corners = _pair(known, y, x, 1, 1) + _pair(known, y, x, 1, -1)
            far_across, far_down = _pair(known, y, x, 0, 2), _pair(known, y, x, 2, 0)
            around = 4 * (across + down) + 2 * (corners + far_across + far_down)
            around += _pair(known, y, x, 1, 2) + _pair(known, y, x, 1, -2)
            around += _pair(known, y, x, 2, 1) + _pair(known, y, x, 2, -1)
            half_y, half_x = (row >> 1) + MARGIN, (column >> 1) + MARGIN
            first_level = _level(abs(_at(first, y, x)), plane)
            second_level = _level(abs(_at(second, y, x)), plane)
            beside = 2 * abs(_at(sibling, y, x)) + _cross(sibling, y, x)

            # Levels rise and fall together. Their differences are learned much sooner.
            base = _level(around, plane + 3)
            decision = decisions[np.uint64(count)]
            decision[0] = _UNIT
            decision[1] = _level(across, plane) - base
            decision[2] = _level(down, plane) - base
            decision[3] = _level(corners, plane + 1) - base
            decision[4] = _level(far_across, plane) - base
            decision[5] = _level(far_down, plane) - base
            decision[6] = base
            decision[7] = _level(abs(_at(parent, half_y, half_x)), plane) - base
            decision[8] = _level(_cross(parent, half_y, half_x), plane + 1) - base
            decision[9] = first_level
            decision[10] = _level(_cross(first, y, x), plane + 2) - first_level
            decision[11] = second_level - base
            decision[12] = _level(_cross(second, y, x), plane + 2) - second_level
            decision[13] = _level(beside, plane + 1) - base
            decision[14] = _level(own if own else around, plane) - base
            decision[15] = _UNIT * fresh
            decision[SHARED], decision[OWN] = KINDS * phase.shared + kind, KINDS * phase.own + kind
            decision[CEILING] = ceiling
            decision[ROW], decision[COLUMN] = row, column
            if len(source):
                bits[count] = (abs(_at(source, row, column)) >> plane) & 1
            count += 1
            column += 2
    return count, height * width


@subroutine
def _lean(value: int, plane: int) -> int:
    """`_level` with a sign."""
    return _level(abs(value), plane) * (1 if value >= 0 else -1)


@subroutine
def _sum(known: Plane, y: int, x: int, dy: int, dx: int) -> int:
    return _at(known, y - dy, x - dx) + _at(known, y + dy, x + dx)


@subroutine
def _analogy(known: Plane, cousin: Plane, y: int, x: int) -> int:
    """The cousin's sign, times how well its signs agree with the eight neighbours' own."""
    centre = _at(cousin, y, x)
    if not centre:
        return 0
    agreement = 0
    for row in range(y - 1, y + 2):
        for column in range(x - 1, x + 2):
            product = _at(known, row, column) * _at(cousin, row, column)
            agreement += (product > 0) - (product < 0)
    return _UNIT // 2 * (agreement if centre > 0 else -agreement)


@kernel
def describe_signs(
    planes: Planes,
    phase: Phase,
    magnitudes: np.ndarray,
    magnitude_bits: np.ndarray,
    decisions: np.ndarray,
    bits: np.ndarray,
) -> int:
    """Fill a batch with the signs (1 is negative) of the coefficients that become significant.

    The decisions `magnitudes` were just coded. Returns the number of signs. Their last three
    features stay zero.
    """
    known, source, parent, first, second, _ = planes
    plane = phase.plane
    count = 0
    for index in range(len(magnitude_bits)):
        row, column = magnitudes[index, ROW], magnitudes[index, COLUMN]
        y, x = row + MARGIN, column + MARGIN
        if not magnitude_bits[index] or _at(known, y, x):
            continue
        above = _lean(_at(parent, (row >> 1) + MARGIN, (column >> 1) + MARGIN), plane)
        decision = decisions[np.uint64(count)]
        decision[0] = _lean(_sum(known, y, x, 0, 1), plane)
        decision[1] = _lean(_sum(known, y, x, 1, 0), plane)
        decision[2] = _lean(_sum(known, y, x, 1, 1), plane)
        decision[3] = _lean(_sum(known, y, x, 1, -1), plane)
        decision[4] = _lean(_sum(known, y, x, 0, 2), plane)
        decision[5] = _lean(_sum(known, y, x, 2, 0), plane)
        decision[6] = above if column & 1 else -above
        decision[7] = above if row & 1 else -above
        decision[8] = above
        decision[9] = _lean(_at(first, y, x), plane)
        decision[10] = _lean(_at(second, y, x), plane)
        decision[11] = _analogy(known, first, y, x)
        decision[12] = _analogy(known, second, y, x)
        decision[SHARED] = KINDS * phase.shared_by_signs + SIGN
        decision[OWN] = KINDS * phase.own + SIGN
        decision[CEILING] = _NO_CEILING
        if len(source):
            bits[count] = _at(source, row, column) < 0
        count += 1
    return count


@kernel
def record(
    known: Plane, plane: int, decisions: np.ndarray, bits: np.ndarray, signs: np.ndarray
) -> None:
    """Narrow the known values by their new bits. `signs` has one for each that was 0 and gets 1."""
    used = 0
    for index in range(len(bits)):
        y, x = decisions[index, ROW] + MARGIN, decisions[index, COLUMN] + MARGIN
        value = known[y, x]
        if value:
            known[y, x] += (1 if (value > 0) == (bits[index] != 0) else -1) << plane
        elif bits[index]:
            known[y, x] = (-3 if signs[used] else 3) << plane
            used += 1
