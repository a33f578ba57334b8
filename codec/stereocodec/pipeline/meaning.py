"""What a pair's samples stand for, by its metadata: white, light, alpha and padding."""

import struct
from dataclasses import replace
from typing import Literal

import numpy as np

from sicfile.extras import Extra, Extras
from stereocodec.pair import Metadata, StereoPair
from stereocodec.runtime.arrays import View

Transfer = Literal["srgb", "linear", "hdr"]

_TRANSFERS: dict[int, Transfer] = {8: "linear", 16: "hdr", 18: "hdr"}  # H.273; 16 is PQ, 18 HLG
_LINEAR_BELOW = 1.3  # exponents: nearer to 1 than to the 1.8 of the flattest display curve
_SHALLOWEST_GUESS = 8
_SIZE = struct.Struct(">II")


def with_extras(metadata: Metadata, changes: Extras) -> Metadata:
    """The metadata with other items. An empty value removes one."""
    merged = {**metadata.extras, **changes}
    return replace(metadata, extras={kind: value for kind, value in merged.items() if value})


def number(metadata: Metadata, kind: Extra) -> int:
    """An item that is one number, or 0 where there is none."""
    return int.from_bytes(metadata.extras.get(kind, b""))


def white(pair: StereoPair) -> int:
    """The value of a white sample in the left view. It need not be the peak of the bit depth."""
    return white_of(pair.left, pair.bit_depth, pair.left_metadata)


def white_of(view: View, bit_depth: int | None, metadata: Metadata) -> int:
    """A stated white counts only if it suits the view: a user may have converted the samples."""
    depth, stated = bit_depth or 8 * view.itemsize, number(metadata, Extra.WHITE)
    return stated if depth <= stated.bit_length() <= 8 * view.itemsize else (1 << depth) - 1


def with_guessed_depth(pair: StereoPair) -> StereoPair:
    """16-bit samples whose top bits are unused get a smaller depth. White stays where it is."""
    if pair.bit_depth is not None or pair.left.itemsize != 2:
        return pair
    used = int(max(pair.left.max(), pair.right.max())).bit_length()
    if used == 16:
        return pair
    left, right = (
        with_extras(metadata, {Extra.WHITE: white_of(pair.left, None, metadata).to_bytes(2)})
        for metadata in (pair.left_metadata, pair.right_metadata)
    )
    depth = max(used, _SHALLOWEST_GUESS)
    return replace(pair, bit_depth=depth, left_metadata=left, right_metadata=right)


def with_given_depth(pair: StereoPair, bit_depth: int) -> StereoPair:
    """The user's word on the depth outranks the source's."""
    if bit_depth == (pair.bit_depth or 8 * pair.left.itemsize):
        return replace(pair, bit_depth=bit_depth)
    return replace(_without(pair, Extra.WHITE), bit_depth=bit_depth)


def transfer(pair: StereoPair) -> Transfer:
    """How samples relate to light: about as in sRGB, in proportion, or by PQ or HLG."""
    return transfer_of(pair.left_metadata)


def transfer_of(metadata: Metadata) -> Transfer:
    """The statements rank as they do in PNG."""
    profile = metadata.icc_profile
    if space := metadata.extras.get(Extra.COLOUR_SPACE) or _profile_tag(profile, b"cicp")[8:]:
        return _TRANSFERS.get(int.from_bytes(space[1:2]), "srgb")
    if profile:
        exponent = _exponent(_profile_tag(profile, b"gTRC") or _profile_tag(profile, b"kTRC"))
    elif Extra.RENDERING_INTENT not in metadata.extras and number(metadata, Extra.GAMMA):
        exponent = 100_000 / number(metadata, Extra.GAMMA)
    else:
        exponent = None
    return "linear" if exponent is not None and exponent < _LINEAR_BELOW else "srgb"


def _profile_tag(profile: bytes, name: bytes) -> bytes:
    table = profile[132 : 132 + 12 * int.from_bytes(profile[128:132])]
    for found, start, length in struct.iter_unpack(">4sII", table[: len(table) // 12 * 12]):
        if found == name:
            return profile[start : start + length]
    return b""


def _exponent(curve: bytes) -> float | None:
    """The power that an ICC tone curve is, or that meets it at mid-grey."""
    if curve.startswith(b"para"):
        return int.from_bytes(curve[12:16]) / 0x10000
    if not curve.startswith(b"curv"):
        return None
    count = int.from_bytes(curve[8:12])
    if count < 3:  # none and two points are a straight line
        return int.from_bytes(curve[12:14]) / 0x100 if count == 1 else 1
    middle = count // 2
    light = max(int.from_bytes(curve[12 + 2 * middle :][:2]), 1) / 0xFFFF
    return float(np.log(light) / np.log(middle / (count - 1)))


def size_item(width: int, height: int) -> Extras:
    """What says of a padded view how much of it is its own."""
    return {Extra.OWN_SIZE: _SIZE.pack(width, height)}


def stated_size(metadata: Metadata) -> tuple[int, int] | None:
    """The width and height of a padded view's own part."""
    item = metadata.extras.get(Extra.OWN_SIZE)
    return _SIZE.unpack(item) if item else None


def is_padded(left: Metadata, right: Metadata, width: int, height: int) -> bool:
    """Whether the views state sizes of their own, and those pad to this one."""
    first, second = stated_size(left), stated_size(right)
    if first is None or second is None or 0 in first + second:
        return False
    return tuple(map(max, first, second)) == (width, height)


def without_stale_items(pair: StereoPair) -> StereoPair:
    """Drop what the metadata says of other arrays than these, which a user may have changed."""
    height, width, channels = np.atleast_3d(pair.left).shape
    if not is_padded(pair.left_metadata, pair.right_metadata, width, height):
        pair = _without(pair, Extra.OWN_SIZE)
    return _without(pair, Extra.PREMULTIPLIED) if channels % 2 else pair


def with_straight_alpha(pair: StereoPair) -> StereoPair:
    """The pair as users get it: with colours that are not multiplied by alpha."""
    left, left_metadata = straightened(pair.left, pair.bit_depth, pair.left_metadata)
    right, right_metadata = straightened(pair.right, pair.bit_depth, pair.right_metadata)
    return replace(
        pair, left=left, right=right, left_metadata=left_metadata, right_metadata=right_metadata
    )


def straightened(view: View, bit_depth: int | None, metadata: Metadata) -> tuple[View, Metadata]:
    """One view of `with_straight_alpha`. A colour that is brighter than its alpha turns white."""
    if Extra.PREMULTIPLIED not in metadata.extras:
        return view, metadata
    peak = np.uint32((1 << (bit_depth or 8 * view.itemsize)) - 1)
    alpha, result = np.maximum(view[..., -1:], 1), view.copy()
    result[..., :-1] = np.minimum((view[..., :-1] * peak + alpha // 2) // alpha, peak)
    return result, with_extras(metadata, {Extra.PREMULTIPLIED: b""})


def _without(pair: StereoPair, kind: Extra) -> StereoPair:
    left, right = pair.left_metadata, pair.right_metadata
    if kind not in left.extras and kind not in right.extras:
        return pair
    left, right = with_extras(left, {kind: b""}), with_extras(right, {kind: b""})
    return replace(pair, left_metadata=left, right_metadata=right)
