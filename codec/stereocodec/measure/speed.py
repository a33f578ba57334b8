"""How fast the codec is beside x265 and OpenJPEG, and how its time and memory grow with size."""

import math
import multiprocessing
import re
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import Contender, Views, timed
from stereocodec.measure.peers import Peer
from stereocodec.measure.tables import NO_FIGURE, Table
from stereocodec.measure.variants import Variant
from stereocodec.runtime.threads import thread_count, use_threads

# Each gives about 38 dB on an ordinary photograph.
QUALITY = 65
RIVAL_SETTINGS = {"hevc": 27, "jpeg2000": 38}
ROUNDS = 3


@dataclass(frozen=True)
class _Cost:
    seconds: float
    peak_bytes: int


def race(
    pairs: Sequence[Views],
    variants: Sequence[Variant],
    rivals: Sequence[Peer],
    advance: Callable[[], None] = lambda: None,
) -> Table:
    """Total seconds, and their ratios to the rivals'. `advance` follows each round of each pair.

    All run warm, in this process and in turns, so that a busy machine slows them alike. Each time
    is the best of its rounds.
    """
    entries: list[tuple[Contender, float]] = [(variant, QUALITY) for variant in variants]
    entries += [(rival, RIVAL_SETTINGS[rival.name]) for rival in rivals]
    totals = np.zeros((len(entries), 2))
    for views in pairs:
        best = np.full_like(totals, math.inf)
        for _ in range(ROUNDS):
            trips = (contender.round_trip(views, setting) for contender, setting in entries)
            best = np.minimum(best, [(each.encode_seconds, each.decode_seconds) for each in trips])
            advance()
        totals += best

    theirs = dict(zip((rival.name for rival in rivals), totals[len(variants) :], strict=True))
    ratios = (("hevc", 0), ("jpeg2000", 0), ("jpeg2000", 1))
    rows = [
        [
            contender.label,
            *(f"{seconds:.3f}" for seconds in times),
            *(f"{times[i] / theirs[n][i]:.2f}" if n in theirs else NO_FIGURE for n, i in ratios),
        ]
        for (contender, _), times in zip(entries, totals, strict=True)
    ]
    header = ["encode (s)", "decode (s)", "encode / x265", "encode / OpenJPEG", "decode / OpenJPEG"]
    return Table("Time near 38 dB", ["codec", *header], rows)


def growth(
    views: Views,
    variants: Sequence[Variant],
    megapixels: Sequence[float],
    advance: Callable[[], None] = lambda: None,
) -> Table:
    """Time and peak memory for a pair repeated up to each size. `advance` follows each row.

    Every encode and decode has a fresh process, whose peak counts Python and the views too.
    """
    rows = []
    for variant in variants:
        for size in megapixels:
            scale = math.sqrt(size * 1e6 / math.prod(views.left.shape[:2]))
            height, width = (max(1, round(side * scale)) for side in views.left.shape[:2])
            data, encoding = _in_fresh_process(_encode, variant, views, height, width)
            decoding = _in_fresh_process(_decode, variant, views, data)
            costs = encoding, decoding
            rows.append(
                [
                    variant.label,
                    f"{width}×{height}",
                    *(f"{1e9 * cost.seconds / (2 * width * height):,.0f}" for cost in costs),
                    *(f"{cost.peak_bytes / 1e6:,.0f}" for cost in costs),
                ]
            )
            advance()
    header = ["encode (ns/pixel)", "decode (ns/pixel)", "encode (MB)", "decode (MB)"]
    return Table(
        "Time for a pixel of either view, and peak memory", ["codec", "view", *header], rows, 2
    )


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
) -> tuple[bytes, _Cost]:
    places = np.ix_(np.arange(height) % views.left.shape[0], np.arange(width) % views.left.shape[1])
    large = Views(views.left[places], views.right[places], views.bit_depth)
    with use_threads(threads):
        variant.warm_up(views, QUALITY)
        data, seconds = timed(lambda: variant.encode(large, QUALITY))
    return data, _Cost(seconds, _peak_bytes())


def _decode(variant: Variant, views: Views, data: bytes, threads: int) -> _Cost:
    with use_threads(threads):
        variant.warm_up(views, QUALITY)
        _, seconds = timed(lambda: stereocodec.decode(data))
    return _Cost(seconds, _peak_bytes())


def _peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    raise StereoCodecError("peak memory can be measured only on Linux and macOS")
