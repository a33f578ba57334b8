"""A phone's portrait: a blurred and a sharp picture of one viewpoint, which look like views."""

import io
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter
from PIL.JpegImagePlugin import JpegImageFile

from sicfile.errors import UnusablePictureError
from sicfile.limits import MAX_PIXELS
from stereocodec.formats.frame import library_errors

_SIDE, _PATCH = 512, 16
_BLURS = 0, 1, 2, 3, 5, 8, 14  # standard deviations, in pixels
_SHIFTS = (0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)
_LEAST_SLOPE = 0.25  # a variance, below which a patch cannot show a shift

# Of the patches with a slope. Where there is parallax, a fifth lie best unshifted by chance.
_LEAST_UNSHIFTED, _LEAST_BLURRED = 0.7, 0.1


@lru_cache(maxsize=1)  # locating the views of a file asks several times
def is_portrait(data: bytes, second: int) -> bool:
    """Whether a file's first JPEG and the one at a position differ by blur, with no parallax."""
    try:
        with library_errors("JPEG"):
            pictures = [_small_grey(stream) for stream in (data, data[second:])]
    except UnusablePictureError:
        return False
    if pictures[0].size != pictures[1].size or min(pictures[0].size) < _PATCH + 2:
        return False
    blurred, sharp = sorted(pictures, key=lambda picture: _slopes(picture).sum())
    target = _patches(blurred)
    misfits = np.array(
        [
            [(_patches(candidate, *shift) - target).var(axis=(1, 3)) for shift in _SHIFTS]
            for candidate in (sharp.filter(ImageFilter.GaussianBlur(blur)) for blur in _BLURS)
        ]
    )[..., _slopes(blurred) > _LEAST_SLOPE]
    if not misfits.size:
        return False
    is_unshifted = misfits.min(axis=0).argmin(axis=0) == 0
    is_blurred = 2 * misfits[1:, 0].min(axis=0) < misfits[0, 0]
    return bool(is_unshifted.mean() >= _LEAST_UNSHIFTED and is_blurred.mean() >= _LEAST_BLURRED)


def _small_grey(stream: bytes) -> Image.Image:
    image = JpegImageFile(io.BytesIO(stream))
    if image.width * image.height > MAX_PIXELS:
        raise UnusablePictureError("is too large to look at")
    image.draft("L", (_SIDE // 2, _SIDE // 2))
    grey = image.convert("L")
    grey.thumbnail((_SIDE, _SIDE))
    return grey


def _patches(picture: Image.Image, down: int = 0, across: int = 0) -> NDArray[np.float32]:
    """Shape (rows, `_PATCH`, columns, `_PATCH`). They keep a pixel away from the edges."""
    rows, columns = (picture.height - 2) // _PATCH, (picture.width - 2) // _PATCH
    samples = np.asarray(picture, np.float32)[1 + down :, 1 + across :]
    return samples[: rows * _PATCH, : columns * _PATCH].reshape(rows, _PATCH, columns, _PATCH)


def _slopes(picture: Image.Image) -> NDArray[np.floating]:
    """The variance of each patch's slope, in the direction in which that is smaller.

    An edge that runs along a shift looks the same with it and without.
    """
    own = _patches(picture)
    slopes = [(_patches(picture, *shift) - own).var(axis=(1, 3)) for shift in ((0, 1), (1, 0))]
    return np.asarray(np.minimum(*slopes))
