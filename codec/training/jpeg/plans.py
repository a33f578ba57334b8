"""The shipped models. Their schedules and rules were chosen on the JPEGs that are kept aside."""

from dataclasses import dataclass

from stereocodec.schemes.jpeg.model.context import FULL_INPUTS, LEAN_INPUTS
from stereocodec.schemes.jpeg.model.network import Schedule


@dataclass(frozen=True)
class Plan:
    """A model's shape, how it learns from a file, its `Rules`, and the steps of training in all.

    Within a block the network runs for one coefficient in `stride`.
    """

    widths: tuple[int, ...]
    schedules: tuple[Schedule, ...]
    stride: int
    run: int
    fineness: int
    odds_rate: int
    steps: int


PLANS = {
    "jpeg-1": Plan(
        (LEAN_INPUTS, 16),
        (Schedule(128, 64, 4, 300, 1500, 300, 3, 50),),
        stride=4,
        run=1,
        fineness=0,
        odds_rate=200,
        steps=20_000,
    ),
    "jpeg-2": Plan(
        (FULL_INPUTS, 64, 32),
        (Schedule(0, 4, 4, 80, 600, 150, 3, 100), Schedule(0, 1, 4, 80, 600, 150, 3, 100)),
        stride=1,
        run=2,
        fineness=1,
        odds_rate=200,
        steps=110_000,
    ),
}
