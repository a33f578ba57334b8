"""What the viewer shows of a pair, and the page of a single file."""

import base64
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import stereocodec
from sicfile.errors import UnusablePictureError
from sicfile.limits import MAX_PIXELS
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.formats.frame import Frame
from stereocodec.formats.pairs import to_frames
from stereocodec.formats.stereo.anaglyph import DUBOIS
from stereocodec.pair import StereoPair
from stereocodec.schemes.distortion import mean_squared_error, psnr
from stereocodec.viewer import layers
from stereocodec.viewer.captions import captions
from stereocodec.viewer.document import pair_document


def build_page(
    data: bytes, name: str, original: StereoPair | None = None, max_pixels: int = MAX_PIXELS
) -> str:
    """The HTML for the bytes of a .sic file. With the `original` pair, it compares the two."""
    summary = stereocodec.info(data)
    if original is not None:
        _check_original(original, summary)
    content = pair_content(stereocodec.decode(data, max_pixels=max_pixels), original)
    return pair_document({"name": name, "summary": summary, **content})


def pair_content(
    pair: StereoPair, original: StereoPair | None = None, with_map_layers: bool = True
) -> dict[str, Any]:
    """All that the viewer's scripts get of a pair, but for its file's name and summary."""
    left, right = to_frames(pair)
    display = layers.Display.suiting(left, right, must_be_exact=original is not None)
    shown = {"left": layers.picture(left, display), "right": layers.picture(right, display)}
    content: dict[str, Any] = {
        "layers": shown,
        "display": asdict(display),
        "anaglyph": DUBOIS,
        "captions": {"left": captions(left.metadata), "right": captions(right.metadata)},
    }
    if pair.disparity is not None:
        content["map"] = _map(pair.disparity)
        if with_map_layers:
            shown |= layers.of_prediction(left, right, pair.disparity, display)
    if original is not None:
        sources = to_frames(replace(original, bit_depth=pair.bit_depth))
        shown |= layers.of_comparison(sources, (left, right), display)
        content["psnr"] = _decibels(sources, (left, right))
    return content


def _map(disparity: DisparityMap) -> dict[str, Any]:
    """`blocks` holds rows of (top, left, height, width, dy, dx), with vectors in eighths."""
    rows = np.hstack([disparity.blocks, disparity.vectors]).astype("<i4")
    areas, shifts = rows[:, 2] * rows[:, 3], rows[:, 5] / EIGHTHS
    return {
        "blocks": base64.b64encode(rows.tobytes()).decode(),
        "precision": int(disparity.precision),
        "overlap": bool(disparity.overlap),
        "median": float(np.quantile(shifts, 0.5, weights=areas, method="inverted_cdf")),
    }


def _decibels(sources: tuple[Frame, Frame], copies: tuple[Frame, Frame]) -> dict[str, float | None]:
    """The PSNR of the pair and of each view; None where there is no error."""
    left, right = (
        mean_squared_error(source.without_alpha().samples, copy.without_alpha().samples)
        for source, copy in zip(sources, copies, strict=True)
    )
    errors = {"pair": (left + right) / 2, "left": left, "right": right}
    depth = copies[0].bit_depth
    return {name: psnr(error, depth) if error else None for name, error in errors.items()}


def _check_original(original: StereoPair, summary: dict[str, Any]) -> None:
    height, width, channels = np.atleast_3d(original.left).shape
    if (width, height) != (summary["width"], summary["height"]):
        raise UnusablePictureError(
            f"its views are {summary['width']}×{summary['height']}, "
            f"but the original's {width}×{height}"
        )
    depth = 8 * original.left.itemsize
    if channels != summary["channels"] or depth < summary["bit_depth"]:
        raise UnusablePictureError(
            f"its views have {summary['channels']} channels of {summary['bit_depth']} bits, "
            f"but the original's {channels} of {depth}"
        )
