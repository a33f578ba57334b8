"""From picture files to a .sic file, as the commands `encode` and `batch` go about it."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicfile.errors import StereoCodecWarning
from stereocodec.pipeline.info import info
from stereocodec.pipeline.options import Options
from stereocodec.runtime.files import blame

if TYPE_CHECKING:
    from stereocodec.pair import StereoPair
    from stereocodec.pipeline.rate import Result

_MAPS = ("block_lengths", "disparities")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reading:
    """The keywords of `stereocodec.read`, and the bit depth if the user knows it."""

    layout: str | None = None
    swap: bool = False
    crop: bool = False
    strip: bool = False
    bit_depth: int | None = None
    pad: bool = False

    def read(self, paths: Sequence[Path], max_pixels: int) -> StereoPair:
        """The pair in one file or two, with the bit depth that they state."""
        from stereocodec.formats import read

        return read(
            *paths,
            layout=self.layout,
            swap=self.swap,
            crop=self.crop,
            pad=self.pad,
            strip=self.strip,
            max_pixels=max_pixels,
        )


def read_source(paths: Sequence[Path], reading: Reading, max_pixels: int) -> StereoPair:
    """The pair in one file or two. 16-bit samples whose top bits are unused get a smaller depth."""
    from stereocodec.pipeline import meaning

    pair = reading.read(paths, max_pixels)
    if reading.bit_depth:
        return meaning.with_given_depth(pair, reading.bit_depth)
    guessed = meaning.with_guessed_depth(pair)
    if guessed.bit_depth != pair.bit_depth:
        notice = "%s: the top bits are unused, so the bit depth is %d; encode's --bit-depth sets it"
        _log.info(notice, paths[0], guessed.bit_depth)
    return guessed


def encode_source(paths: Sequence[Path], reading: Reading, options: Options) -> Result:
    """Read and encode the pair in one file or two. Errors name the files."""
    from stereocodec import formats
    from stereocodec.pipeline.encoder import Encoder

    pair = read_source(paths, reading, options.max_pixels)
    with blame(*paths):
        result = Encoder(pair, options).run()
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
    from stereocodec.schemes.distortion import psnr

    facts = info(result.data)
    left, right = result.errors
    for name, error in (("psnr", (left + right) / 2), ("psnr_left", left), ("psnr_right", right)):
        facts[name] = psnr(error, result.header.bit_depth) if error else None
    sizes = {section["name"]: section["bytes"] for section in facts["sections"]}
    estimates = entropy_bits(result.disparity) if result.disparity else {}
    facts["maps"] = {
        name: {"entropy_bits": estimates.get(name, 0.0), "coded_bits": 8 * sizes.get(name, 0)}
        for name in _MAPS
    }
    return facts
