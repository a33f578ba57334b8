"""Components of vectors that are coded by themselves, because they lie far from their candidate."""

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import DamagedFileError
from stereocodec.disparity.coding.adaptive import Batch, Model
from stereocodec.disparity.coding.numbers import code_number
from stereocodec.entropy.coder import Coder

_COUNTED_BITS = 8
_LONGEST_BITS = 20
_FLAT_PRIOR = 4


class Escapes:
    """Codes dy or dx. A value is coded by how often it escaped before, since the papers' maps
    keep returning to a few values that lie far apart."""

    def __init__(self, coder: Coder, values: NDArray[np.int64]) -> None:
        """A writer gives the `values` of all leaves, and a reader zeros."""
        self._coder, self._least = coder, int(values.min())
        self._offsets = (values - self._least).astype(np.int32)
        self._model: Model | None = None
        self._plain_bits = 0

    def code(self, leaves: NDArray[np.int32]) -> NDArray[np.int64]:
        """The values of these leaves."""
        if self._model is None:
            self._model = self._code_range()
        offsets, contexts = self._offsets[leaves], np.zeros(len(leaves), np.int32)
        batch = Batch.in_contexts(offsets >> self._plain_bits, contexts)
        high = self._model.code(self._coder, batch, len(leaves))
        low = self._coder.code_bits(offsets, self._plain_bits)
        return ((high << self._plain_bits) | low).astype(np.int64) + self._least

    def _code_range(self) -> Model:
        least, span = self._least, int(self._offsets.max())
        bits = 1 + code_number(self._coder, max(span.bit_length() - 1, 0))
        if bits > _LONGEST_BITS:
            raise DamagedFileError("the section 'disparities' is damaged")
        negative = self._coder.code_value(least < 0, 1)
        self._least = code_number(self._coder, abs(least)) * (-1 if negative else 1)
        self._plain_bits = max(bits - _COUNTED_BITS, 0)
        return Model.from_prior(np.full((1, 1 << (bits - self._plain_bits)), _FLAT_PRIOR))
