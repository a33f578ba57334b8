"""The functions that users call to make and open .sic files. The package exports them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.limits import MAX_PIXELS, check_pixels
from sicfile.tiles import STREAMS
from stereocodec.disparity.options import METHODS, Search
from stereocodec.pair import Metadata, Remains, StereoPair
from stereocodec.pipeline.decoder import decode_file, decode_pair, salvage_pair
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.given import FileData, as_bytes
from stereocodec.pipeline.options import EFFORTS, TUNES, Options, check_positive, chosen_disparity
from stereocodec.region import Region
from stereocodec.runtime.files import AnyPath, is_dash, name_of
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes import DEFAULT_SCHEME
from stereocodec.schemes.base import LEFT, RIGHT, Selection

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from PIL.Image import Image

    from stereocodec.disparity.map import DisparityMap
    from stereocodec.runtime.arrays import View


def encode(
    left: StereoPair | View | Image,
    right: View | Image | None = None,
    *,
    quality: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: int | None = None,
    scheme: str = DEFAULT_SCHEME,
    effort: str = EFFORTS[0],
    tune: str = TUNES[0],
    tile: int | None = None,
    disparity: str | DisparityMap | ArrayLike = METHODS[0],
    block: int | None = None,
    range: tuple[int, int] | None = None,
    precision: int | None = None,
    lagrangian: float | None = None,
    threshold: float | None = None,
    paths: int | None = None,
    bit_depth: int | None = None,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> bytes:
    """The .sic file of two views, or of one `StereoPair` with its metadata.

    Views are uint8 or uint16 arrays of shape (height, width) or (height, width, 1 to 4), or
    Pillow images. `bit_depth` says how many bits of the dtype are in use.

    Give at most one target. `quality` runs from 0 to 100, and is 75 by default. `bpp` is the most
    that the whole file may take for each pixel of both views, and `psnr` the least that it must
    reach. A target out of reach gives the nearest file and a `StereoCodecWarning`. With
    `max_error`, no sample is off by more than so many levels.

    `tune` is "psnr", "depth" for pairs that a program will match, or "perceptual" for pictures that
    are judged by eye. With that one, `quality` aims at its SSIMULACRA 2 score.

    `tile` is the side of the parts that can be decoded alone, a multiple of 128. By default it
    suits the picture.

    `scheme` is "predictive", "residual", "vls" or "independent"; `effort` is "normal", "fast" or
    "best". `disparity` is a `DisparityMap`, an array of each right pixel's disparity, or the name
    of a method, which takes the keywords from `block` to `paths` as in `estimate_disparity`.
    """
    search = Search(METHODS[0], block, range, precision, lagrangian, threshold, paths)
    wanted = chosen_disparity(disparity, search)
    options = Options(
        quality, bpp, psnr, lossless, scheme, effort, wanted, max_pixels, tune, max_error, tile
    )
    with use_threads(threads):
        return Encoder(_as_pair(left, right, bit_depth), options, measures=False).run().data


def encode_file(
    path: AnyPath,
    right_path: AnyPath | None = None,
    *,
    layout: str | None = None,
    swap: bool = False,
    crop: bool = False,
    pad: bool = False,
    strip: bool = False,
    quality: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: int | None = None,
    scheme: str | None = None,
    effort: str = EFFORTS[0],
    tune: str = TUNES[0],
    tile: int | None = None,
    disparity: str | DisparityMap | ArrayLike = METHODS[0],
    block: int | None = None,
    range: tuple[int, int] | None = None,
    precision: int | None = None,
    lagrangian: float | None = None,
    threshold: float | None = None,
    paths: int | None = None,
    bit_depth: int | None = None,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> bytes:
    """The .sic file of a stereo file or of two pictures, as the command `encode` makes it.

    It records the source's names, format, layout, date and hash, so that `restore` can give it
    back. `strip` leaves out the names and the date too. With `lossless` and no `scheme`, a JPEG
    source is kept byte for byte. The keywords are those of `read` and of `encode`.
    """
    from stereocodec.source.encode import encode_source
    from stereocodec.source.recipe import Reading, Recipe

    search = Search(METHODS[0], block, range, precision, lagrangian, threshold, paths)
    wanted = chosen_disparity(disparity, search)
    named = DEFAULT_SCHEME if scheme is None else scheme
    options = Options(
        quality, bpp, psnr, lossless, named, effort, wanted, max_pixels, tune, max_error, tile
    )
    reading = Reading(layout, swap, crop, strip, bit_depth, pad)
    sources = [
        Path(name_of(each)) for each in ([path] if right_path is None else [path, right_path])
    ]
    sources = [each.absolute() if is_dash(each) else each for each in sources]
    with use_threads(threads):
        recipe = Recipe(reading, options, scheme is not None)
        return encode_source(sources, recipe, measures=False).data


def restore(
    data: FileData, *, threads: int | None = None, max_pixels: int = MAX_PIXELS
) -> dict[str, bytes]:
    """The files that a .sic file was made from, by name. `info` says how true they are to those.

    A name is a relative path with "/" between folders, and never leads upwards. A file without a
    record of its source gives two PNGs.
    """
    from stereocodec.source.restore import UNNAMED, restore_files

    check_positive("max_pixels", max_pixels)
    with use_threads(threads):
        return restore_files(as_bytes(data), UNNAMED, max_pixels)


def decode(
    data: FileData,
    *,
    region: Sequence[int] | None = None,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> StereoPair:
    """The pair of a .sic file, in the shape and dtype that it went in with.

    `data` is the file's bytes, any buffer, its path, or a binary file. A `region` is (top, left,
    height, width). It has the very samples of the whole, and no disparity map.
    """
    check_positive("max_pixels", max_pixels)
    with use_threads(threads):
        if region is None:
            return decode_pair(data, max_pixels)
        part = _as_region(region)
        decoded = decode_file(data, Selection(region=part), max_pixels)
    header, metadata = decoded.header, list(decoded.metadata)
    if any(each != Metadata() or each.extras for each in metadata):
        from stereocodec.formats.geometry import cut_metadata

        metadata = [cut_metadata(each, (header.width, header.height), part) for each in metadata]
    return StereoPair(decoded.views[LEFT], decoded.views[RIGHT], header.bit_depth, *metadata)


def decode_view(
    data: FileData,
    view: str,
    region: Sequence[int] | None = None,
    *,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> View:
    """The "left" or the "right" view of what `decode` gives, with no more work than it needs."""
    check_positive("max_pixels", max_pixels)
    if not isinstance(view, str) or view not in STREAMS:
        raise StereoCodecError(f"the view must be 'left' or 'right': {view!r}")
    number, part = STREAMS.index(view), None if region is None else _as_region(region)
    with use_threads(threads):
        return decode_file(data, Selection((number,), part), max_pixels).views[number]


def salvage(data: FileData, *, threads: int | None = None, max_pixels: int = MAX_PIXELS) -> Remains:
    """What is intact in a damaged file: tiles, the left view, or the complete layers of `vls`."""
    check_positive("max_pixels", max_pixels)
    with use_threads(threads):
        return salvage_pair(data, max_pixels)


def preview(
    data: FileData, size: int = 256, *, threads: int | None = None, max_pixels: int = MAX_PIXELS
) -> View:
    """The left view of a .sic file, upright, with `size` pixels on its longer side.

    It has the channels, dtype and bit depth that `decode` gives, and takes a fraction of the time.
    """
    from stereocodec.formats.geometry import upright
    from stereocodec.formats.previews import small_left
    from stereocodec.pipeline.preview import scaled

    check_positive("max_pixels", max_pixels)
    if not isinstance(size, Integral) or isinstance(size, bool) or size < 1:
        raise StereoCodecError(f"the size must be a whole number from 1: {size!r}")
    contents = container.unpack(as_bytes(data))
    whole = contents.header.width, contents.header.height
    small = scaled(whole, int(size))
    for width, height in (whole, small):
        check_pixels(width, height, max_pixels)
    with use_threads(threads):
        view = upright(small_left(contents, small)).samples
    return view.reshape(*view.shape[:2], -1) if contents.header.channel_axis else view


def _as_region(region: Any) -> Region:
    try:
        return Region(*map(operator.index, region))
    except TypeError:
        raise StereoCodecError(
            f"a region is four whole numbers (top, left, height, width): {region!r}"
        ) from None


def _as_pair(left: Any, right: Any, bit_depth: int | None) -> StereoPair:
    if isinstance(left, StereoPair) != (right is None):
        raise StereoCodecError("give either two views or one StereoPair")
    pair = left if isinstance(left, StereoPair) else StereoPair(left, right)
    return pair if bit_depth is None else replace(pair, bit_depth=bit_depth)
