"""How each model that an encoder uses is trained, and for how long."""

from stereocodec.coefficients.learned.encoding.view import Prices
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.layers import ONE
from stereocodec.schemes.predictive.encoding.efforts import (
    EFFORTS,
    LOSSLESS_EFFORTS,
    PERCEPTUAL_EFFORTS,
    Effort,
)
from stereocodec.schemes.predictive.settings import Settings
from training.coder import CoderTraining, Size
from training.postfilter import FilterTraining

_NORMAL, _FOR_THE_EYE = EFFORTS["normal"], PERCEPTUAL_EFFORTS["normal"]
_TRELLIS = Prices(0.073, outlier=1.0)
_LOSSY_CLASSES, _LOSSLESS_CLASSES = (
    Classes(-6 * ONE, ONE // 4, 56, 5),
    Classes(-4 * ONE, ONE // 4, 64, 4),
)

# A coding model trains with no scale skipped, or its network would never see those coefficients.
PLANS: dict[str, CoderTraining | FilterTraining] = {
    "coder-4": CoderTraining(
        Effort(Settings(4, gate_threshold=4, segment=256), _TRELLIS, 1.9),
        _LOSSY_CLASSES,
        (
            Size((120, 128, 96, 48), 280),
            Size((96, 64, 48), 130),
            Size((136, 112, 64), 140),
            Size((112, 64, 32), 60),
        ),
        rounds=24,
        pairs=34,
        pool=500_000,
        rate=0.003,
        start="coder-2",
    ),
    "coder-6": CoderTraining(
        LOSSLESS_EFFORTS["fast"],
        _LOSSLESS_CLASSES,
        (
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
        LOSSLESS_EFFORTS["fast"],
        _LOSSLESS_CLASSES,
        (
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
        Effort(Settings(8, gate_threshold=4, segment=2048), Prices(0.062, outlier=0.9), 2.2),
        _LOSSY_CLASSES,
        (
            Size((168, 240, 160, 80), 280),
            Size((128, 128, 64), 110),
            Size((184, 192, 96), 130),
            Size((144, 96, 48), 50),
        ),
        rounds=50,
        pairs=40,
        pool=600_000,
        rate=0.006,
        start="coder-4",
    ),
    "coder-9": CoderTraining(
        _NORMAL.but(skipped_scales=0, scouted_scales=12),
        _LOSSY_CLASSES,
        (
            Size((52, 48, 16), 900),
            Size((40, 24), 400),
            Size((54, 44, 16), 450),
            Size((44, 20), 200),
        ),
        rounds=26,
        pairs=26,
        pool=500_000,
        rate=0.007,
        start="coder-5",
        batch=1024,
    ),
    "coder-10": CoderTraining(
        Effort(Settings(10, gate_threshold=60, segment=2048), _TRELLIS, 2),
        Classes(-5 * ONE, ONE // 3, 42, 3),
        (
            Size((24, 24, 8), 900),
            Size((26, 12), 300),
            Size((28, 20, 8), 600),
            Size((30, 8), 200),
        ),
        rounds=24,
        pairs=30,
        pool=400_000,
        rate=0.01,
        batch=1024,
    ),
    "filter-3": FilterTraining(
        _NORMAL, 64, 10, rounds=72, pairs=28, steps=230, pool=800, rate=0.004, start="filter-1"
    ),
    "filter-4": FilterTraining(
        _FOR_THE_EYE,
        48,
        6,
        rounds=12,
        pairs=16,
        steps=190,
        pool=500,
        rate=0.005,
        start="filter-2",
        tune="perceptual",
    ),
    "filter-5": FilterTraining(
        _NORMAL,
        48,
        6,
        rounds=36,
        pairs=12,
        steps=600,
        pool=900,
        rate=0.006,
        start="filter-2",
        teacher=3,
    ),
    "filter-6": FilterTraining(_NORMAL, 32, 4, rounds=20, pairs=12, steps=800, pool=700, teacher=3),
    "filter-7": FilterTraining(
        _FOR_THE_EYE,
        32,
        4,
        rounds=10,
        pairs=12,
        steps=600,
        pool=700,
        rate=0.008,
        start="filter-6",
        tune="perceptual",
        teacher=4,
    ),
}
