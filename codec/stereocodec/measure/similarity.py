"""MS-SSIM, SSIMULACRA 2 and Butteraugli: how alike a decoded view and its original look."""

import io
import re
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter

from sicfile.errors import StereoCodecError
from stereocodec.runtime.arrays import View

Floats = NDArray[np.float64]

# The constants of Wang, Simoncelli and Bovik, "Multi-scale structural similarity for image
# quality assessment" (2003), for samples scaled to a peak of 1.
SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
WINDOW_RADIUS = 5
WINDOW_SIGMA = 1.5
LUMINANCE_CONSTANT = 0.01**2
CONTRAST_CONSTANT = 0.03**2

SMALLEST_MS_SSIM_SIDE = 2 * WINDOW_RADIUS * 2 ** (len(SCALE_WEIGHTS) - 1) + 1
SMALLEST_SIDE_FOR_THE_EYE = 8

BUTTERAUGLI_PROGRAM = "butteraugli_main"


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

    if min(original.shape[:2]) < SMALLEST_SIDE_FOR_THE_EYE:
        return None
    files = (io.BytesIO(_as_ppm(view, bit_depth)) for view in (original, decoded))
    return float(compute_ssimulacra2(*files))


def has_butteraugli() -> bool:
    return shutil.which(BUTTERAUGLI_PROGRAM) is not None


def butteraugli(original: View, decoded: View, bit_depth: int = 8) -> float | None:
    """The 3-norm of libjxl's distance, from 0, for the same views as `ssimulacra2`."""
    if min(original.shape[:2]) < SMALLEST_SIDE_FOR_THE_EYE:
        return None
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "original.ppm"), Path(folder, "decoded.ppm")
        for path, view in zip(paths, (original, decoded), strict=True):
            path.write_bytes(_as_ppm(view, bit_depth))
        process = subprocess.run([BUTTERAUGLI_PROGRAM, *paths], capture_output=True, text=True)
    if not (norm := re.search(r"3-norm: (\S+)", process.stdout)):
        raise StereoCodecError(f"{BUTTERAUGLI_PROGRAM} gave no distance: {process.stderr.strip()}")
    return float(norm[1])


def _as_ppm(view: View, bit_depth: int) -> bytes:
    samples, file = np.rint(view * (255 / (2**bit_depth - 1))).astype(np.uint8), io.BytesIO()
    Image.fromarray(samples).convert("RGB").save(file, "PPM")
    return file.getvalue()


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


def _plane_ms_ssim(first: Floats, second: Floats) -> float:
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


def _local_mean(plane: Floats) -> Floats:
    """The Gaussian mean at each place where the whole window lies inside the plane."""
    smooth: Floats = gaussian_filter(plane, WINDOW_SIGMA, radius=WINDOW_RADIUS)
    return smooth[WINDOW_RADIUS:-WINDOW_RADIUS, WINDOW_RADIUS:-WINDOW_RADIUS]


def _halve(plane: Floats) -> Floats:
    even = np.pad(plane, [(0, side % 2) for side in plane.shape], mode="edge")
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
