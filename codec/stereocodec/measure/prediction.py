"""A map judged as the papers judge it: by the prediction of the grey right view, and its bits."""

import math
from typing import Any

import numpy as np

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.entropy import block_values, entropy_bits
from stereocodec.disparity.estimators import to_grey
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers.memoryless import encode_values
from stereocodec.pair import StereoPair
from stereocodec.pipeline.views import describe, to_samples
from stereocodec.runtime.arrays import Plane, Samples
from stereocodec.schemes import DEFAULT_SCHEME
from stereocodec.schemes.distortion import mean_squared_error, psnr


def samples_of(pair: StereoPair) -> tuple[Samples, Samples, int]:
    """Both views as the estimators take them, and their bit depth."""
    header = describe(pair, DEFAULT_SCHEME, lossless=False)
    return to_samples(pair.left, header), to_samples(pair.right, header), header.bit_depth


def grey_views(pair: StereoPair) -> tuple[Plane, Plane]:
    """Both views as 8-bit grey."""
    left, right, bit_depth = samples_of(pair)
    return to_grey(left, bit_depth), to_grey(right, bit_depth)


def prediction_psnr(left: Plane, right: Plane, disparity: DisparityMap) -> float:
    """In decibels, for 8-bit grey views. The prediction is clipped to 8 bits, as in H.264."""
    predicted = np.clip(compensate(left[None], disparity)[0], 0, 255)
    return psnr(mean_squared_error(predicted.astype(np.uint8), right.astype(np.uint8)))


def map_bits(disparity: DisparityMap) -> dict[str, dict[str, float]]:
    """For each of the two maps: the estimate, memoryless coding with two of its parts, and the
    payload of the file's section."""
    estimates, sections, bits = entropy_bits(disparity), encode_map(disparity), {}
    for name, rows in block_values(disparity).items():
        stream = encode_values(rows)
        bits[name] = {
            "entropy_bits": estimates[name],
            "memoryless_bits": 8 * len(stream.data),
            "table_bits": stream.table_bits,
            "termination_bits": stream.termination_bits,
            "coded_bits": 8 * len(sections[name]),
        }
    return bits


def judge(left: Plane, right: Plane, disparity: DisparityMap) -> dict[str, Any]:
    """What `disparity --json` prints of a map. Rates count over one view; exact has no PSNR."""
    decibels, maps = prediction_psnr(left, right, disparity), map_bits(disparity)
    rates = {
        f"{kind}_bpp": sum(bits[f"{kind}_bits"] for bits in maps.values()) / right.size
        for kind in ("entropy", "memoryless", "coded")
    }
    return {
        "width": disparity.width,
        "height": disparity.height,
        "psnr": decibels if math.isfinite(decibels) else None,
        "blocks": len(disparity.blocks),
        "precision": disparity.precision,
        **rates,
        "maps": maps,
    }
