"""A file to a pair, or to as much of one as its damage allows."""

from collections.abc import Mapping
from dataclasses import replace

from sicfile import container
from sicfile.errors import DamagedFileError
from sicfile.extras import ESSENTIALS, Extra
from sicfile.fields import Cursor
from sicfile.header import Header
from sicfile.limits import check_pixels
from sicfile.sections import SCHEME_SECTIONS
from stereocodec.pair import Metadata, Remains, StereoPair
from stereocodec.pipeline import bound, meaning
from stereocodec.pipeline.alpha import decode_alpha
from stereocodec.pipeline.levels import SECTION as LEVELS
from stereocodec.pipeline.levels import Levels
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.views import to_view
from stereocodec.runtime.arrays import Samples, View
from stereocodec.schemes import load_scheme
from stereocodec.schemes.base import Decoded, Picture, Salvaged


def decode_pair(data: bytes, max_pixels: int, as_stored: bool = False) -> StereoPair:
    """The pair of an intact file. Only `as_stored` leaves colours multiplied by their alpha."""
    contents = container.unpack(data)
    header, sections = contents.header, contents.sections
    check_pixels(header.width, header.height, max_pixels)
    metadata, levels = _metadata(sections, header), read_levels(sections, header)
    decoded = load_scheme(header.scheme).decode(sections, coded_picture(contents, levels))
    pair = StereoPair(
        _view(decoded.left, sections, "left", header, levels),
        _view(decoded.right, sections, "right", header, levels),
        header.bit_depth,
        *metadata,
        disparity=decoded.disparity,
    )
    return pair if as_stored else meaning.with_straight_alpha(pair)


def salvage_pair(data: bytes, max_pixels: int, as_stored: bool = False) -> Remains:
    """What the intact sections of a file give."""
    contents = container.salvage(data)
    header, sections = contents.header, contents.sections
    check_pixels(header.width, header.height, max_pixels)
    if contents.lost & {LEVELS, bound.SECTION}:
        raise DamagedFileError(f"{contents.damage}, and no view can be saved")
    left_metadata, right_metadata = _metadata(sections, header)
    levels = read_levels(sections, header)
    scheme, picture = load_scheme(header.scheme), coded_picture(contents, levels)
    if contents.lost.isdisjoint(SCHEME_SECTIONS):
        saved: Decoded | Salvaged = scheme.decode(sections, picture)
    else:
        try:
            saved = scheme.salvage(sections, picture)
        except DamagedFileError as error:
            raise DamagedFileError(f"{contents.damage}, and no view can be saved") from error
    left = _view(saved.left, sections, "left", header, levels)
    right = None if saved.right is None else _view(saved.right, sections, "right", header, levels)
    if not as_stored:
        left, left_metadata = meaning.straightened(left, header.bit_depth, left_metadata)
        if right is not None:
            right, right_metadata = meaning.straightened(right, header.bit_depth, right_metadata)
    return Remains(
        left=left,
        right=right,
        bit_depth=header.bit_depth,
        left_metadata=left_metadata,
        right_metadata=right_metadata,
        damage=contents.damage,
    )


def _metadata(sections: Mapping[str, bytes], header: Header) -> tuple[Metadata, Metadata]:
    left, right = decode_metadata(sections, header.scheme)
    stated = {*left.extras, *right.extras}
    is_padded = meaning.is_padded(left, right, header.width, header.height)
    if (Extra.OWN_SIZE in stated and not is_padded) or (
        Extra.PREMULTIPLIED in stated and not header.has_alpha
    ):
        raise DamagedFileError(f"the section '{ESSENTIALS}' is damaged: it contradicts the header")
    return left, right


def read_levels(sections: Mapping[str, bytes], header: Header) -> Levels | None:
    if LEVELS not in sections:
        return None
    cursor = Cursor(sections[LEVELS], f"the section '{LEVELS}'")
    return Levels.read(cursor, header.coded_channels, header.bit_depth)


def coded_picture(contents: container.Contents, levels: Levels | None) -> Picture:
    """What the scheme codes: samples, or their indices. With a bound, it loses nothing of those."""
    picture = Picture.of(contents.header)
    if bound.read_bound(contents):
        picture = replace(picture, lossless=True)
    return replace(picture, bit_depth=levels.bit_depth) if levels else picture


def _view(
    planes: Samples, sections: Mapping[str, bytes], side: str, header: Header, levels: Levels | None
) -> View:
    if levels:
        planes = levels.to_samples(planes, int(side == "right"))
    return to_view(planes, decode_alpha(sections, side, header), header)
