"""Between samples and the light that they stand for, in which pictures are mixed and shrunk."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sicfile.extras import Extra
from stereocodec.formats.frame import Frame
from stereocodec.formats.metadata import bands, colour
from stereocodec.formats.projection.reframing import Size
from stereocodec.pipeline.meaning import transfer_of
from stereocodec.runtime.arrays import View

Light = NDArray[np.float32]
"""From 0 to 1 for white."""

_Values = NDArray[np.float64]
_Curve = Callable[[_Values], _Values]

_HLG = 18  # its code in H.273


class Scale:
    """The light of each sample value up to `white`."""

    def __init__(self, curve: _Curve, white: int) -> None:
        halves = curve(np.arange(2 * white + 1) / (2 * white)).astype(np.float32)
        self._levels, self._bounds = halves[::2], halves[1::2]

    @classmethod
    def of(cls, frame: Frame) -> "Scale":
        """That of a frame's grey or colour channels."""
        transfer = transfer_of(frame.metadata)
        if transfer == "hdr":
            is_hlg = (colour.codes(frame.metadata) or (0, 0))[1] == _HLG
            return cls(_hlg if is_hlg else _pq, frame.white)
        return cls(_srgb if transfer == "srgb" else _linear, frame.white)

    def to_light(self, samples: View) -> Light:
        return self._levels.take(samples, mode="clip")

    def to_samples(self, light: Light) -> NDArray[np.intp]:
        """The nearest ones."""
        return np.searchsorted(self._bounds, light)


def resampled(frame: Frame, size: Size) -> View:
    """A frame's samples at another size. What is transparent lends no colour to its neighbours."""
    # Beside a highlight of HDR, any negative lobe would outweigh all else and leave a black seam.
    kernel = Image.Resampling.HAMMING if colour.is_hdr(frame.metadata) else Image.Resampling.BICUBIC

    def resample(plane: Light) -> Light:
        return np.asarray(Image.fromarray(plane).resize(size, kernel))

    planes = list(np.moveaxis(np.atleast_3d(frame.samples), 2, 0))
    scale = Scale.of(frame)
    opacity = new_opacity = np.ones((), np.float32)
    result = np.empty((size[1], size[0], len(planes)), frame.samples.dtype)
    if frame.has_alpha and bands.are_colour_and_alpha(frame):
        plain = Scale(_linear, frame.peak)
        alpha = plain.to_light(planes.pop())
        result[..., -1] = plain.to_samples(new_alpha := resample(alpha))
        if not frame.extra(Extra.PREMULTIPLIED):
            opacity, new_opacity = alpha, np.maximum(new_alpha, np.float32(1e-6))
    for channel, plane in enumerate(planes):
        light = resample(scale.to_light(plane) * opacity)
        result[..., channel] = scale.to_samples(np.divide(light, new_opacity, dtype=np.float32))
    return result if frame.samples.ndim == 3 else result[..., 0]


def _linear(values: _Values) -> _Values:
    return values


def _srgb(values: _Values) -> _Values:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def _pq(values: _Values) -> _Values:
    """This curve and the next are those of BT.2100."""
    power = values ** (32 / 2523)
    return (np.maximum(power - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * power)) ** (8192 / 1305)


def _hlg(values: _Values) -> _Values:
    bright = (np.exp((values - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(values <= 0.5, values**2 / 3, bright)
