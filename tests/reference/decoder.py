"""The sections "Decoding a file" and "Alpha"."""

from typing import NamedTuple

from . import independent, predictive, residual, vls
from .container import Picture, inflate, read_container, read_metadata
from .conventions import NewerError, require

SCHEMES = {"predictive": predictive, "residual": residual, "vls": vls, "independent": independent}


class Decoded(NamedTuple):
    """`views` and `metadata` have the left view's first. A sample is `view[channel][y][x]`."""

    picture: Picture
    views: list
    metadata: tuple


def decode(data):
    picture, sections = read_container(data)
    metadata = read_metadata(sections)
    views = list(SCHEMES[picture.scheme].decode(sections, picture))
    for side, name in enumerate(["left_alpha", "right_alpha"]):
        if picture.grey_as_rgb:
            views[side] = views[side] * 3
        if picture.channels in (2, 4):
            views[side] = [*views[side], decode_alpha(sections.get(name), picture)]
    return Decoded(picture, views, metadata)


def decode_alpha(payload, picture):
    height, width = picture.height, picture.width
    if payload is None:
        return [[picture.white] * width for _ in range(height)]
    require(payload, "the alpha's first byte is absent")
    if payload[0] == 0:
        grey = picture._replace(channels=1, grey_as_rgb=False, lossless=True)
        return independent.decode_view(payload[1:], grey)[0]
    if payload[0] == 1:
        size = 1 if picture.bit_depth <= 8 else 2
        values = inflate(payload[1:], height * width * size)
        plane = [[values.number(size) for _ in range(width)] for _ in range(height)]
        require(max(map(max, plane)) <= picture.white, "an alpha value is too large")
        return plane
    raise NewerError("an unknown coding of alpha")
