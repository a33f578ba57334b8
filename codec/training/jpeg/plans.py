"""The shipped models. Their schedules and rules were chosen on the JPEGs that are kept aside."""

from dataclasses import dataclass

from stereocodec.schemes.jpeg.model.context import FULL_INPUTS, LEAN_INPUTS
from stereocodec.schemes.jpeg.model.network import Schedule


@dataclass(frozen=True)
class Plan:
    """A model's shape, how it learns from a file, its `Rules`, and its steps of training.

    It starts from the released model `parent`, and each of its networks has its own `steps`. Within
    a block the network runs for one coefficient in `stride`.
    """

    parent: str
    widths: tuple[int, ...]
    schedules: tuple[Schedule, ...]
    stride: int
    run: int
    fineness: int
    odds_rate: int
    steps: tuple[int, int, int, int]


PLANS = {
    "jpeg-3": Plan(
        "jpeg-1",
        (LEAN_INPUTS, 32),
        (Schedule(128, 64, 4, 300, 1500, 300, 3, 50),),
        stride=4,
        run=1,
        fineness=0,
        odds_rate=200,
        steps=(12_000, 4000, 12_000, 4000),
    ),
    "jpeg-4": Plan(
        "jpeg-2",
        (FULL_INPUTS, 64, 32),
        (Schedule(256, 8, 4, 110, 850, 180, 3, 50), Schedule(0, 1, 8, 100, 750, 150, 3, 100)),
        stride=1,
        run=2,
        fineness=1,
        odds_rate=200,
        steps=(90_000, 10_000, 60_000, 10_000),
    ),
}
