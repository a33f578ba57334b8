"""MS-SSIM and SSIMULACRA 2: how alike a decoded view and its original look."""

import io
from importlib import metadata

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter

from sicfile.errors import StereoCodecError
from stereocodec.runtime.arrays import View

Samples = NDArray[np.float64]

# The constants of Wang, Simoncelli and Bovik, "Multi-scale structural similarity for image
# quality assessment" (2003), for samples scaled to a peak of 1.
SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
WINDOW_RADIUS = 5
WINDOW_SIGMA = 1.5
LUMINANCE_CONSTANT = 0.01**2
CONTRAST_CONSTANT = 0.03**2

SMALLEST_MS_SSIM_SIDE = 2 * WINDOW_RADIUS * 2 ** (len(SCALE_WEIGHTS) - 1) + 1
SMALLEST_SSIMULACRA2_SIDE = 8


def ssimulacra2_version() -> str:
    """Raises StereoCodecError where the library is absent."""
    try:
        import ssimulacra2  # noqa: F401
    except ImportError:
        raise StereoCodecError("SSIMULACRA 2 needs the `peers` extra of stereocodec") from None
    return metadata.version("ssimulacra2")


def ssimulacra2(original: View, decoded: View, bit_depth: int = 8) -> float | None:
    """The score, up to 100, of the views as 8-bit sRGB. None where a side is under 8 pixels."""
    from ssimulacra2 import compute_ssimulacra2

    if min(original.shape[:2]) < SMALLEST_SSIMULACRA2_SIDE:
        return None
    files = io.BytesIO(), io.BytesIO()
    for view, file in zip((original, decoded), files, strict=True):
        samples = np.rint(view * (255 / (2**bit_depth - 1))).astype(np.uint8)
        Image.fromarray(samples).save(file, "PPM")
    return float(compute_ssimulacra2(*files))


def ms_ssim(original: View, decoded: View, bit_depth: int = 8) -> float | None:
    """Multi-scale structural similarity, from 0 to 1, as the mean over the channels.

    None where a side is under 161 pixels: the window does not fit into the coarsest scale.
    """
    if min(original.shape[:2]) < SMALLEST_MS_SSIM_SIDE:
        return None
    if np.array_equal(original, decoded):
        return 1.0
    peak = 2**bit_depth - 1
    first, second = (np.moveaxis(np.atleast_3d(view), 2, 0) for view in (original, decoded))
    channels = [_plane_ms_ssim(a / peak, b / peak) for a, b in zip(first, second, strict=True)]
    return float(np.mean(channels))


def _plane_ms_ssim(first: Samples, second: Samples) -> float:
    result = 1.0
    for scale, weight in enumerate(SCALE_WEIGHTS, start=1):
        first_mean, second_mean = _local_mean(first), _local_mean(second)
        product, squares = first_mean * second_mean, first_mean**2 + second_mean**2
        covariance = _local_mean(first * second) - product
        variances = _local_mean(first**2 + second**2) - squares
        similarity = (2 * covariance + CONTRAST_CONSTANT) / (variances + CONTRAST_CONSTANT)
        if scale == len(SCALE_WEIGHTS):
            similarity *= (2 * product + LUMINANCE_CONSTANT) / (squares + LUMINANCE_CONSTANT)
        result *= max(float(similarity.mean()), 0.0) ** weight
        first, second = _halve(first), _halve(second)
    return result


def _local_mean(plane: Samples) -> Samples:
    """The Gaussian mean at each place where the whole window lies inside the plane."""
    smooth: Samples = gaussian_filter(plane, WINDOW_SIGMA, radius=WINDOW_RADIUS)
    return smooth[WINDOW_RADIUS:-WINDOW_RADIUS, WINDOW_RADIUS:-WINDOW_RADIUS]


def _halve(plane: Samples) -> Samples:
    even = np.pad(plane, [(0, side % 2) for side in plane.shape], mode="edge")
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
