"""Telling which few of a pass's quiet coefficients are not zero after all."""

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table, frequencies

_LENGTHS = 32
_LEARNING = 16
_COUNT_PRIOR = [64, 16, 8, 4] + [1] * (_LENGTHS - 4)
# A gap's bit length less that of the mean gap, from −11 to 3, as counted on the validation scenes.
_USUAL_GAPS = [8, 16, 24, 32, 48, 80, 128, 192, 256, 384, 576, 768, 320, 80, 12]
_GAP_TABLE = Table(frequencies([1] * (_LENGTHS - 11) + _USUAL_GAPS + [1] * (_LENGTHS - 4)))


class Waking:
    """Codes which entries of a list are woken: their number, and then the gaps between them.

    Each number is its bit length, and then its bits below the highest.
    """

    def __init__(self, coder: Coder) -> None:
        self._coder, self._counts = coder, np.array(_COUNT_PRIOR)

    def code(self, woken: NDArray[np.int64], entries: int) -> NDArray[np.int64]:
        """Ascending indices into a list of so many entries. A reader gives none."""
        coder, count = self._coder, np.array([len(woken)], np.int32)
        (length,) = coder.code(_bit_lengths(count), Table(frequencies(self._counts))).tolist()
        self._counts[length] += _LEARNING
        if not length:
            return woken
        count = int(coder.code_bits(count, length - 1)[0]) | 1 << length - 1
        coder.require(count <= entries)
        gaps = np.ones(count, np.int32)
        if coder.writing:
            gaps[0], gaps[1:] = woken[0] + 1, woken[1:] - woken[:-1]
        offset = _LENGTHS - (entries // count).bit_length()
        widths = coder.code(_bit_lengths(gaps) + offset, _GAP_TABLE) - (offset + 1)
        coder.require(widths.min() >= 0 and widths.max() < entries.bit_length())
        places = (coder.code_fields(gaps, widths) | 1 << widths).cumsum(dtype=np.int64) - 1
        coder.require(places[-1] < entries)
        return np.asarray(places)


def _bit_lengths(values: Symbols) -> Symbols:
    return np.frexp(values)[1]
