"""The sections "Decoding a file" and "Alpha"."""

from typing import NamedTuple

from . import independent, jpeg, jpeg_remainder, predictive, residual, vls
from .container import Fields, Picture, inflate, read_container, read_metadata
from .conventions import NewerError, require
from .extras import PREMULTIPLIED, look_up, read_extras, read_levels, straight
from .tiles import paste, read_side, squares

SCHEMES = {
    "predictive": predictive,
    "residual": residual,
    "vls": vls,
    "independent": independent,
    "jpeg": jpeg,
}


class Decoded(NamedTuple):
    """`views` and `metadata` have the left view's first. A sample is `view[channel][y][x]`."""

    picture: Picture
    views: list
    metadata: tuple


def decode(data):
    picture, sections = read_container(data)
    if "frames" in sections and "remainder" in sections:
        *blocks, listed = jpeg_remainder.read_metadata(sections)
        metadata = [dict(zip(["exif", "xmp", "icc"], blocks[at:], strict=False)) for at in (0, 3)]
    else:
        metadata, listed = read_metadata(sections), b""
    for items, extras in zip(metadata, read_extras(sections, picture, listed), strict=True):
        items["extras"] = extras
    views = decode_coded_channels(sections, picture)
    for side, name in enumerate(["left_alpha", "right_alpha"]):
        if picture.grey_as_rgb:
            views[side] = views[side] * 3
        if picture.channels in (2, 4):
            views[side] = [*views[side], decode_alpha(sections.get(name), picture)]
        if metadata[side]["extras"].pop(PREMULTIPLIED, None):
            views[side] = straight(views[side], picture.white)
    return Decoded(picture, views, metadata)


def decode_coded_channels(sections, picture):
    scheme = SCHEMES[picture.scheme]
    if "max_error" in sections:
        bound = sections["max_error"]
        require(len(bound) == 2 and any(bound) and not picture.lossless, "the bound is impossible")
        picture = picture._replace(lossless=True)
    if "levels" not in sections:
        return list(scheme.decode(sections, picture))
    depth, tables = read_levels(sections["levels"], picture.coded_channels, picture.bit_depth)
    return list(map(look_up, scheme.decode(sections, picture._replace(bit_depth=depth)), tables))


def decode_alpha(payload, picture):
    if payload is None:
        return [[picture.white] * picture.width for _ in range(picture.height)]
    if payload[:1] != b"\4":
        return decode_alpha_square(payload, picture)
    fields = Fields(payload[1:])
    side, planes = read_side(fields), {}
    for rows, columns in squares(picture, side):
        own = picture._replace(height=len(rows), width=len(columns))
        planes[rows[0], columns[0]] = decode_alpha_square(fields.take(fields.varint()), own)
    require(not fields.read(), "the alpha is too long")
    return paste(planes, side, picture.height, picture.width)


def decode_alpha_square(payload, picture):
    height, width = picture.height, picture.width
    require(payload, "the alpha's first byte is absent")
    grey = picture._replace(channels=1, grey_as_rgb=False, lossless=True)
    if payload[0] == 0:
        return independent.decode_view(payload[1:], grey)[0]
    if payload[0] == 3:
        fields = Fields(payload[1:])
        depth, tables = read_levels(fields.take(fields.varint()), 1, picture.bit_depth)
        indices = independent.decode_view(fields.read(), grey._replace(bit_depth=depth))
        return look_up(indices, tables[0])[0]
    if payload[0] == 1:
        size = 1 if picture.bit_depth <= 8 else 2
        values = inflate(payload[1:], height * width * size)
        plane = [[values.number(size) for _ in range(width)] for _ in range(height)]
        require(max(map(max, plane)) <= picture.white, "an alpha value is too large")
        return plane
    raise NewerError("an unknown coding of alpha")
