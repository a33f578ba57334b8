"""Between the views that users hold and the planes that the codec works on."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, cast

import numpy as np

from sicfile.errors import StereoCodecError, UnusablePictureError
from sicfile.header import Header
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.meaning import without_stale_items
from stereocodec.runtime.arrays import Samples, View

if TYPE_CHECKING:
    from PIL.Image import Image

_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")


def checked_pair(pair: StereoPair) -> StereoPair:
    """The pair with two arrays of one shape and dtype, and a bit depth that their samples fit."""
    if not isinstance(pair, StereoPair):
        raise StereoCodecError(f"expected a StereoPair, not a {type(pair).__name__}")
    for metadata in (pair.left_metadata, pair.right_metadata):
        _check_metadata(metadata)
    left, right = _checked_view(pair.left, "left"), _checked_view(pair.right, "right")
    if left.shape[:2] != right.shape[:2]:
        sizes = " and ".join(f"{view.shape[1]}×{view.shape[0]}" for view in (left, right))
        raise UnusablePictureError(f"the views differ in size: {sizes}")
    if left.shape != right.shape:
        raise UnusablePictureError(f"the views differ in shape: {left.shape} and {right.shape}")
    if left.dtype != right.dtype:
        raise UnusablePictureError(f"the views differ in type: {left.dtype} and {right.dtype}")
    full = 8 * left.itemsize
    depth = full if pair.bit_depth is None else pair.bit_depth
    if not (isinstance(depth, Integral) and 1 <= int(depth) <= full):
        raise StereoCodecError(f"the bit depth of {left.dtype} must be from 1 to {full}: {depth!r}")
    pair = replace(pair, left=left, right=right, bit_depth=int(depth))
    if depth < full and (used := bits_in_use(pair)) > depth:
        raise UnusablePictureError(f"the samples use {used} bits, more than the bit depth {depth}")
    return without_stale_items(pair)


def bits_in_use(pair: StereoPair) -> int:
    """The length in bits of the largest sample."""
    return int(max(pair.left.max(), pair.right.max())).bit_length()


def describe(pair: StereoPair, scheme: str, lossless: bool) -> Header:
    """The header of a checked pair."""
    height, width, channels = np.atleast_3d(pair.left).shape
    return Header(
        width,
        height,
        channels,
        bit_depth=pair.bit_depth or 8 * pair.left.itemsize,
        scheme=scheme,
        lossless=lossless,
        grey_as_rgb=channels >= 3 and _is_grey(pair.left) and _is_grey(pair.right),
        wide=pair.left.itemsize == 2,
        channel_axis=pair.left.ndim == 3,
    )


def to_samples(view: View, header: Header) -> Samples:
    """The part of a view that a scheme codes. It is not copied."""
    return np.atleast_3d(view)[..., : header.coded_channels].transpose(2, 0, 1)


def to_view(planes: Samples, alpha: Samples | None, header: Header) -> View:
    """A view or a region in the form that it went in with. Planes that have it are not copied."""
    dtype, (_, height, width) = np.uint16 if header.wide else np.uint8, planes.shape
    view = cast("View", planes.transpose(1, 2, 0))
    if view.shape[2] != header.channels or view.dtype != dtype or not view.flags.c_contiguous:
        view = np.empty((height, width, header.channels), dtype)
        for channel in range(header.channels - header.has_alpha):
            view[..., channel] = planes[0 if header.grey_as_rgb else channel]
    if alpha is not None:
        view[..., -1] = alpha
    return view if header.channel_axis else view.reshape(height, width)


def _is_grey(view: View) -> bool:
    # A sparse look settles nearly every colour picture at no cost.
    return all(
        np.array_equal(part[..., 0], part[..., channel])
        for part in (view[::16, ::16], view)
        for channel in (1, 2)
    )


def _check_metadata(metadata: Metadata) -> None:
    if not (
        isinstance(metadata, Metadata)
        and all(
            isinstance(item, bytes) for item in (metadata.exif, metadata.xmp, metadata.icc_profile)
        )
    ):
        raise StereoCodecError("give each view's EXIF, XMP and profile as bytes, in a Metadata")


def _checked_view(view: View | Image, side: str) -> View:
    array = view if isinstance(view, np.ndarray) else _from_pillow(view, side)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise UnusablePictureError(
            f"the {side} view has samples of type {array.dtype}: convert it to uint8 or uint16"
        )
    if array.ndim not in (2, 3) or array.size == 0 or np.atleast_3d(array).shape[2] > 4:
        raise UnusablePictureError(
            f"the {side} view has the shape {array.shape}, "
            "not (height, width) or (height, width, 1 to 4 channels) with at least one pixel"
        )
    return np.asarray(array, array.dtype.newbyteorder("="))


def _from_pillow(image: Image, side: str) -> View:
    from PIL.Image import Image

    if not isinstance(image, Image):
        raise UnusablePictureError(
            f"the {side} view is of type {type(image).__name__}, not a NumPy array or a Pillow "
            "image; stereocodec.read opens files"
        )
    try:
        if image.mode not in _PLAIN_MODES:
            colour = "L" if image.mode in ("1", "La") else "RGB"
            image = image.convert(colour + "A" * image.has_transparency_data)
        array = np.asarray(image)
    except (OSError, ValueError) as error:  # Pillow reads the file only now
        raise UnusablePictureError(f"the {side} view cannot be read: {error}") from error
    # Pillow opens some 16-bit files in its 32-bit mode.
    narrow = image.mode == "I" and array.size and array.min() >= 0 and array.max() < 1 << 16
    return array.astype(np.uint16) if narrow else array
