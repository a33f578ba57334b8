"""A decoded pair against the one that was encoded."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame
from stereocodec.formats.pairs import Views, to_frames
from stereocodec.pair import StereoPair
from stereocodec.pipeline.views import bits_in_use
from stereocodec.schemes.distortion import mean_squared_error, psnr

# Another reading of an original is the right one where it leaves less than this share of the error.
_BETTER_FIT = 0.5


def check_original(original: StereoPair, summary: dict[str, Any]) -> None:
    """Refuse, before the long work, what cannot be the source of a file with this summary."""
    height, width, channels = np.atleast_3d(original.left).shape
    if (width, height) != (summary["width"], summary["height"]):
        raise UnusablePictureError(
            f"its views are {summary['width']}×{summary['height']}, "
            f"but the original's {width}×{height}"
        )
    depth = original.bit_depth or 8 * original.left.itemsize
    is_deep_enough = summary["bit_depth"] <= 8 * original.left.itemsize
    fits = is_deep_enough and bits_in_use(original) <= summary["bit_depth"]
    if channels != summary["channels"] or not fits:
        raise UnusablePictureError(
            f"its views have {summary['channels']} channels of {summary['bit_depth']} bits, "
            f"but the original's {channels} of {depth}"
        )


def as_sources(original: StereoPair, copies: Views) -> Views:
    """The original's samples on the scale of the decoded views, as the encoder had them."""
    left, right = (
        replace(copy, samples=source.samples.astype(copy.samples.dtype, copy=False))
        for source, copy in zip(to_frames(original), copies, strict=True)
    )
    _check_fit((left, right), copies)
    return left, right


def decibels(sources: Views, copies: Views, bit_depth: int) -> dict[str, float | None]:
    """The PSNR of the pair and of each view, as `encode` gives it; None where there is no error."""
    left, right = map(_error, sources, copies)
    errors = {"pair": (left + right) / 2, "left": left, "right": right}
    return {name: psnr(error, bit_depth) if error else None for name, error in errors.items()}


def _check_fit(sources: Views, copies: Views) -> None:
    limit = _BETTER_FIT * sum(map(_error, sources, copies))
    if sum(map(_error, sources[::-1], copies)) < limit:
        raise UnusablePictureError(
            "its left view is the original's right one: name the left picture first, or see --swap"
        )
    source, copy = (views[0].without_alpha() for views in (sources, copies))
    bits = round(math.log2((copy.samples.mean() + 1) / (source.samples.mean() + 1)))
    if bits:
        scaled = np.ldexp(source.samples, bits, dtype=np.float32).astype(np.int32)
        if mean_squared_error(scaled, copy.samples) < _BETTER_FIT * _error(source, copy):
            raise UnusablePictureError(
                f"its samples are about {2.0**bits:g} times the original's, "
                "which has another bit depth than the one that was encoded"
            )


def _error(source: Frame, copy: Frame) -> float:
    return mean_squared_error(source.without_alpha().samples, copy.without_alpha().samples)
