"""Changes that make one picture into another as likely. FORMAT.md, "Filtering a view"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.layers import Pairs, pair_up
from stereocodec.postfilter.evidence import COLUMN_PARITY, CONTRASTS, ROW_PARITY, SCALES, SIGNED
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled

_TRANSPOSED = np.array(
    [
        *(first + pixel for first in range(0, SIGNED, 4) for pixel in (0, 2, 1, 3)),
        *(SCALES + 3 * level + band for level in (0, 1) for band in (1, 0, 2)),
        *range(CONTRASTS, ROW_PARITY),
        *(COLUMN_PARITY, ROW_PARITY),
    ]
)
"""Which input each one of a transposed picture was. The outputs are like the first twelve."""
_BLOCK = 16  # rows that are transposed together


class Symmetry(NamedTuple):
    """It undoes itself. `signs` multiply the three channels."""

    signs: tuple[int, int, int]
    transposed: bool

    def apply(self, pairs: Pairs) -> Pairs:
        """To a filter's inputs or outputs, shape (pairs, rows, columns)."""
        count, rows, columns = pairs.shape
        values = np.arange(2 * count)
        factors = np.where(values < SIGNED, np.take(self.signs, values // 4 % 3), 1)
        result = recycled(count, columns, rows) if self.transposed else recycled(*pairs.shape)
        _turn(pairs, _TRANSPOSED if self.transposed else values, factors, self.transposed, result)
        return result


SYMMETRIES = (
    Symmetry((1, 1, 1), False),
    Symmetry((-1, -1, -1), True),
    Symmetry((1, -1, 1), True),
    Symmetry((-1, 1, -1), False),
)
"""A file may ask for the mean of the network's answers under the first one, two or four."""


@kernel
def _turn(
    pairs: Pairs,
    sources: NDArray[np.int64],
    factors: NDArray[np.int64],
    transposed: bool,
    result: Pairs,
) -> None:
    _, rows, columns = pairs.shape
    down, across = (1, rows) if transposed else (columns, 1)
    for pair in range(len(result)):
        first, second, target = sources[2 * pair], sources[2 * pair + 1], result[pair].reshape(-1)
        evens, odds = pairs[first // 2], pairs[second // 2]
        for top in range(0, rows, _BLOCK):
            for x in range(columns):
                for y in range(np.uint64(top), np.uint64(min(top + _BLOCK, rows))):
                    even = np.int16(evens[y, x] >> 16 * (first & 1)) * factors[2 * pair]
                    odd = np.int16(odds[y, x] >> 16 * (second & 1)) * factors[2 * pair + 1]
                    target[np.uint64(np.int64(y) * down + x * across)] = pair_up(even, odd)
