"""From the sections to the views, or to the source's files. FORMAT.md: "The scheme `jpeg`"."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sicfile.errors import DamagedFileError, needs_upgrade
from sicfile.fields import Cursor
from stereocodec.disparity.coding import decode_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import LEFT, RIGHT, Decoded, Picture, Salvaged
from stereocodec.schemes.jpeg import previews, reference
from stereocodec.schemes.jpeg.arrangement import Arrangement
from stereocodec.schemes.jpeg.model import decode_coefficients
from stereocodec.schemes.jpeg.pixels import planes
from stereocodec.schemes.jpeg.reference import ALONE, COPY, MOST_HALVINGS, REFERRING, Prediction
from stereocodec.schemes.jpeg.scheduling import together
from stereocodec.schemes.jpeg.source import rebuilding
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax.frame import DctBlocks, Frame
from stereocodec.schemes.jpeg.views import views


@dataclass(frozen=True)
class _Frames:
    """The coefficients of each frame, and the map that the right view was coded with."""

    coefficients: list[DctBlocks]
    prediction: Prediction | None


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    arrangement = _arrangement(sections, picture)
    frames = _frames(sections, arrangement)
    stored = list(map(planes, arrangement.frames, frames.coefficients))
    left, right = views(arrangement, stored, picture.shape)
    size = picture.height, picture.width
    if frames.prediction is None:
        return Decoded(left, right, DisparityMap.zero(*size))
    return Decoded(left, right, reference.between_views(arrangement, frames.prediction, *size))


def decode_left(sections: Mapping[str, bytes], picture: Picture) -> Samples:
    """In a frame that holds both views, the colours at the border depend on the other one."""
    is_split = _arrangement(sections, picture).split
    return (decode if is_split else salvage)(sections, picture).left


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """The left view."""
    arrangement = _arrangement(sections, picture)
    frames = [_left(sections, arrangement)]
    if arrangement.split:
        frames = arrangement.joined(frames[0], _zeros(arrangement.part(RIGHT).frame))
    (left,) = views(arrangement, [planes(arrangement.frames[0], frames[0])], picture.shape, [LEFT])
    return Salvaged(left, None)


def preview(sections: Mapping[str, bytes], picture: Picture, size: int) -> Samples:
    """The stored preview, if there is one of at least that size, and else the left view."""
    stored = None
    if previews.SECTION in sections:
        _arrangement(sections, picture)  # the header must suit the scheme
        stored = previews.decode_preview(sections[previews.SECTION], picture.channels, size)
    return salvage(sections, picture).left if stored is None else stored


def restore(sections: Mapping[str, bytes], picture: Picture, max_pixels: int) -> list[bytes]:
    """The source's files. No pixels are made."""
    arrangement = _arrangement(sections, picture)
    remainder = Remainder.read(sections["remainder"], sections["frames"])
    return rebuilding.files(remainder, _frames(sections, arrangement).coefficients, max_pixels)


def metadata(sections: Mapping[str, bytes]) -> list[bytes] | None:
    if "remainder" not in sections or "frames" not in sections:
        return None
    return rebuilding.metadata(Remainder.read(sections["remainder"], sections["frames"]))


def _arrangement(sections: Mapping[str, bytes], picture: Picture) -> Arrangement:
    arrangement = Arrangement.read(sections["frames"])
    is_plain = picture.lossless and picture.bit_depth == 8
    if not (is_plain and arrangement.suits(*picture.shape)):
        raise DamagedFileError("the section 'frames' is damaged: it contradicts the header")
    return arrangement


def _left(sections: Mapping[str, bytes], arrangement: Arrangement) -> DctBlocks:
    return decode_coefficients(sections["left"], arrangement.part(LEFT).frame, None, "left")


def _frames(sections: Mapping[str, bytes], arrangement: Arrangement) -> _Frames:
    frame, left_frame = arrangement.part(RIGHT).frame, arrangement.part(LEFT).frame
    cursor = Cursor(sections["right"], "the section 'right'")
    mode = cursor.integer(1)
    if mode > REFERRING + MOST_HALVINGS:
        raise needs_upgrade(f"mode {mode} for its right view")
    if (mode == COPY and frame.shapes != left_frame.shapes) or (mode != ALONE and not frame.area):
        raise cursor.damaged("its mode does not suit its frame")
    if mode == ALONE and frame.area:
        parts = together(
            arrangement,
            lambda: _left(sections, arrangement),
            lambda: decode_coefficients(cursor.rest(), frame, None, "right"),
        )
        return _Frames(arrangement.joined(*parts), None)
    left = _left(sections, arrangement)
    if mode < REFERRING:
        return _Frames(arrangement.joined(left, left if mode == COPY else _zeros(frame)), None)
    halvings = mode - REFERRING
    disparity = decode_map(sections, *reference.map_size(arrangement, halvings))
    moved = reference.reference(arrangement, planes(left_frame, left), disparity)
    right = decode_coefficients(cursor.rest(), frame, moved, "right")
    return _Frames(arrangement.joined(left, right), Prediction(disparity, halvings))


def _zeros(frame: Frame) -> DctBlocks:
    return tuple(np.zeros((*shape, 64), np.int16) for shape in frame.shapes)
