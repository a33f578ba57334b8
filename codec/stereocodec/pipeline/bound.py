"""The section `max_error`: FORMAT.md, "A bound on the error". Light enough for `info` to import."""

from collections.abc import Mapping

from sicfile.container import Contents
from sicfile.errors import DamagedFileError

SECTION = "max_error"

LARGEST = 2**16 - 1

_SIZE = 2


def pack_bound(max_error: int) -> dict[str, bytes]:
    return {SECTION: max_error.to_bytes(_SIZE)}


def read_bound(contents: Contents) -> int | None:
    """How far a sample may be from its original, if the file says so."""
    if (payload := contents.sections.get(SECTION)) is None:
        return None
    if len(payload) != _SIZE or not any(payload) or contents.header.lossless:
        raise DamagedFileError(f"the section '{SECTION}' is damaged: its bound is impossible")
    return int.from_bytes(payload)


def without_bound(sections: Mapping[str, bytes]) -> dict[str, bytes]:
    """For a file that is cut, and so loses more."""
    return {name: payload for name, payload in sections.items() if name != SECTION}
