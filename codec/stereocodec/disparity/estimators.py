"""The one door to all disparity estimators."""

from dataclasses import replace
from importlib import import_module
from typing import Protocol, cast

import numpy as np

from stereocodec.disparity import search
from stereocodec.disparity.map import DisparityMap, checked_map
from stereocodec.disparity.options import Search
from stereocodec.runtime.arrays import Plane, Samples

_GREY_WEIGHTS = (19595, 38470, 7471)  # of Pillow's mode L, times 2**16
_USUAL_STEP = 1 / 32


class Estimator(Protocol):
    """What the module of each paper's method offers."""

    def estimate(
        self, left: Plane, right: Plane, search: Search, step: float | None
    ) -> DisparityMap:
        """Match 8-bit grey views. Options not given suit `step`, or for None are the paper's."""


def find_map(
    left: Samples,
    right: Samples,
    bit_depth: int,
    disparity: DisparityMap | Search,
    step: float | None,
    effort: str = "normal",
) -> DisparityMap:
    """The map for two views of samples. A finished map is only checked.

    `step` is that of `Request`. None asks for a map alone, as the papers make it: with their
    defaults, and without overlap.
    """
    if isinstance(disparity, DisparityMap):
        return checked_map(disparity)
    if disparity.method == "auto":
        found = search.find(
            left, right, bit_depth, disparity, _USUAL_STEP if step is None else step, effort
        )
        return replace(found, overlap=False) if step is None else found
    estimator = cast(Estimator, import_module(f"{__package__}.papers.{disparity.method}"))
    return estimator.estimate(to_grey(left, bit_depth), to_grey(right, bit_depth), disparity, step)


def to_grey(samples: Samples, bit_depth: int) -> Plane:
    """Grey or RGB samples as 8-bit grey. For 8-bit RGB this is Pillow's mode L."""
    weights = _GREY_WEIGHTS if len(samples) == 3 else (1 << 16,)
    scale = 255 / ((1 << bit_depth) - 1) / (1 << 16)
    grey = np.full(samples.shape[1:], 0.5)
    for weight, plane in zip(weights, samples, strict=True):
        grey += weight * scale * plane
    return grey.astype(np.int32)
