"""From picture files to a .sic file, as the commands `encode` and `batch` go about it."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicfile.errors import StereoCodecWarning
from stereocodec.facts import info
from stereocodec.files import blame
from stereocodec.options import Options

if TYPE_CHECKING:
    from stereocodec.pair import StereoPair
    from stereocodec.rate import Result

_MAPS = ("block_lengths", "disparities")
_SHALLOWEST_GUESS = 8

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reading:
    """The keywords of `stereocodec.read`, and the bit depth if the user knows it."""

    layout: str | None = None
    swap: bool = False
    crop: bool = False
    strip: bool = False
    bit_depth: int | None = None


def read_source(paths: Sequence[Path], reading: Reading, max_pixels: int) -> StereoPair:
    """The pair in one file or two. 16-bit samples whose top bits are unused get a smaller depth."""
    from stereocodec import formats
    from stereocodec.views import bits_in_use

    pair = formats.read(
        *paths,
        layout=reading.layout,
        swap=reading.swap,
        crop=reading.crop,
        strip=reading.strip,
        max_pixels=max_pixels,
    )
    depth = reading.bit_depth or pair.bit_depth
    if depth is None and pair.left.itemsize == 2 and (used := bits_in_use(pair)) < 16:
        depth = max(used, _SHALLOWEST_GUESS)
        _log.info(
            "%s: the top bits are unused, so the bit depth is %d; --bit-depth sets another",
            paths[0],
            depth,
        )
    return replace(pair, bit_depth=depth)


def encode_source(paths: Sequence[Path], reading: Reading, options: Options) -> Result:
    """Read and encode the pair in one file or two. Errors name the files."""
    from stereocodec import formats
    from stereocodec.encoder import encode_pair

    pair = read_source(paths, reading, options.max_pixels)
    with blame(*paths):
        result = encode_pair(pair, options)
    if result.header.lossless and all(map(formats.is_jpeg, paths)):
        size = sum(path.stat().st_size for path in paths)
        if len(result.data) > size:
            message = (
                f"the lossless file ({len(result.data):,} bytes) is larger than its JPEG source "
                f"({size:,} bytes): keep the source, or give a --quality"
            )
            warnings.warn(message, StereoCodecWarning, stacklevel=2)
    return result


def report(result: Result) -> dict[str, Any]:
    """What `encode --json` prints. An exact view has no PSNR."""
    from stereocodec.disparity.entropy import entropy_bits

    facts = info(result.data)
    for name in ("psnr", "psnr_left", "psnr_right"):
        decibels = getattr(result, name)
        facts[name] = decibels if math.isfinite(decibels) else None
    sizes = {section["name"]: section["bytes"] for section in facts["sections"]}
    estimates = entropy_bits(result.disparity) if result.disparity else {}
    facts["maps"] = {
        name: {"entropy_bits": estimates.get(name, 0.0), "coded_bits": 8 * sizes.get(name, 0)}
        for name in _MAPS
    }
    return facts
