"""Filling in the options that a user left open, for the estimators of the papers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stereocodec.disparity.options import LARGEST_DISPARITY, Search, warn_of_unused
from stereocodec.disparity.ranging import Survey, survey
from stereocodec.runtime.arrays import Plane

PAPER_RANGE = (-30, 30)

# Under this step, in 8-bit levels, the views' own noise decides what a vector is worth.
_FINEST_STEP = 4.0


@dataclass(frozen=True)
class FilledSearch:
    """The options of `Search` with none left open. Those that a method lacks are zero.

    A map for a file has a `guide`, which gives it vertical offsets and the views' exposure, and its
    blocks overlap.
    """

    block: int
    precision: int
    lagrangian: float = 0.0
    threshold: float = 0.0
    range: tuple[int, int] = PAPER_RANGE
    guide: Survey | None = None

    @property
    def overlap(self) -> bool:
        return self.guide is not None


def complete(
    left: Plane,
    right: Plane,
    search: Search,
    step: float | None,
    paper: FilledSearch,
    suited: Callable[[float], FilledSearch],
) -> FilledSearch:
    """The user's options, and for the others the paper's, or with a `step` those that suit it.

    `suited` takes the quantiser step in 8-bit levels. Each method's was fitted to the smallest
    `residual` files of four training pairs, at the qualities 30, 75 and 95.
    """
    has_use = {
        "lagrangian": paper.lagrangian > 0,
        "threshold": paper.threshold > 0,
        "paths": search.method == "mma",
    }
    warn_of_unused(search, *(option for option, used in has_use.items() if not used))
    defaults = paper
    if step is not None:
        guide = rough_match(left, right, search.range)
        low, high = np.clip(guide.extent(axis=1), -LARGEST_DISPARITY, LARGEST_DISPARITY).tolist()
        defaults = replace(suited(max(256 * step, _FINEST_STEP)), range=(low, high), guide=guide)
    return FilledSearch(
        int(search.block or defaults.block),
        int(search.precision or defaults.precision),
        float(defaults.lagrangian if search.lagrangian is None else search.lagrangian),
        float(defaults.threshold if search.threshold is None else search.threshold),
        search.range or defaults.range,
        defaults.guide,
    )


def rough_match(left: Plane, right: Plane, limits: tuple[int, int] | None) -> Survey:
    """Where the disparities lie, from grey views at half their size."""
    return survey(left[None], right[None], 8, limits, finest=1)
