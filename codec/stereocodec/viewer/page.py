"""What the viewer shows of a pair, and the page of a single pair."""

from dataclasses import asdict
from typing import Any

import numpy as np

import stereocodec
from sicfile.limits import MAX_PIXELS
from stereocodec.formats.pairs import Views, to_frames
from stereocodec.formats.projection.panorama import angles
from stereocodec.formats.stereo.anaglyph import DUBOIS
from stereocodec.pair import StereoPair
from stereocodec.viewer import comparison, depth, layers
from stereocodec.viewer.captions import captions
from stereocodec.viewer.document import pair_document

Content = dict[str, Any]
"""What the viewer's scripts get."""


def build_page(
    data: bytes, name: str, original: StereoPair | None = None, max_pixels: int = MAX_PIXELS
) -> str:
    """The HTML for the bytes of a .sic file. With the `original` pair, it compares the two."""
    summary = coded_summary(data)
    if original is not None:
        comparison.check_original(original, summary)
    content = pair_content(stereocodec.decode(data, max_pixels=max_pixels), original)
    return pair_document({"name": name, "summary": summary, **content})


def build_picture_page(pair: StereoPair, name: str, size: int) -> str:
    """The HTML for a pair from picture files of `size` bytes."""
    return pair_document({"name": name, "summary": pair_summary(pair, size), **pair_content(pair)})


def coded_summary(data: bytes) -> Content:
    """Without the source's names, which may hold folders, since pages get passed around."""
    return {key: value for key, value in stereocodec.info(data).items() if key != "source"}


def pair_summary(pair: StereoPair, size: int) -> Content:
    """The part of `coded_summary` that any pair has. `size` is that of its files, in bytes."""
    height, width, channels = np.atleast_3d(pair.left).shape
    return {
        "width": width,
        "height": height,
        "channels": channels,
        "bit_depth": pair.bit_depth or 8 * pair.left.itemsize,
        "bytes": size,
        "bpp": 8 * size / (2 * width * height),
    }


def pair_content(
    pair: StereoPair, original: StereoPair | None = None, with_map_layers: bool = True
) -> Content:
    """All of a pair but its file's name and summary."""
    views = to_frames(pair)
    display = layers.Display.suiting(*views, must_be_exact=original is not None)
    content = views_content(views, display)
    if pair.disparity is None:
        content |= depth.of_views(views)
    else:
        content |= depth.of_map(pair.disparity)
        if with_map_layers:
            content["layers"] |= layers.of_prediction(*views, pair.disparity, display)
    if original is not None:
        sources = comparison.as_sources(original, views)
        content["layers"] |= layers.of_comparison(sources, views, display)
        content["psnr"] = comparison.decibels(sources, views, pair.bit_depth or views[0].bit_depth)
    return content


def views_content(
    views: Views, display: layers.Display, quality: int = layers.JPEG_QUALITY
) -> Content:
    """What it takes to look at two views, on a screen or in a headset."""
    sides = dict(zip(("left", "right"), views, strict=True))
    left, right = (angles(view.metadata.xmp, view.size) for view in views)
    return {
        "layers": {side: layers.picture(view, display, quality) for side, view in sides.items()},
        "display": asdict(display),
        "anaglyph": DUBOIS,
        "captions": {side: captions(view.metadata) for side, view in sides.items()},
        "panorama": left or right,
    }
