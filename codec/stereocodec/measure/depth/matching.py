"""The share of wrong pixels, by OpenCV's semi-global matcher (SGBM) and its block matcher (BM)."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sicfile.errors import StereoCodecError
from stereocodec.disparity.fields import Field
from stereocodec.disparity.papers.defaults import rough_match
from stereocodec.measure.contender import Trim, Views
from stereocodec.measure.depth.truth import is_in_pixels, read_truth, to_pixels
from stereocodec.measure.prediction import grey_views
from stereocodec.pair import StereoPair
from stereocodec.runtime.files import blame

SGBM_BLOCK = 5
BM_BLOCK = 11
SUBPIXELS = 16  # OpenCV's disparities are in sixteenths of a pixel
SEARCH_UNIT = 16  # and it searches a multiple of so many pixels


def opencv_version() -> str:
    """Raises StereoCodecError where OpenCV is absent."""
    try:
        import cv2
    except ImportError:
        raise StereoCodecError("measuring depth needs the `peers` extra of stereocodec") from None
    return str(cv2.__version__)


@dataclass(frozen=True)
class DepthCheck:
    """The disparities of a left view that SGBM and BM should each find, with NaN for unknown."""

    search: range
    expected: tuple[Field, Field]

    @classmethod
    def of(cls, views: Views, truth: Path | None, trim: Trim) -> "DepthCheck":
        """Without a truth, each matcher should find what it finds in the uncoded views."""
        pair = StereoPair(views.left, views.right, views.bit_depth)
        width = views.left.shape[1]
        search = _search(*rough_match(*grey_views(pair), None).extent(axis=1), width)
        if truth is None:
            return cls(search, _match(pair, search))

        stored = read_truth(truth)
        with blame(truth):
            known = trim.cut(stored)
            if known.shape != views.left.shape[:2]:
                size = f"{stored.shape[1]}×{stored.shape[0]}"
                raise StereoCodecError(f"has {size} pixels, and its view has another size")
            if np.isnan(known).all():
                raise StereoCodecError("holds no known disparity")
            if not is_in_pixels(truth):
                known = to_pixels(known, _match(pair, search)[0])
        search = _search(np.nanmin(known), np.nanmax(known), width)
        columns = np.arange(width)
        is_searched = (columns >= search.stop) & (columns < width + search.start)
        known = np.where(is_searched, known, np.float32("nan"))
        return cls(search, (known, known))

    def wrong_shares(self, decoded: StereoPair) -> tuple[float | None, float | None]:
        """For SGBM and BM, percent of the known pixels that are left open or off by over one."""
        sgbm, bm = map(_wrong_share, _match(decoded, self.search), self.expected)
        return sgbm, bm


def _search(least: float, most: float, width: int) -> range:
    """Disparities from zero to these, but so few that half of the columns can be matched."""
    start = max(min(math.floor(least), 0), -(width // 4))
    count = min(max(math.floor(most), 0) - start, width // 2)
    return range(start, start + SEARCH_UNIT * (count // SEARCH_UNIT + 1))


def _match(pair: StereoPair, search: range) -> tuple[Field, Field]:
    """The left view's disparities by SGBM and BM, in pixels, with NaN where they are left open."""
    import cv2

    left, right = (plane.astype(np.uint8) for plane in grey_views(pair))
    if min(left.shape[0], left.shape[1] - len(search)) <= BM_BLOCK:
        return (np.full(left.shape, np.nan, np.float32),) * 2
    semi_global = cv2.StereoSGBM.create(
        minDisparity=search.start,
        numDisparities=len(search),
        blockSize=SGBM_BLOCK,
        P1=8 * SGBM_BLOCK**2,
        P2=32 * SGBM_BLOCK**2,
        disp12MaxDiff=1,
        preFilterCap=63,
        uniquenessRatio=10,
        speckleWindowSize=100,
        speckleRange=2,
    )
    by_blocks = cv2.StereoBM.create(len(search), BM_BLOCK)
    by_blocks.setMinDisparity(search.start)
    found = (matcher.compute(left, right) / SUBPIXELS for matcher in (semi_global, by_blocks))
    sgbm, bm = (np.where(each < search.start, np.nan, each).astype(np.float32) for each in found)
    return sgbm, bm


def _wrong_share(found: Field, expected: Field) -> float | None:
    known = np.isfinite(expected)
    if not known.any():
        return None
    return 100 - 100 * float(np.mean(np.abs(found[known] - expected[known]) <= 1))
