"""The pictures in the page. Each is a data URL, with a legend if its colours stand for numbers."""

import base64
import io
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.formats.frame import Frame
from stereocodec.formats.pictures import jpeg, png
from stereocodec.pair import Metadata
from stereocodec.runtime.arrays import View

Layer = dict[str, Any]
Values = NDArray[np.float32]

JPEG_QUALITY = 95

_FULL_CHROMA_FROM = 90  # below this quality, the bytes do more for the brightness
_LEGEND_STOPS = 16

# The share of pixels that may lie beyond each end of a legend, so that outliers do not flatten it.
_OUTLIERS = 0.005

# Above this, exact pictures make a page of tens of megabytes.
_MOST_EXACT_PIXELS = 4_000_000


@dataclass(frozen=True)
class Display:
    """How pictures are shown: as PNG or as JPEG, and with how many top bits left out."""

    exact: bool
    brightening: int

    @classmethod
    def suiting(cls, left: Frame, right: Frame, must_be_exact: bool) -> "Display":
        exact = must_be_exact or left.has_alpha or left.width * left.height <= _MOST_EXACT_PIXELS
        if left.bit_depth <= 8 or left.has_alpha:
            return cls(exact, 0)
        # Sensor data often fills its range in a few glints only, and would look black.
        bright = max(np.quantile(view.samples, 1 - _OUTLIERS) for view in (left, right))
        return cls(exact, left.bit_depth - max(int(bright).bit_length(), 8))

    def samples_of(self, frame: Frame) -> View:
        """In 8 bits."""
        return (
            Frame(frame.samples, Metadata(), frame.bit_depth - self.brightening)
            .with_depth(8)
            .samples
        )


def picture(frame: Frame, display: Display, quality: int = JPEG_QUALITY) -> Layer:
    """A view in 8 bits. Only its colour profile goes with it, since pages get passed around."""
    shown = Frame(display.samples_of(frame), Metadata(icc_profile=frame.metadata.icc_profile))
    if display.exact:
        return {"source": _url("png", png.encode(shown, quality))}
    subsampling = "4:4:4" if quality >= _FULL_CHROMA_FROM else "4:2:0"
    return {"source": _url("jpeg", jpeg.encode(shown, quality, subsampling))}


def of_prediction(
    left: Frame, right: Frame, disparity: DisparityMap, display: Display
) -> dict[str, Layer]:
    """The map, the decoded left view moved by it, and what the decoded right view adds to that."""
    left, right = left.without_alpha(), right.without_alpha()
    planes = compensate(np.moveaxis(np.atleast_3d(left.samples), 2, 0).astype(np.int32), disparity)
    samples = np.moveaxis(planes.clip(0, left.peak).astype(left.samples.dtype), 0, 2)
    prediction = replace(left, samples=samples.reshape(left.samples.shape))
    residual = _difference(right, prediction).mean(axis=2)
    reach = _upper_end(np.abs(residual))
    shifts = disparity.dense()
    return {
        "disparity": _coloured(shifts, *_disparity_range(shifts), "turbo"),
        "prediction": picture(prediction, display),
        "residual": _coloured(residual, -reach, reach, "gray"),
    }


def of_comparison(
    sources: tuple[Frame, Frame], copies: tuple[Frame, Frame], display: Display
) -> dict[str, Layer]:
    """Each original view, and each pixel's root mean square error, on one scale for both."""
    errors = [
        np.sqrt(np.square(_difference(source, copy)).mean(axis=2))
        for source, copy in zip(sources, copies, strict=True)
    ]
    high = max(map(_upper_end, errors))
    found = {}
    for side, source, error in zip(("left", "right"), sources, errors, strict=True):
        found[f"{side}Original"] = picture(source, display)
        found[f"{side}Error"] = _coloured(error, 0, high, "inferno")
    return found


def _difference(first: Frame, second: Frame) -> Values:
    """Shape (height, width, 1 or 3)."""
    samples = (np.atleast_3d(frame.without_alpha().samples) for frame in (first, second))
    difference: Values = np.subtract(*samples, dtype=np.float32)
    return difference


def _upper_end(magnitudes: Values) -> int:
    return _in_quarters(float(np.quantile(magnitudes, 1 - _OUTLIERS)))


def _disparity_range(shifts: Values) -> tuple[int, int]:
    """Blocks that the left view lacks point anywhere, so the range stays near the bulk."""
    least, lower, upper, most = np.quantile(shifts, [_OUTLIERS, 0.1, 0.9, 1 - _OUTLIERS])
    low = math.floor(max(least, lower - (upper - lower)))
    return low, low + _in_quarters(min(most, upper + (upper - lower)) - low)


def _in_quarters(span: float) -> int:
    """A span rounded up, so that the five ticks of its legend are whole numbers."""
    return 4 * max(math.ceil(span / 4), 1)


def _coloured(values: Values, low: float, high: float, colours: str) -> Layer:
    from matplotlib import colormaps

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
