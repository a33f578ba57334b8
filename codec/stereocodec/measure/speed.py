"""How fast the codec is beside x265 and OpenJPEG, and how much memory a large pair takes."""

import math
import multiprocessing
import re
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import Contender, Duration, RoundTrip, Views, timed
from stereocodec.measure.points import grouped
from stereocodec.measure.report.tables import NO_FIGURE, Table
from stereocodec.measure.variants import Variant
from stereocodec.runtime.threads import thread_count, use_threads
from stereocodec.schemes.distortion import mean_squared_error, psnr

# Each gives about 38 dB on an ordinary photograph.
QUALITY = 65
PEER_SETTINGS = {"x265": 27.0, "OpenJPEG": 38.0}

ROUNDS = 3
STEADY_SECONDS = 3.0  # a run as long as this varies too little to be worth repeating
FULL_SIZE_PIXELS = 2_000_000

WAYS = ("encode", "decode", "preview")
RATIOS = (("encode", "x265"), ("encode", "OpenJPEG"), ("decode", "OpenJPEG"))


@dataclass(frozen=True)
class Time:
    """The seconds that a codec took for a pair with `pixels` in each view. No peer previews."""

    pair: str
    pixels: int
    codec: str
    encode: float
    decode: float
    preview: float = 0.0

    @property
    def kind(self) -> str:
        return "full-size" if self.pixels >= FULL_SIZE_PIXELS else "small"


@dataclass(frozen=True)
class Peak:
    """The most megabytes that a fresh process held, with Python and the views, and its seconds."""

    codec: str
    width: int
    height: int
    encode_megabytes: int
    decode_megabytes: int
    encode_seconds: float
    decode_seconds: float


def race(pair: str, views: Views, contenders: Sequence[Contender], threads: int = 1) -> list[Time]:
    """Each codec's best time, warm: the processor's on one thread, and else the clock's.

    They run in turns, so that a busy machine slows them alike. OpenJPEG, whose time follows its
    rate, aims at the PSNR of the first contender, if that is ours.
    """
    settings = dict(PEER_SETTINGS)
    runs: dict[str, list[list[float]]] = {each.label: [] for each in contenders}
    for _, contender in product(range(ROUNDS), contenders):
        so_far = runs[contender.label]
        if so_far and sum(so_far[0]) >= STEADY_SECONDS:
            continue
        with use_threads(threads):
            trip = contender.round_trip(views, settings.get(contender.label, QUALITY))
            durations = [trip.encoding, trip.decoding]
            durations += [_previewing(trip.file)] if trip.file else []
        so_far.append([each.by_processor if threads == 1 else each.by_clock for each in durations])
        if contender is contenders[0] and not contender.is_peer:
            settings["OpenJPEG"] = _decibels(views, trip)
    pixels = math.prod(views.left.shape[:2])
    return [Time(pair, pixels, codec, *np.min(each, 0).tolist()) for codec, each in runs.items()]


def _previewing(file: bytes) -> Duration:
    """The second of two runs, as the first may load kernels."""
    stereocodec.preview(file)
    return timed(lambda: stereocodec.preview(file))[1]


def _decibels(views: Views, trip: RoundTrip) -> float:
    errors = mean_squared_error(views.left, trip.left), mean_squared_error(views.right, trip.right)
    return min(psnr(sum(errors) / 2, views.bit_depth), 99)


def nanoseconds(times: Sequence[Time]) -> dict[str, dict[str, float]]:
    """For each codec, the time of each of the `WAYS` for a pixel of either view."""
    return {
        codec: {
            way: 1e9 * sum(map(attrgetter(way), group)) / sum(2 * each.pixels for each in group)
            for way in WAYS
        }
        for codec, group in grouped(times, "codec").items()
    }


def time_table(times: Sequence[Time], title: str = "") -> Table:
    """The times of the small and of the full-size pairs, and their ratios to the peers'."""
    rows = []
    for kind, of_kind in sorted(grouped(times, "kind").items(), reverse=True):
        codecs = nanoseconds(of_kind)
        for codec, own in codecs.items():
            ratios = (
                f"{own[way] / codecs[peer][way]:.2f}"
                if codecs.get(peer, {}).get(way)
                else NO_FIGURE
                for way, peer in RATIOS
            )
            rows.append(
                [
                    kind,
                    codec,
                    *(f"{each:,.0f}" if each else NO_FIGURE for each in own.values()),
                    *ratios,
                ]
            )
    header = ["pairs", "codec", *(f"{way} (ns)" for way in WAYS), *map(" / ".join, RATIOS)]
    return Table(title, header, rows, 2)


def peak(views: Views, variant: Variant, megapixels: float) -> Peak:
    """Repeat a pair up to a size, and encode and decode it, each in a process of its own."""
    scale = math.sqrt(megapixels * 1e6 / math.prod(views.left.shape[:2]))
    height, width = (max(1, round(side * scale)) for side in views.left.shape[:2])
    data, encoding, encode_bytes = _in_fresh_process(_encode, variant, views, height, width)
    decoding, decode_bytes = _in_fresh_process(_decode, variant, views, data)
    megabytes = round(encode_bytes / 1e6), round(decode_bytes / 1e6)
    return Peak(variant.label, width, height, *megabytes, encoding.by_clock, decoding.by_clock)


def peak_table(peaks: Sequence[Peak], title: str = "") -> Table:
    rows = [
        [
            each.codec,
            f"{each.width}×{each.height}",
            f"{each.encode_seconds:.1f}",
            f"{each.decode_seconds:.1f}",
            f"{each.encode_megabytes:,}",
            f"{each.decode_megabytes:,}",
        ]
        for each in peaks
    ]
    header = ["codec", "view", "encode (s)", "decode (s)", "encode (MB)", "decode (MB)"]
    return Table(title, header, rows, 2)


def _in_fresh_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(work, *arguments, thread_count()).result()
        except BrokenProcessPool:
            raise StereoCodecError(
                "the measured process died, perhaps for lack of memory"
            ) from None


def _encode(
    variant: Variant, views: Views, height: int, width: int, threads: int
) -> tuple[bytes, Duration, int]:
    places = np.ix_(np.arange(height) % views.left.shape[0], np.arange(width) % views.left.shape[1])
    large = Views(views.left[places], views.right[places], views.bit_depth)
    with use_threads(threads):
        variant.warm_up(views, QUALITY)
        data, duration = timed(lambda: variant.encode(large, QUALITY))
    return data, duration, _peak_bytes()


def _decode(variant: Variant, views: Views, data: bytes, threads: int) -> tuple[Duration, int]:
    with use_threads(threads):
        variant.warm_up(views, QUALITY)
        _, duration = timed(lambda: stereocodec.decode(data))
    return duration, _peak_bytes()


def _peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    raise StereoCodecError("peak memory can be measured only on Linux and macOS")
