"""One measured point: a pair, coded by one codec at one setting."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeVar

from sicfile.errors import StereoCodecError
from stereocodec.measure import similarity
from stereocodec.measure.contender import Contender, Views
from stereocodec.measure.depth.matching import DepthCheck
from stereocodec.measure.metrics import BUTTERAUGLI, MS_SSIM, SSIMULACRA2, Metric
from stereocodec.pair import StereoPair
from stereocodec.runtime.arrays import View
from stereocodec.schemes.distortion import mean_squared_error, psnr

Item = TypeVar("Item")


@dataclass(frozen=True, kw_only=True)
class Point:
    """A row of results.csv. What was not measured is None, and exact views have an infinite PSNR.

    `bpp` counts the pixels of both views. `truth` is the file that the shares of wrong pixels were
    taken against. An `imported` point was measured by the user, and counts as a peer's.
    """

    pair: str
    width: int
    height: int
    bit_depth: int
    codec: str
    peer: bool
    lossless: bool
    setting: float
    bytes: int
    bpp: float
    psnr: float
    psnr_left: float | None = None
    psnr_right: float | None = None
    ms_ssim: float | None = None
    encode_seconds: float | None = None
    decode_seconds: float | None = None
    sections: dict[str, int] = field(default_factory=dict)
    map_entropy_bits: dict[str, float] = field(default_factory=dict)
    tune: str | None = None
    ssimulacra2: float | None = None
    butteraugli: float | None = None
    wrong_sgbm: float | None = None
    wrong_bm: float | None = None
    truth: str | None = None
    encode_processor_seconds: float | None = None
    decode_processor_seconds: float | None = None
    imported: bool = False

    def value(self, metric: Metric) -> float | None:
        value: float | None = getattr(self, metric.column)
        return value


def bits_per_pixel(size: float, width: int, height: int) -> float:
    """The rate of so many bytes, over the pixels of both views."""
    return 8 * size / (2 * width * height)


def grouped(items: Iterable[Item], *attributes: str) -> dict[Any, list[Item]]:
    """Items by the value of one attribute or the tuple of several, in the order of appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[attrgetter(*attributes)(item)].append(item)
    return dict(groups)


def measure_point(
    pair: str,
    views: Views,
    contender: Contender,
    setting: float,
    metrics: Collection[Metric] = (),
    depth: DepthCheck | None = None,
) -> Point:
    """Encode, decode, and compare what comes back with what went in.

    PSNR is always measured, the shares of wrong pixels with `depth`, and the rest if in `metrics`.
    """
    trip = contender.round_trip(views, setting)
    sides = (views.left, trip.left), (views.right, trip.right)
    left_error, right_error = (mean_squared_error(*side) for side in sides)
    if contender.lossless and (left_error or right_error):
        raise StereoCodecError("lossless coding changed the samples")

    def mean_of_views(
        metric: Metric, judge: Callable[[View, View, int], float | None]
    ) -> float | None:
        if metric not in metrics:
            return None
        left, right = (judge(*side, views.bit_depth) for side in sides)
        return None if left is None or right is None else (left + right) / 2

    wrong_sgbm = wrong_bm = None
    if depth:
        wrong_sgbm, wrong_bm = depth.wrong_shares(
            StereoPair(trip.left, trip.right, views.bit_depth)
        )
    height, width = views.left.shape[:2]
    return Point(
        pair=pair,
        width=width,
        height=height,
        bit_depth=views.bit_depth,
        codec=contender.label,
        peer=contender.is_peer,
        lossless=contender.lossless,
        setting=setting,
        bytes=trip.size,
        bpp=bits_per_pixel(trip.size, width, height),
        psnr=psnr((left_error + right_error) / 2, views.bit_depth),
        psnr_left=psnr(left_error, views.bit_depth),
        psnr_right=psnr(right_error, views.bit_depth),
        ms_ssim=mean_of_views(MS_SSIM, similarity.ms_ssim),
        ssimulacra2=mean_of_views(SSIMULACRA2, similarity.ssimulacra2),
        butteraugli=mean_of_views(BUTTERAUGLI, similarity.butteraugli),
        wrong_sgbm=wrong_sgbm,
        wrong_bm=wrong_bm,
        encode_seconds=trip.encoding.by_clock,
        decode_seconds=trip.decoding.by_clock,
        encode_processor_seconds=trip.encoding.by_processor,
        decode_processor_seconds=trip.decoding.by_processor,
        sections=dict(trip.sections),
        map_entropy_bits=dict(trip.map_entropy),
    )
