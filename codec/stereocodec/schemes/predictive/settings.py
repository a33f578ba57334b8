"""What a file tells the decoder to use, for all tiles. FORMAT.md, "Settings"."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.learned.model import CodingModel, coding_model
from stereocodec.entropy.coder import Coder
from stereocodec.network.convolutions import Convolutions
from stereocodec.postfilter.correction import filter_model

SECTION = "settings"

Fields = dict[str, tuple[int, Sequence[int]]]
"""By name, in the order of the stream: a field's bits, and the value of each code."""

EARLY_FIELDS: Fields = {
    "coder": (8, range(256)),
    "most_levels": (3, range(8)),
    "post_filter": (8, range(256)),
    "log_symmetries": (2, range(3)),
    "gate_threshold": (8, range(256)),
    "skipped_scales": (6, range(64)),
    "segment": (3, (0, 32, 64, 128, 256, 512, 1024, 2048)),
}
"""Formats 1 and 2 have only these, at the start of the stream `left`."""
_FIELDS: Fields = EARLY_FIELDS | {
    "light_filter": (8, range(256)),
    "scout": (8, range(256)),
    "scouted_scales": (6, range(64)),
}


class Mode(IntEnum):
    """How the right view is coded."""

    COPY = 0
    ALONE = 1
    REFERRING = 2


@dataclass(frozen=True)
class Settings:
    """Models go by their numbers, and 0 is none. For the other fields, see `ViewFormat`.

    post_filter, light_filter: those that a tile can choose from.
    log_symmetries: a filter runs 2**log_symmetries times.
    """

    coder: int
    most_levels: int = 6
    post_filter: int = 0
    log_symmetries: int = 0
    gate_threshold: int = 0
    skipped_scales: int = 0
    segment: int = 0
    light_filter: int = 0
    scout: int = 0
    scouted_scales: int = 0

    def write(self, writer: Coder) -> None:
        for name, (bits, values) in _FIELDS.items():
            writer.code_value(values.index(getattr(self, name)), bits)

    @classmethod
    def read(cls, reader: Coder, lossless: bool, section: str, fields: Fields = _FIELDS) -> Self:
        impossible = DamagedFileError(
            f"the section '{section}' is damaged: its settings are impossible"
        )
        found = {}
        for name, (bits, values) in fields.items():
            code = reader.code_value(0, bits)
            if code >= len(values):
                raise impossible
            found[name] = values[code]
        settings = cls(**found)
        is_plain = settings == cls(settings.coder, settings.most_levels)
        if not (settings.coder and settings.most_levels) or (lossless and not is_plain):
            raise impossible
        return settings


def code_mode(coder: Coder, section: str, wanted: Mode = Mode.COPY) -> Mode:
    if (mode := coder.code_value(wanted, 2)) > max(Mode):
        raise DamagedFileError(f"the section '{section}' is damaged: its mode is unknown")
    return Mode(mode)


@dataclass(frozen=True)
class Models:
    """`filters` are in the order in which a tile names them: none, the main one, the light one."""

    coder: CodingModel
    scout: CodingModel | None = None
    filters: tuple[Convolutions | None, ...] = (None, None, None)

    @classmethod
    def named_by(cls, settings: Settings) -> Self:
        numbers = 0, settings.post_filter, settings.light_filter
        filters = tuple(filter_model(number) if number else None for number in numbers)
        scout = coding_model(settings.scout) if settings.scout else None
        return cls(coding_model(settings.coder), scout, filters)
