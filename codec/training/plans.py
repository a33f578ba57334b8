"""What is trained, in order, and for how long."""

from dataclasses import replace

from stereocodec.coefficients.learned.network import ONE
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.schemes.predictive.efforts import EFFORTS, LOSSLESS
from training.coder import CoderPlan, Size
from training.postfilter import FilterPlan

_NORMAL = EFFORTS["normal"]
_LOSSY = replace(_NORMAL, tools=replace(_NORMAL.tools, post_filter=0, gate=4))

PLANS: dict[str, CoderPlan | FilterPlan] = {
    "coder-1": CoderPlan(
        EFFORTS["fast"],
        lossless=False,
        classes=Classes(-5 * ONE, ONE // 3, 42, 1),
        sizes=(
            Size((44, 32, 16), 300),
            Size((44, 16), 150),
            Size((48, 32, 16), 300),
            Size((48, 16), 150),
        ),
        rounds=10,
        pairs=24,
        pool=300_000,
    ),
    "coder-2": CoderPlan(
        _LOSSY,
        lossless=False,
        classes=Classes(-6 * ONE, ONE // 4, 56, 5),
        sizes=(
            Size((120, 128, 96, 48), 650),
            Size((96, 64, 48), 400),
            Size((136, 112, 64), 450),
            Size((112, 64, 32), 200),
        ),
        rounds=40,
        pairs=30,
        pool=900_000,
    ),
    "coder-3": CoderPlan(
        LOSSLESS,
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
    "filter-1": FilterPlan(_NORMAL, width=64, depth=10, rounds=44, pairs=30, steps=360, pool=700),
}
