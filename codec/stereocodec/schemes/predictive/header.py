"""The fields that open the stream `left`. FORMAT.md, "The stream `left`"."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from sicfile.errors import DamagedFileError
from stereocodec.entropy.coder import Coder

_FIELDS: dict[str, tuple[int, Sequence[int]]] = {
    # name: (bits, the value of each code), in the order of the stream
    "coder": (8, range(256)),
    "most_levels": (3, range(8)),
    "post_filter": (8, range(256)),
    "log_symmetries": (2, range(3)),
    "gate_threshold": (8, range(256)),
    "skipped_scales": (6, range(64)),
    "segment": (3, (0, 32, 64, 128, 256, 512, 1024, 2048)),
}


@dataclass(frozen=True)
class StreamHeader:
    """What a file tells the decoder to use, for both views.

    coder, post_filter: the numbers of the models. Filter 0 is none.
    log_symmetries: the filter runs 2**log_symmetries times.
    For the others, see `ViewFormat`.
    """

    coder: int
    most_levels: int = 6
    post_filter: int = 0
    log_symmetries: int = 0
    gate_threshold: int = 0
    skipped_scales: int = 0
    segment: int = 0

    def write(self, writer: Coder) -> None:
        for name, (bits, values) in _FIELDS.items():
            writer.code_value(values.index(getattr(self, name)), bits)

    @classmethod
    def read(cls, reader: Coder, lossless: bool) -> Self:
        impossible = DamagedFileError("the section 'left' is damaged: its settings are impossible")
        fields = {}
        for name, (bits, values) in _FIELDS.items():
            code = reader.code_value(0, bits)
            if code >= len(values):
                raise impossible
            fields[name] = values[code]
        header = cls(**fields)
        is_plain = header == cls(header.coder, header.most_levels)
        if not (header.coder and header.most_levels) or (lossless and not is_plain):
            raise impossible
        return header
