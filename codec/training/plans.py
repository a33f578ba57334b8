"""What is trained, in order, and for how long."""

from dataclasses import replace

from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.coefficients.learned.view import Prices
from stereocodec.network.layers import ONE
from stereocodec.schemes.predictive.efforts import (
    LOSSLESS_EFFORTS,
    PERCEPTUAL_EFFORTS,
    Effort,
)
from stereocodec.schemes.predictive.header import StreamHeader
from training.coder import CoderTraining, Size
from training.postfilter import FilterTraining

_TRELLIS = Prices(0.073, outlier=1.0)
ROUNDING = Prices(0.115, outlier=1.25)
"""The prices that suit rounding, in place of the trellis."""

# A coding model trains with no scale skipped, or its network would never see those coefficients.
_ROUNDED = Effort(StreamHeader(1, gate_threshold=48), ROUNDING, 1.55, blended_channels=0)
_LOSSY = Effort(StreamHeader(2, gate_threshold=4, segment=256), _TRELLIS, 1.7)
_FILTERED = replace(
    _LOSSY, header=replace(_LOSSY.header, post_filter=1, gate_threshold=8, skipped_scales=2)
)
_LOSSLESS = replace(LOSSLESS_EFFORTS["fast"], header=StreamHeader(3))

PLANS: dict[str, CoderTraining | FilterTraining] = {
    "coder-1": CoderTraining(
        _ROUNDED,
        lossless=False,
        classes=Classes(-5 * ONE, ONE // 3, 42, 1),
        sizes=(
            Size((32, 32, 12), 500),
            Size((32, 16), 250),
            Size((34, 28, 12), 400),
            Size((36, 12), 200),
        ),
        rounds=28,
        pairs=30,
        pool=500_000,
    ),
    "coder-2": CoderTraining(
        _LOSSY,
        lossless=False,
        classes=Classes(-6 * ONE, ONE // 4, 56, 5),
        sizes=(
            Size((120, 128, 96, 48), 650),
            Size((96, 64, 48), 400),
            Size((136, 112, 64), 450),
            Size((112, 64, 32), 200),
        ),
        rounds=76,
        pairs=30,
        pool=900_000,
    ),
    "coder-3": CoderTraining(
        _LOSSLESS,
        lossless=True,
        classes=Classes(-4 * ONE, ONE // 4, 64, 4),
        sizes=(
            Size((96, 96, 48), 220),
            Size((112, 96, 48), 300),
            Size((128, 96, 48), 180),
            Size((144, 96, 48), 240),
        ),
        rounds=40,
        pairs=22,
        pool=400_000,
        crop=192,
    ),
    "coder-4": CoderTraining(
        replace(_LOSSY, step_scale=1.9),
        lossless=False,
        classes=Classes(-6 * ONE, ONE // 4, 56, 5),
        sizes=(
            Size((120, 128, 96, 48), 280),
            Size((96, 64, 48), 130),
            Size((136, 112, 64), 140),
            Size((112, 64, 32), 60),
        ),
        rounds=24,
        pairs=34,
        pool=500_000,
        crop=300,
        rate=0.003,
        start="coder-2",
    ),
    "coder-5": CoderTraining(
        replace(_LOSSY, header=StreamHeader(1, gate_threshold=30, segment=1024), step_scale=2),
        lossless=False,
        classes=Classes(-5 * ONE, ONE // 3, 42, 1),
        sizes=(
            Size((32, 32, 12), 400),
            Size((32, 16), 150),
            Size((34, 28, 12), 250),
            Size((36, 12), 100),
        ),
        rounds=10,
        pairs=30,
        pool=400_000,
        crop=300,
        rate=0.005,
        start="coder-1",
    ),
    "coder-6": CoderTraining(
        _LOSSLESS,
        lossless=True,
        classes=Classes(-4 * ONE, ONE // 4, 64, 4),
        sizes=(
            Size((96, 96, 48), 150),
            Size((112, 96, 48), 200),
            Size((128, 96, 48), 120),
            Size((144, 96, 48), 160),
        ),
        rounds=14,
        pairs=40,
        pool=400_000,
        crop=160,
        rate=0.004,
        start="coder-3",
        least_corrected=1024,
    ),
    "coder-7": CoderTraining(
        _LOSSLESS,
        lossless=True,
        classes=Classes(-4 * ONE, ONE // 4, 64, 4),
        sizes=(
            Size((128, 176, 80), 170),
            Size((152, 176, 80), 220),
            Size((160, 176, 80), 130),
            Size((192, 176, 80), 180),
        ),
        rounds=44,
        pairs=40,
        pool=600_000,
        crop=176,
        rate=0.007,
        start="coder-6",
        least_corrected=1024,
    ),
    "coder-8": CoderTraining(
        Effort(StreamHeader(4, gate_threshold=4, segment=2048), Prices(0.062, outlier=0.9), 2.2),
        lossless=False,
        classes=Classes(-6 * ONE, ONE // 4, 56, 5),
        sizes=(
            Size((168, 240, 160, 80), 280),
            Size((128, 128, 64), 110),
            Size((184, 192, 96), 130),
            Size((144, 96, 48), 50),
        ),
        rounds=50,
        pairs=40,
        pool=600_000,
        crop=300,
        rate=0.006,
        start="coder-4",
    ),
    "filter-1": FilterTraining(
        _FILTERED, width=64, depth=10, rounds=44, pairs=30, steps=360, pool=700
    ),
    "filter-3": FilterTraining(
        replace(_FILTERED, header=replace(_FILTERED.header, coder=4), step_scale=2.17),
        width=64,
        depth=10,
        rounds=72,
        pairs=28,
        steps=230,
        pool=800,
        rate=0.004,
        start="filter-1",
    ),
    "filter-4": FilterTraining(
        PERCEPTUAL_EFFORTS["normal"],
        48,
        6,
        rounds=12,
        pairs=16,
        steps=190,
        pool=500,
        rate=0.005,
        tune="perceptual",
        start="filter-2",
    ),
    "filter-2": FilterTraining(
        replace(_FILTERED, step_scale=2.08),
        width=48,
        depth=6,
        rounds=24,
        pairs=20,
        steps=440,
        pool=500,
    ),
}
