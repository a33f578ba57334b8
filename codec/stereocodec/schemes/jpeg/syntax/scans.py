"""What the scan reader and the scan writer share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined
from stereocodec.schemes.jpeg.syntax.frame import DctBlocks
from stereocodec.schemes.jpeg.syntax.markers import Scan

Bytes = NDArray[np.uint8]

FAILED = -1
"""In place of a position, where a kernel finds that it cannot go on."""

SLACK = 512
"""Bytes that a buffer has to spare, so that its end is checked only once for each block."""

NEW_RUN = 1
"""In a block's habit: it starts a run of ended blocks, though the last run had room for it."""

SPARE_ZEROS = 2
"""In a block's habit, once for each symbol for sixteen zeros that no coefficient follows."""


class Content(NamedTuple):
    """What a scan codes.

    `coefficients` always has three arrays, so that a kernel is compiled once. `habits` has a byte
    for each block of the scan, which is 0 where the block is coded in the shortest way.
    """

    coefficients: DctBlocks
    habits: Bytes


@inlined
def place_of(scan: Scan, row: int, column: int, member: int) -> tuple[int, int, int]:
    """The component, row and column of one block of the MCU in a row and column."""
    place = scan.members[member]
    return place[0], row * place[1] + place[3], column * place[2] + place[4]


@inlined
def after_restart(data: Bytes, position: int) -> int:
    """The position after the next restart marker."""
    for at in range(position, len(data) - 1):
        if data[at] == 0xFF and 0xD0 <= data[at + 1] <= 0xD7:
            return at + 2
    return FAILED


@inlined
def copy(source: Bytes, start: int, stop: int, target: Bytes, position: int) -> int:
    """Copy bytes to a position, and give the position after them."""
    for at in range(start, stop):
        target[position + at - start] = source[at]
    return position + stop - start
