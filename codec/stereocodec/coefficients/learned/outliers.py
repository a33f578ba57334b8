"""Telling which few of a pass's skipped coefficients get an index after all.

FORMAT.md, "A pass".
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import FlatSheet, Positions
from stereocodec.entropy.coder import Coder, Table, cumulative, frequencies
from stereocodec.entropy.symbols import Cumulative, Stream, code_bits, code_symbol, resume, suspend
from stereocodec.runtime.jit import kernel

_LENGTHS = 32
_MEMORY = 8  # in passes; 4 and 32 gave slightly larger files
_COUNT_PRIOR = [64, 16, 8, 4] + [1] * (_LENGTHS - 4)
# A gap's bit length less that of the mean gap, from −11 to 3, as counted on the validation scenes.
_USUAL_GAPS = [8, 16, 24, 32, 48, 80, 128, 192, 256, 384, 576, 768, 320, 80, 12]
_GAP_TABLE = Table(frequencies([1] * (_LENGTHS - 11) + _USUAL_GAPS + [1] * (_LENGTHS - 4)))


def find_outliers(
    skipped: Positions, originals: FlatSheet, means: FlatSheet, steps: FlatSheet, limit: float
) -> NDArray[np.int64]:
    """The numbers in the list of those that are more than `limit` steps from their mean."""
    numbers = np.empty(len(skipped), np.int64)
    return numbers[: _find(skipped, originals, means, steps, limit, numbers)]


@kernel
def _find(
    skipped: Positions,
    originals: FlatSheet,
    means: FlatSheet,
    steps: FlatSheet,
    limit: float,
    numbers: np.ndarray,
) -> int:
    count = 0
    for number in range(len(skipped)):
        position = np.uint64(skipped[number])
        if abs(originals[position] - means[position]) > limit * steps[position]:
            numbers[count] = number
            count += 1
    return count


class OutlierCoder:
    """Codes which entries of a list are outliers: their number, and then the gaps between them.

    Each number is its bit length, and then its bits below the highest.
    """

    def __init__(self, coder: Coder) -> None:
        self._coder, self._lengths = coder, cumulative(frequencies(_COUNT_PRIOR))

    def code(self, outliers: NDArray[np.int64], entries: int) -> NDArray[np.int64]:
        """Ascending numbers in a list of so many entries. A reader gives none."""
        with self._coder.stream(3) as stream:
            count = _code_count(stream, len(outliers), self._lengths)
        if not count:
            return outliers
        self._coder.require(count <= entries)
        # A gap is 2 for neighbours, so that each has a bit below its highest.
        gaps = np.zeros(count, np.int32)
        if len(outliers):
            gaps[0], gaps[1:] = outliers[0] + 2, outliers[1:] - outliers[:-1] + 1
        offset = _LENGTHS - (entries // count + 1).bit_length()
        widths = self._coder.code(np.frexp(gaps)[1] + offset, _GAP_TABLE) - (offset + 1)
        self._coder.require(all(0 < width < _LENGTHS - 1 for width in set(widths.tolist())))
        gaps = self._coder.code_fields(gaps, widths) + (1 << widths)
        numbers = (gaps - 1).cumsum(dtype=np.int64) - 1
        self._coder.require(numbers[-1] < entries)
        return np.asarray(numbers)


@kernel
def _code_count(stream: Stream, count: int, lengths: Cumulative) -> int:
    """The table of lengths moves towards each length that it sees, and keeps its sum."""
    length = 0
    while count >> length:
        length += 1
    state, length = code_symbol(resume(stream), length, lengths)
    moved = below = 0
    for number in range(1, _LENGTHS + 1):
        moved += (lengths[number] - below - 1) // _MEMORY
        below = lengths[number]
        lengths[number] -= moved
    for number in range(length + 1, _LENGTHS + 1):
        lengths[number] += moved
    coded = (1 << length) >> 1
    for shift in range(0, length - 1, 16):
        state, part = code_bits(state, count >> shift, min(length - 1 - shift, 16))
        coded |= part << shift
    suspend(state)
    return coded
