"""The kinds of section, and the payloads of one file."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from sicfile.errors import DamagedFileError, needs_upgrade

FIRST_SKIPPABLE = 0x80
"""A decoder must know each type below this one, and passes over unknown ones from it on."""

LAYERS = tuple(f"layer_{index}" for index in range(32))
"""The sections that hold the embedded stream of `vls`, in order."""

_OF_SCHEMES = {
    0x01: "left",
    0x02: "right",
    0x03: "block_lengths",
    0x04: "disparities",
    0x05: "weights",
    0x06: "frames",
    0x07: "settings",
    0x08: "tiles",
    0x0A: "depth_steps",
    0x18: "tuning",
    **dict(enumerate(LAYERS, 0x20)),
}
_NAMES = {
    **_OF_SCHEMES,
    0x10: "left_alpha",
    0x11: "right_alpha",
    0x12: "essentials",
    0x13: "levels",
    0x16: "max_error",
    **{code: f"unknown_{code}" for code in range(FIRST_SKIPPABLE, 0x100)},
    0x80: "metadata",
    0x81: "source",
    0x82: "extras",
    0x88: "remainder",
    0x89: "preview",
}

SCHEME_SECTIONS = frozenset(_OF_SCHEMES.values())
"""The sections that the grey or RGB samples depend on."""

TYPES = {name: code for code, name in _NAMES.items()}
"""The type of each section by name. Unknown ones have a name too, so that they can be kept."""


def section_name(code: int) -> str:
    """The name of a type. An unknown one that cannot be skipped asks for an upgrade."""
    if code not in _NAMES:
        raise needs_upgrade(f"a section of type {code}")
    return _NAMES[code]


class Stored(Protocol):
    """The bytes of a file, which may be read only as they are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> bytes: ...


class Sections(Mapping[str, bytes]):
    """Payloads by name, in file order. Asking for one that is not there blames the file.

    `places` say where the others lie in the `file`, which are damaged or were not read.
    """

    def __init__(
        self,
        payloads: Mapping[str, bytes],
        file: Stored = b"",
        places: Mapping[str, range] | None = None,
    ) -> None:
        self._payloads, self._file, self._places = dict(payloads), file, places or {}

    def length(self, name: str) -> int:
        """As the directory states it."""
        return len(self._places[name] if name in self._places else self[name])

    def part(self, name: str, start: int, stop: int) -> bytes:
        """Some bytes of a payload, unchecked, and fewer if the file is cut short."""
        if name not in self._places:
            return self[name][start:stop]
        place = self._places[name][start:stop]
        return self._file[place.start : place.stop]

    def __getitem__(self, name: str) -> bytes:
        if name not in self._payloads:
            raise _MissingSectionError(f"the section '{name}' is missing or damaged")
        return self._payloads[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._payloads)

    def __len__(self) -> int:
        return len(self._payloads)


class _MissingSectionError(DamagedFileError, KeyError):
    """A KeyError too, so that `in` and `get` work as in any mapping."""

    __str__ = DamagedFileError.__str__  # KeyError would quote the message
