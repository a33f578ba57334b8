"""An embedded stream in layers, each a range-coded stream of its own that can be cut anywhere."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import DamagedFileError
from sicfile.sections import LAYERS
from stereocodec.coefficients.embedded.cutting import HEADER_BYTES
from stereocodec.entropy.coder import Reader, Symbols, Writer

_FIRST_LAYER_DECISIONS = 1 << 14  # about 1.5 kB, against some 12 bytes that a layer costs
_HIGHEST_TAIL = b"\xff" * 16


class EndOfLayers(Exception):
    """The layers hold no more batches."""


class LayerWriter:
    """Begins a new layer each time that the number of decisions has doubled."""

    def __init__(self) -> None:
        self._layers: list[bytes] = []
        self._writer = Writer()
        self._batches = self._decisions = 0

    def code_decisions(self, bits: Symbols, zeros: NDArray[np.int32]) -> None:
        if self._decisions >= _FIRST_LAYER_DECISIONS << len(self._layers):
            self._close_layer()
        self._batches += 1
        self._decisions += len(bits)
        self._writer.code_decisions(bits, zeros)

    def finish(self) -> dict[str, bytes]:
        """The layers by the names of their sections."""
        if self._batches:
            self._close_layer()
        return dict(zip(LAYERS, self._layers, strict=False))

    def _close_layer(self) -> None:
        self._layers.append((2 * self._batches).to_bytes(HEADER_BYTES) + self._writer.finish())
        self._writer, self._batches = Writer(), 0


class LayerReader:
    """Reads up to the first layer that is missing or cut, and then raises `EndOfLayers`.

    A cut layer is read twice, as if zeros followed it and as if ones did. The lost bytes lay
    between these, so a batch on which both readings agree is the one that was written.
    """

    def __init__(self, sections: Mapping[str, bytes]) -> None:
        self._sections = sections
        self._names = iter(LAYERS)
        self._batches = 0
        self._reader = Reader(b"", "")
        self._second_reader: Reader | None = None

    def code_decisions(self, bits: Symbols, zeros: NDArray[np.int32]) -> None:
        while not self._batches:
            self._open_layer()
        self._batches -= 1
        if self._second_reader is None:
            self._reader.code_decisions(bits, zeros)
            return
        highest = np.zeros_like(bits)
        try:
            self._reader.code_decisions(bits, zeros)
            self._second_reader.code_decisions(highest, zeros)
        except DamagedFileError:  # an invented tail need not be a valid stream
            raise EndOfLayers from None
        if not np.array_equal(bits, highest):
            raise EndOfLayers

    def _open_layer(self) -> None:
        name = next(self._names, None)
        if self._second_reader or name is None or name not in self._sections:
            raise EndOfLayers
        payload = self._sections[name]
        if len(payload) < HEADER_BYTES:
            raise DamagedFileError(f"the section '{name}' is too short")
        self._batches, was_cut = divmod(int.from_bytes(payload[:HEADER_BYTES]), 2)
        self._reader = Reader(payload[HEADER_BYTES:], name)
        if was_cut:
            self._second_reader = Reader(payload[HEADER_BYTES:] + _HIGHEST_TAIL, name)
