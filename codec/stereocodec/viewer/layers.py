"""The pictures in the page. Each is a data URL, with a legend if its colours stand for numbers."""

import base64
import io
import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray
from PIL import Image

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.formats import jpeg, png
from stereocodec.formats.frame import Frame
from stereocodec.pair import Metadata

Layer = dict[str, Any]
Values = NDArray[np.float32]

_JPEG_QUALITY = 95
_LEGEND_STOPS = 16

# The share of pixels that may lie beyond each end of a legend, so that outliers do not flatten it.
_OUTLIERS = 0.005


def picture(frame: Frame, exact: bool) -> Layer:
    """A view in 8 bits. Only its colour profile goes with it, since pages get passed around."""
    shown = replace(frame, metadata=Metadata(icc_profile=frame.metadata.icc_profile)).with_depth(8)
    if exact or frame.has_alpha:
        return {"source": _url("png", png.encode(shown, _JPEG_QUALITY))}
    return {"source": _url("jpeg", jpeg.encode(shown, _JPEG_QUALITY))}


def of_prediction(
    left: Frame, right: Frame, disparity: DisparityMap, exact: bool
) -> dict[str, Layer]:
    """The map, the decoded left view moved by it, and what the decoded right view adds to that."""
    left, right = left.without_alpha(), right.without_alpha()
    planes = compensate(np.moveaxis(np.atleast_3d(left.samples), 2, 0).astype(np.int32), disparity)
    samples = np.moveaxis(planes.clip(0, left.peak).astype(left.samples.dtype), 0, 2)
    prediction = replace(left, samples=samples.reshape(left.samples.shape))
    residual = _difference(right, prediction).mean(axis=2)
    reach = _upper_end(np.abs(residual))
    shifts = disparity.dense()
    low = math.floor(np.quantile(shifts, _OUTLIERS))
    return {
        "disparity": _coloured(shifts, low, _upper_end(shifts, low), "turbo"),
        "prediction": picture(prediction, exact),
        "residual": _coloured(residual, -reach, reach, "gray"),
    }


def of_comparison(sources: tuple[Frame, Frame], copies: tuple[Frame, Frame]) -> dict[str, Layer]:
    """Each original view, and each pixel's root mean square error, on one scale for both."""
    errors = [
        np.sqrt(np.square(_difference(source, copy)).mean(axis=2))
        for source, copy in zip(sources, copies, strict=True)
    ]
    high = max(map(_upper_end, errors))
    found = {}
    for side, source, error in zip(("left", "right"), sources, errors, strict=True):
        found[f"{side}Original"] = picture(source, exact=True)
        found[f"{side}Error"] = _coloured(error, 0, high, "inferno")
    return found


def _difference(first: Frame, second: Frame) -> Values:
    """Shape (height, width, 1 or 3)."""
    samples = (np.atleast_3d(frame.without_alpha().samples) for frame in (first, second))
    difference: Values = np.subtract(*samples, dtype=np.float32)
    return difference


def _upper_end(values: Values, low: int = 0) -> int:
    """Of a legend that starts at `low`, and whose quarters are whole numbers."""
    return low + 4 * max(math.ceil((np.quantile(values, 1 - _OUTLIERS) - low) / 4), 1)


def _coloured(values: Values, low: float, high: float, colours: str) -> Layer:
    palette = colormaps[colours](np.arange(256), bytes=True)[:, :3]
    indices = np.rint((values - low) * (255 / (high - low))).clip(0, 255).astype(np.uint8)
    image, output = Image.fromarray(indices), io.BytesIO()
    image.putpalette(palette.tobytes())
    image.save(output, "PNG")
    stops = palette[np.linspace(0, 255, _LEGEND_STOPS).astype(int)]
    legend = {"low": low, "high": high, "colours": [f"#{stop.tobytes().hex()}" for stop in stops]}
    return {"source": _url("png", output.getvalue()), "legend": legend}


def _url(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
