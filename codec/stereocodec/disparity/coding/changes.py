"""One component of a vector: as a small change to a known value, or else by itself."""

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import DamagedFileError
from sicfile.rangecoder import Coder
from stereocodec.disparity.coding.adaptive import Model
from stereocodec.disparity.coding.forecast import ESCAPE, REACH
from stereocodec.disparity.coding.numbers import code_field, code_number

Values = NDArray[np.int64]

_COUNTED_BITS = 8
_LONGEST_BITS = 20
_FLAT_PRIOR = 4


class Component:
    """Codes dy or dx. A value that escapes is coded by how often it escaped before, since the
    papers' maps keep returning to a few values that lie far apart."""

    def __init__(self, coder: Coder, changes: Model, values: Values, reach: int) -> None:
        """A writer gives all `values` of the map, and lets changes beyond `reach` escape."""
        self._coder, self._changes, self._values, self._reach = coder, changes, values, reach
        self._escapes: Model | None = None
        self._least = self._plain_bits = 0

    def code(self, values: Values, known: Values, signs: Values | int, contexts: Values) -> Values:
        """The values, each coded as `known` + `signs` · change."""
        changes = signs * (values - known)
        symbols = np.where(np.abs(changes) > self._reach, ESCAPE, changes + REACH).astype(np.int32)
        symbols = self._changes.code(self._coder, contexts, symbols)
        result = known + signs * (symbols - REACH)
        escaped = (symbols == ESCAPE).nonzero()[0]
        if len(escaped):
            result[escaped] = self._code_escaped(values[escaped])
        return result

    def _code_escaped(self, values: Values) -> Values:
        self._escapes = self._escapes or self._code_range()
        offsets = (values - self._least).astype(np.int32)
        high = self._escapes.code(self._coder, np.zeros_like(values), offsets >> self._plain_bits)
        low = self._coder.code_bits(offsets, self._plain_bits)
        return ((high << self._plain_bits) + low).astype(np.int64) + self._least

    def _code_range(self) -> Model:
        least = int(self._values.min())
        bits = 1 + code_number(
            self._coder, max((int(self._values.max()) - least).bit_length() - 1, 0)
        )
        if bits > _LONGEST_BITS:
            raise DamagedFileError("the section 'disparities' is damaged")
        negative = code_field(self._coder, least < 0, 1)
        self._least = code_number(self._coder, abs(least)) * (-1 if negative else 1)
        self._plain_bits = max(bits - _COUNTED_BITS, 0)
        return Model(np.full((1, 1 << (bits - self._plain_bits)), _FLAT_PRIOR))
