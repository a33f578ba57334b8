"""What the viewer shows of a pair, and the page of a single pair."""

import base64
import math
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

import stereocodec
from sicfile.errors import UnusablePictureError
from sicfile.limits import MAX_PIXELS
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.formats.frame import Frame
from stereocodec.formats.metadata import xmp
from stereocodec.formats.pairs import Views, to_frames
from stereocodec.formats.stereo.anaglyph import DUBOIS
from stereocodec.pair import StereoPair
from stereocodec.viewer import comparison, layers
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
    if pair.disparity is not None:
        content["medianDisparity"] = median_disparity(pair.disparity)
        content["map"] = {
            "blocks": packed_blocks(pair.disparity),
            "precision": int(pair.disparity.precision),
            "overlap": bool(pair.disparity.overlap),
        }
        if with_map_layers:
            content["layers"] |= layers.of_prediction(*views, pair.disparity, display)
    if original is not None:
        sources = comparison.as_sources(original, views)
        content["layers"] |= layers.of_comparison(sources, views, display)
        content["psnr"] = comparison.decibels(sources, views, pair.bit_depth or views[0].bit_depth)
    return content


def views_content(views: Views, display: layers.Display) -> Content:
    """What it takes to look at two views, on a screen or in a headset."""
    left, right = views
    return {
        "layers": {"left": layers.picture(left, display), "right": layers.picture(right, display)},
        "display": asdict(display),
        "anaglyph": DUBOIS,
        "captions": {"left": captions(left.metadata), "right": captions(right.metadata)},
        "panorama": _panorama(left) or _panorama(right),
    }


def packed_blocks(disparity: DisparityMap) -> str:
    """Rows of (top, left, height, width, dy, dx), with vectors in eighths of a pixel."""
    rows = np.hstack([disparity.blocks, disparity.vectors]).astype("<i4")
    return base64.b64encode(rows.tobytes()).decode()


def median_disparity(disparity: DisparityMap) -> float:
    """In pixels."""
    areas, shifts = disparity.blocks[:, 2:].prod(axis=1), disparity.vectors[:, 1] / EIGHTHS
    return float(np.quantile(shifts, 0.5, weights=areas, method="inverted_cdf"))


def _panorama(view: Frame) -> dict[str, float] | None:
    """The part of the sphere that a view covers, in radians. `top` counts up from the horizon."""
    with suppress(UnusablePictureError, ValueError, ArithmeticError):
        packet = xmp.Packet(view.metadata.xmp or xmp.EMPTY)
        width, height, top, full_width, full_height = (
            int(packet.take(xmp.PANORAMA, f"{name}Pixels") or "")
            for name in (
                *("CroppedAreaImageWidth", "CroppedAreaImageHeight", "CroppedAreaTop"),
                *("FullPanoWidth", "FullPanoHeight"),
            )
        )
        return {
            "width": math.tau * width / full_width,
            "top": math.pi * (0.5 - top / full_height),
            "height": math.pi * height / full_height,
        }
    return None
