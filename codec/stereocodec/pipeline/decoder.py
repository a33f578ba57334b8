"""A file to a pair, or to as much of one as its damage allows."""

from collections.abc import Mapping

from sicfile import container
from sicfile.errors import DamagedFileError
from sicfile.header import Header
from sicfile.limits import check_pixels
from sicfile.sections import SCHEME_SECTIONS
from stereocodec.pair import Remains, StereoPair
from stereocodec.pipeline.alpha import decode_alpha
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.views import to_view
from stereocodec.runtime.arrays import Samples, View
from stereocodec.schemes import load_scheme
from stereocodec.schemes.base import Decoded, Picture, Salvaged


def decode_pair(data: bytes, max_pixels: int) -> StereoPair:
    """The pair of an intact file."""
    contents = container.unpack(data)
    header, sections = contents.header, contents.sections
    check_pixels(header.width, header.height, max_pixels)
    metadata = decode_metadata(sections)
    decoded = load_scheme(header.scheme).decode(sections, Picture.of(header))
    return StereoPair(
        _view(decoded.left, sections, "left", header),
        _view(decoded.right, sections, "right", header),
        header.bit_depth,
        *metadata,
        disparity=decoded.disparity,
    )


def salvage_pair(data: bytes, max_pixels: int) -> Remains:
    """What the intact sections of a file give."""
    contents = container.salvage(data)
    header, sections = contents.header, contents.sections
    check_pixels(header.width, header.height, max_pixels)
    left_metadata, right_metadata = decode_metadata(sections)
    scheme, picture = load_scheme(header.scheme), Picture.of(header)
    if contents.lost.isdisjoint(SCHEME_SECTIONS):
        saved: Decoded | Salvaged = scheme.decode(sections, picture)
    else:
        try:
            saved = scheme.salvage(sections, picture)
        except DamagedFileError as error:
            raise DamagedFileError(f"{contents.damage}, and no view can be saved") from error
    return Remains(
        left=_view(saved.left, sections, "left", header),
        right=None if saved.right is None else _view(saved.right, sections, "right", header),
        bit_depth=header.bit_depth,
        left_metadata=left_metadata,
        right_metadata=right_metadata,
        damage=contents.damage,
    )


def _view(planes: Samples, sections: Mapping[str, bytes], side: str, header: Header) -> View:
    return to_view(planes, decode_alpha(sections, side, header), header)
