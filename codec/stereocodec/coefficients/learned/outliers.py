"""Telling which few of a pass's skipped coefficients get an index after all.

FORMAT.md, "A pass".
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import FlatSheet, Positions
from stereocodec.entropy.coder import Coder, Table, frequencies, to_weights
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
        self._coder, self._weights = coder, to_weights(frequencies([_COUNT_PRIOR]))

    def code(self, outliers: NDArray[np.int64], entries: int) -> NDArray[np.int64]:
        """Ascending indices into a list of so many entries. A reader gives none."""
        coder, count = self._coder, len(outliers)
        length = self._code_length(count.bit_length())
        if not length:
            return outliers
        if length > 1:
            count = int(coder.code_fields(*np.array([[count], [length - 1]], np.int32))[0])
        count |= 1 << (length - 1)
        coder.require(count <= entries)

        # A gap is 2 for neighbours, so that each has a bit below its highest.
        gaps = np.zeros(count, np.int32)
        if coder.writing:
            gaps[0], gaps[1:] = outliers[0] + 2, outliers[1:] - outliers[:-1] + 1
        offset = _LENGTHS - (entries // count + 1).bit_length()
        widths = coder.code(np.frexp(gaps)[1] + offset, _GAP_TABLE) - (offset + 1)
        coder.require(all(0 < width < _LENGTHS - 1 for width in set(widths.tolist())))
        places = (coder.code_fields(gaps, widths) + (1 << widths) - 1).cumsum(dtype=np.int64) - 1
        coder.require(places[-1] < entries)
        return np.asarray(places)

    def _code_length(self, length: int) -> int:
        """Under a table that moves towards each length that it sees, and keeps its sum."""
        (length,) = self._coder.code_weighted(np.array([length], np.int32), self._weights).tolist()
        moved = self._weights // _MEMORY
        self._weights -= moved
        self._weights[0, length] += moved.sum()
        return int(length)
