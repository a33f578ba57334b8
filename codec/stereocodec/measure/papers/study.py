"""What the parts are given, what they give back, and the measurements that several share."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from sicfile.errors import StereoCodecError
from stereocodec import api, formats
from stereocodec.disparity.entropy import entropy_bits
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.defaults import rough_match
from stereocodec.measure import bjontegaard
from stereocodec.measure.bjontegaard import Curve
from stereocodec.measure.prediction import grey_views, prediction_psnr
from stereocodec.measure.report.plots import Line
from stereocodec.measure.report.tables import Table, mean_of
from stereocodec.pair import StereoPair
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.files import blame
from stereocodec.schemes.distortion import mean_squared_error, psnr

RateAndPsnr = tuple[float, float]
"""(bits per pixel, PSNR in dB)."""

Column = tuple[str, Callable[[float], str]]
"""A heading, and how to show the figures under it."""


@dataclass(frozen=True)
class Subject:
    """A named pair."""

    name: str
    pair: StereoPair

    @cached_property
    def grey(self) -> tuple[Plane, Plane]:
        return grey_views(self.pair)

    @cached_property
    def range(self) -> tuple[int, int]:
        """The pair's own range of disparities, since the papers' ±30 misses that of most."""
        return rough_match(*self.grey, None).extent(axis=1)

    def point(self, disparity: DisparityMap) -> RateAndPsnr:
        """A map as the papers rate it: its entropy over one view, and its prediction's PSNR."""
        bits = sum(entropy_bits(disparity).values())
        return bits / self.grey[1].size, prediction_psnr(*self.grey, disparity)

    def file_point(self, scheme: str, quality: float, disparity: DisparityMap | str) -> RateAndPsnr:
        """A whole file's bits over both views, and the PSNR that it decodes to."""
        pair = self.pair
        data = api.encode(pair, quality=quality, scheme=scheme, disparity=disparity)
        decoded = api.decode(data)
        errors = (
            mean_squared_error(pair.left, decoded.left),
            mean_squared_error(pair.right, decoded.right),
        )
        bit_depth = pair.bit_depth or 8 * pair.left.itemsize
        return 8 * len(data) / (2 * self.grey[1].size), psnr(sum(errors) / 2, bit_depth)

    def search(self, method: str, **options: Any) -> Search:
        """A search over the pair's own range."""
        return Search(method, range=self.range, **options)


@dataclass(frozen=True)
class Material:
    """The pairs, and for each scene the files of its evenly spaced views, from left to right."""

    pairs: Sequence[Subject]
    scenes: Mapping[str, Sequence[Path]]


@dataclass(frozen=True)
class Findings:
    """A part's tables, and the panels of its plot by their titles."""

    tables: Sequence[Table]
    panels: Mapping[str, Sequence[Line]] = field(default_factory=dict)
    x_label: str = "bits per pixel"


def find_scenes(folder: Path) -> dict[str, list[Path]]:
    """The folder itself or its subfolders, where they hold three or more numbered pictures."""
    scenes = {}
    with blame(folder):
        for scene in (folder, *sorted(path for path in folder.iterdir() if path.is_dir())):
            views = [
                (int(number[0]), path)
                for path in scene.iterdir()
                if path.suffix.lower() in formats.PICTURE_SUFFIXES
                and (number := re.search(r"\d+$", path.stem))
                and not path.name.startswith((".", "disp"))
            ]
            if len(views) >= 3:
                scenes[scene.resolve().name] = [path for _, path in sorted(views)]
        if not scenes:
            raise StereoCodecError("holds no scene of three or more views, such as a/view1.png")
    return scenes


def by_name(
    title: str,
    columns: Sequence[Column],
    figures: Mapping[str, Sequence[float | None]],
    label: str = "pair",
) -> Table:
    """A row for each name, and one of the means. A figure that is not finite counts as missing."""
    known = {
        name: [x if x is not None and math.isfinite(x) else None for x in row]
        for name, row in figures.items()
    }

    def cells(rows: Iterable[Sequence[float | None]]) -> list[str]:
        by_column = zip(zip(*rows, strict=True), columns, strict=True)
        return [mean_of(values, show) for values, (_, show) in by_column]

    rows = [[name, *cells([row])] for name, row in known.items()]
    header = [label, *(heading for heading, _ in columns)]
    return Table(title, header, [*rows, ["mean", *cells(known.values())]])


def first_and_last(panels: Mapping[str, Sequence[Line]]) -> dict[str, Sequence[Line]]:
    """Two pairs are enough for a plot: the tables have them all."""
    names = list(panels)
    return {name: panels[name] for name in (names[0], names[-1])}


def psnr_gain(
    curve: Curve, anchor: Curve, rates: tuple[float, float] = (0, math.inf)
) -> float | None:
    """Bjøntegaard's PSNR difference, over the part of `rates` that both curves reach."""
    ours, theirs = _by_rate(curve), _by_rate(anchor)
    if ours is None or theirs is None:
        return None
    low, high = np.clip(np.log(np.maximum(rates, 1e-9)), ours.x[0], ours.x[-1])
    low, high = max(low, theirs.x[0]), min(high, theirs.x[-1])
    if low >= high:
        return None
    return float(ours.integrate(low, high) - theirs.integrate(low, high)) / float(high - low)


def psnr_at(curve: Curve, rate: float) -> float:
    """A curve's PSNR at one rate, or NaN beyond its ends."""
    interpolated = _by_rate(curve)
    return float(interpolated(math.log(rate))) if interpolated and rate > 0 else math.nan


def rate_change(curve: Curve, anchor: Curve) -> float | None:
    """Bjøntegaard's rate difference in percent, where the curves overlap enough."""
    try:
        return bjontegaard.rate_difference(curve, anchor)
    except bjontegaard.OverlapError:
        return None


def _by_rate(curve: Curve) -> PchipInterpolator | None:
    try:
        return PchipInterpolator(*bjontegaard.rising(curve), extrapolate=False)
    except bjontegaard.OverlapError:
        return None
