"""Decoding a file again, to see that it holds its source."""

import numpy as np

import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.arrays import View
from stereocodec.pair import StereoPair

_STRIP_ROWS = 64
# Another picture has an error of twice the variance, give or take. A coded one stays under the
# variance at any quality, since sending only its mean would reach that.
_UNRELATED_ERROR = 1.0
# Below this share of the peak (30 dB), an error proves nothing: a flat picture has no variance.
_HARMLESS_ERROR = 10**-3


def verify(
    data: bytes, source: StereoPair, errors: tuple[float, float] | None, max_pixels: int
) -> None:
    """Raise a StereoCodecError unless a file decodes to its source.

    `errors` are the views' mean squared errors that the encoder reported. An earlier run's are
    unknown, so then a lossy file must only be a likeness of the source.
    """
    pair = stereocodec.decode(data, max_pixels=max_pixels)
    facts = stereocodec.info(data)
    if (pair.left.shape, pair.left.dtype) != (source.left.shape, source.left.dtype):
        raise StereoCodecError("it decodes to another size or type than its source has")
    colours = 3 if facts["channels"] >= 3 else 1
    for side, views in enumerate(((source.left, pair.left), (source.right, pair.right))):
        original, decoded = map(np.atleast_3d, views)
        error = _mean_squared_error(original[..., :colours], decoded[..., :colours])
        if facts["lossless"]:
            sound = error == 0
        elif errors is not None:
            sound = bool(np.isclose(error, errors[side], rtol=1e-9, atol=0))
        else:
            variance = float(original[::4, ::4, :colours].var())
            harmless = _HARMLESS_ERROR * 4 ** facts["bit_depth"]
            sound = error <= max(_UNRELATED_ERROR * variance, harmless)
        if not (sound and np.array_equal(original[..., colours:], decoded[..., colours:])):
            raise StereoCodecError(f"its {('left', 'right')[side]} view is not that of its source")


def _mean_squared_error(original: View, decoded: View) -> float:
    """In strips, since a whole view in floating point would take more memory than coding it."""
    total = 0.0
    for start in range(0, len(original), _STRIP_ROWS):
        rows = slice(start, start + _STRIP_ROWS)
        total += float(np.square(np.subtract(original[rows], decoded[rows], dtype=float)).sum())
    return total / original.size
