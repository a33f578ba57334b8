"""Finding and reading the true disparities of a left view, where a data set has them."""

import glob
import io
import re
from pathlib import Path

import numpy as np
from PIL import Image

from sicfile.errors import StereoCodecError
from stereocodec.collection.finding import Source
from stereocodec.disparity.fields import FIELD_SUFFIXES, Field, read_field
from stereocodec.measure.options import NO_TRUTH
from stereocodec.runtime.files import blame, read_file

SUFFIXES = (*FIELD_SUFFIXES, ".png", ".pgm")

# From the path of a left view to that of its truth, both without their suffixes.
USUAL_PLACES = (
    (r"/(?:im|view)(\d)$", r"/disp\1"),  # Middlebury
    (r"/im0$", "/disp0GT"),  # Middlebury's evaluation, ETH3D
    (r"/image_2/([^/]+)$", r"/disp_occ_0/\1"),  # KITTI 2015
    (r"/(?:image|colored)_0/([^/]+)$", r"/disp_occ/\1"),  # KITTI 2012
    (r"/frames_(?:clean|final)pass/", "/disparity/"),  # Scene Flow
    (r"/left/([^/]+)$", r"/disparity/\1"),
    (r"/left$", "/left_disp"),  # InStereo2K
    (r"/left$", "/disparity"),
)

FACTORS = np.array([1, 2, 3, 4, 8, 16, 32, 64, 100, 128, 256])
"""By which data sets multiply disparities, to store them in a picture."""

# The right factor brings more than nine tenths of the matched pixels within a pixel of the truth.
LEAST_AGREEMENT = 0.5


def find_truth(source: Source, pattern: str | None = None) -> Path | None:
    """The file that a pattern matches with the pair's name for `{pair}`, or else a usual one."""
    if pattern == NO_TRUTH:
        return None
    if pattern:
        found = sorted(glob.glob(pattern.replace("{pair}", glob.escape(source.name))))  # noqa: PTH207
        if len(found) > 1:
            raise StereoCodecError(f"{source.name}: --truth matches {found[0]} and {found[1]}")
        return Path(found[0]) if found else None
    left = source.paths[0].absolute().with_suffix("").as_posix()
    stems = (re.sub(view, truth, left) for view, truth in USUAL_PLACES)
    paths = (Path(stem + suffix) for stem in stems if stem != left for suffix in SUFFIXES)
    return next((path for path in paths if path.is_file()), None)


def is_in_pixels(path: Path) -> bool:
    """A picture holds whole numbers instead: the disparities times one of the `FACTORS`."""
    return path.suffix.lower() in FIELD_SUFFIXES


def read_truth(path: Path) -> Field:
    """The values as stored, shape (height, width), with NaN for zero and what is not finite."""
    values = read_field(path) if is_in_pixels(path) else _read_picture(path)
    if values.ndim > 2:
        raise StereoCodecError(f"{path}: has several channels, but true disparities have one")
    return np.where(np.isfinite(values) & (values != 0), values, np.float32("nan"))


def to_pixels(stored: Field, matched: Field) -> Field:
    """Divide a picture's values by the factor that fits a matcher's disparities best."""
    both = np.isfinite(stored) & np.isfinite(matched)
    hits = [np.sum(np.abs(stored[both] / factor - matched[both]) <= 1) for factor in FACTORS]
    if max(hits) <= LEAST_AGREEMENT * both.sum():
        raise StereoCodecError(
            "its values are no usual multiple of the pair's disparities; save them in pixels as "
            f".pfm, or give --truth {NO_TRUTH}"
        )
    return stored / np.float32(FACTORS[np.argmax(hits)])


def _read_picture(path: Path) -> Field:
    data = read_file(path)
    with blame(path):
        try:
            picture = Image.open(io.BytesIO(data))
            in_colour = picture.mode in ("P", "RGB", "RGBA")
            values = np.asarray(picture.convert("RGB") if in_colour else picture, np.float32)
        except OSError:
            raise StereoCodecError("is damaged, or no picture") from None
    is_grey = in_colour and not np.ptp(values, axis=2).any()
    return values[..., 0] if is_grey else values
