"""Colour that is stated without an ICC profile: by the codes of H.273, or as PNG's numbers."""

import struct
from collections.abc import Set

from sicfile.extras import Extra, Extras
from stereocodec.pair import Metadata
from stereocodec.pipeline import meaning

STATEMENTS = (Extra.COLOUR_SPACE, Extra.GAMMA, Extra.CHROMATICITIES, Extra.RENDERING_INTENT)

_SRGB_CODES = {(1, 13), (1, 2), (2, 13), (2, 2)}  # primaries and transfer; 2 is unspecified
_SRGB_GAMMA = 45455  # this and the next are in 1/100,000
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
_TOLERANCE = 500


def item(primaries: int, transfer: int) -> Extras:
    """For decoded RGB of the full range. None for what every reader assumes."""
    if (primaries, transfer) in _SRGB_CODES or max(primaries, transfer) > 0xFF:
        return {}
    return {Extra.COLOUR_SPACE: bytes([primaries, transfer, 0, 1])}


def codes(metadata: Metadata) -> tuple[int, int] | None:
    """The primaries and the transfer function."""
    space = metadata.extras.get(Extra.COLOUR_SPACE)
    return (space[0], space[1]) if space else None


def is_hdr(metadata: Metadata) -> bool:
    return meaning.transfer_of(metadata) == "hdr"


def statements(metadata: Metadata) -> list[bytes]:
    """All that says which colours the samples are."""
    return [metadata.icc_profile, *(metadata.extras.get(kind, b"") for kind in STATEMENTS)]


def is_lost(metadata: Metadata, held: Set[Extra], holds_profile: bool) -> bool:
    """Whether a file with only the `held` extras would show other colours."""
    extras = metadata.extras
    if held >= extras.keys() & {*STATEMENTS} and Extra.GAMMA in held:
        return False
    has_profile = holds_profile and bool(metadata.icc_profile)
    if space := extras.get(Extra.COLOUR_SPACE):
        if not space[3]:  # RGB of the narrow range, which only PNG can state
            return True
        if Extra.COLOUR_SPACE in held or codes(metadata) in _SRGB_CODES:
            return False
        return not has_profile or is_hdr(metadata) != is_hdr(
            Metadata(b"", b"", metadata.icc_profile)
        )
    if has_profile or Extra.RENDERING_INTENT in extras:
        return False
    points = extras.get(Extra.CHROMATICITIES)
    stated = [meaning.number(metadata, Extra.GAMMA) or _SRGB_GAMMA]
    stated += struct.unpack(">8I", points) if points else _SRGB_CHROMATICITIES
    usual = _SRGB_GAMMA, *_SRGB_CHROMATICITIES
    return any(abs(a - b) > _TOLERANCE for a, b in zip(stated, usual, strict=True))
