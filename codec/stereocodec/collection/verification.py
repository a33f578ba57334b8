"""Decoding a file again, to see that it holds its source."""

import math

import numpy as np

import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.pair import StereoPair
from stereocodec.schemes.distortion import mean_squared_error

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
        error = mean_squared_error(original[..., :colours], decoded[..., :colours])
        if facts["lossless"]:
            sound = error == 0
        elif errors is not None:
            sound = math.isclose(error, errors[side])
        else:
            # Another picture has an error of about twice the variance. A coded one stays under
            # the variance at any quality, since sending only its mean would reach that.
            variance = float(original[::4, ::4, :colours].var())
            harmless = _HARMLESS_ERROR * 4 ** facts["bit_depth"]
            sound = error <= max(variance, harmless)
        if not (sound and np.array_equal(original[..., colours:], decoded[..., colours:])):
            raise StereoCodecError(f"its {('left', 'right')[side]} view is not that of its source")
