"""The fields that open the stream `disparities`. FORMAT.md, "The vectors"."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from stereocodec.disparity.options import PRECISIONS
from stereocodec.entropy.coder import Coder

_FIELDS: dict[str, tuple[int, Sequence[Any]]] = {
    # name: (bits, the value of each code), in the order of the stream
    "precision": (2, PRECISIONS),
    "overlap": (1, (False, True)),
    "vertical": (1, (False, True)),
}


@dataclass(frozen=True)
class Flags:
    """Vectors count 1 / `precision` pixels. Without `vertical`, every dy is 0."""

    precision: int
    overlap: bool
    vertical: bool

    def write(self, writer: Coder) -> None:
        for name, (bits, values) in _FIELDS.items():
            writer.code_value(values.index(getattr(self, name)), bits)

    @classmethod
    def read(cls, reader: Coder) -> Self:
        fields = _FIELDS.items()
        return cls(**{name: values[reader.code_value(0, bits)] for name, (bits, values) in fields})
