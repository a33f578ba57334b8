"""Writing with constriction, the library whose range coder the format uses.

It takes whole arrays, so it writes the streams that no kernel takes part in. It has no wheels for
some platforms. There the compiled `Writer` takes its place, with the same bytes.
"""

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import ArrayCoder, Symbols, Table, Writer, shortest_payload


class ConstrictionWriter(ArrayCoder):
    """Collects symbols into bytes. Raises ImportError where constriction is absent."""

    writing = True

    def __init__(self) -> None:
        import constriction

        self._models = constriction.stream.model
        self._encoder = constriction.stream.queue.RangeEncoder()

    def code(self, symbols: Symbols, table: Table) -> Symbols:
        weights = _weights(np.diff(table.cumulative))
        self._encoder.encode(_int32(symbols), self._models.Categorical(weights, perfect=False))
        return symbols

    def code_each(self, symbols: Symbols, tables: NDArray[np.integer]) -> Symbols:
        if len(symbols):
            family = self._models.Categorical(perfect=False)
            self._encoder.encode(_int32(symbols), family, _weights(tables))
        return symbols

    def finish(self) -> bytes:
        """The stream so far, as the fewest bytes that decode to it when zeros follow them."""
        words, (lower, width) = self._encoder.pos()
        size = 4 * words + 8
        stream = self._encoder.get_compressed().astype(">u4").tobytes()
        point = int.from_bytes(stream.ljust(size, b"\0"))
        return shortest_payload(point - (point - lower) % (1 << 64), width, size)

    def code_bits(self, values: Symbols, width: int) -> Symbols:
        for shift in range(0, width, 8):
            size = 1 << min(width - shift, 8)
            self._encoder.encode(_int32((values >> shift) & (size - 1)), self._models.Uniform(size))
        return _int32(values & ((1 << width) - 1))


def array_writer() -> ConstrictionWriter | Writer:
    """A writer for a stream that is given whole arrays only."""
    try:
        return ConstrictionWriter()
    except ImportError:
        return Writer()


def _weights(table: NDArray[np.integer]) -> NDArray[np.float64]:
    """Frequencies as constriction takes them.

    It rescales to 2**24 − symbols and adds 1 to each. For these values the scale factor is exactly
    1, so no floating-point rounding reaches the stream.
    """
    return np.asarray(np.subtract(table, 1, dtype=np.float64, order="C"))


def _int32(symbols: NDArray[np.integer]) -> Symbols:
    return np.ascontiguousarray(symbols, np.int32)
