"""Dense disparity estimation under convex constraints, and then the variance quadtree.

As in Kaaniche and others, a block field is refined to one real value for each pixel. The squared
error is linearised around the field so far, and minimised within bounds on the range, the total
variation and the Nagel-Enkelmann energy. The last two are shares of the block field's.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.grey import Grey, local_mean
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY, Search, warn_of_unused
from stereocodec.disparity.papers.convex import (
    Constraints,
    Solver,
    oriented_energy,
    steering_of,
    total_variation,
)
from stereocodec.disparity.ranging import BLOCK, Survey, survey
from stereocodec.disparity.warping import lands_inside, warp
from stereocodec.runtime.arrays import Plane

# The shares were chosen by how well the fields of two training pairs predict.
_VARIATION_SHARE = 1.1  # a smooth slope has all the variation of its staircase
_ENERGY_SHARE = 0.3
_OUTLIER = 4.0  # an error in 8-bit levels at which a pixel's weight is halved
_ANCHOR = 0.3  # as the squared slope of a texture that pulls as hard
_SCALE = 0.05  # of the objective: it changes only how fast the solver converges
_ROUND_TRIP = 2.0  # pixels
_BLURS = (1, 1, 0, 0, 0, 0)
"""For each linearisation, the octaves of blur on the views, which widen its reach."""

_ITERATIONS = 120


@dataclass(frozen=True)
class Start:
    """The block field: dx for each pixel, and dy as the plane of the cameras' misalignment.

    `matched` is False where the two views' block fields disagree, as in occlusions. There, dx
    is that of the background.
    """

    dx: Grey
    dy: Grey
    matched: NDArray[np.bool_]


def estimate(left: Plane, right: Plane, search: Search, step: float | None) -> DisparityMap:
    """Match 8-bit grey views. Without a `step` they count as rectified, as in the paper."""
    warn_of_unused(search, "lagrangian", "paths")
    reference, target = left.astype(np.float32), right.astype(np.float32)
    start = block_field(reference, target, search.range, rectified=step is None)
    dx = refine(reference, target, start, constraints_for(start.dx, target))
    if step is None:
        root, threshold, precision, smallest = 16, 0.2, 4, 4
    else:
        root, threshold, precision, smallest = 64, max(step, 1 / 64), 4, 8
    return DisparityMap.from_field(
        np.stack([start.dy, dx]),
        search.block or root,
        threshold if search.threshold is None else search.threshold,
        search.precision or precision,
        overlap=step is not None,
        smallest=smallest,
    )


def block_field(
    left: Grey, right: Grey, limits: tuple[int, int] | None = None, rectified: bool = False
) -> Start:
    """Match blocks of 8×8 pixels, from each view to the other."""
    height, width = right.shape
    first, second = ((256 * grey[None]).clip(0, 65535).astype(np.uint16) for grey in (left, right))
    forward = survey(first, second, 16, limits, finest=0)
    backward = survey(second, first, 16, limits and (-limits[1], -limits[0]), finest=0)
    dx = np.rint(forward.vectors[..., 1]).clip(*(limits or (-LARGEST_DISPARITY, LARGEST_DISPARITY)))
    matched = _confirmed(forward, backward)
    dx = fill_from_behind(dx, matched)
    y, x = np.ogrid[:height, :width]
    a, b, c = np.zeros(3) if rectified else forward.plane
    dy = (a + b * y + c * x).astype(np.float32)
    return Start(per_pixel(dx, right.shape), dy, per_pixel(matched, right.shape))


def per_pixel(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A value for each block of 8×8 pixels, as one for each pixel."""
    return blocks.repeat(BLOCK, axis=0)[: shape[0]].repeat(BLOCK, axis=1)[:, : shape[1]]


def constraints_for(dx: Grey, view: Grey | None) -> Constraints:
    """The bounds that follow from a first field. Without a view there is no oriented one."""
    plain = Constraints(float(dx.min()), float(dx.max()), _VARIATION_SHARE * total_variation(dx))
    if view is None:
        return plain
    steering = steering_of(view)
    return replace(plain, steering=steering, energy=_ENERGY_SHARE * oriented_energy(dx, steering))


def refine(left: Grey, right: Grey, start: Start, constraints: Constraints) -> Grey:
    """The dense field of dx, which satisfies the constraints."""
    solver = Solver(start.dx, constraints)
    level = warp(left, start.dy, 0)
    for blur in _BLURS:
        reference, target = (texture(view, blur) for view in (level, right))
        warped, slopes = sample(reference, solver.field)
        usable = lands_inside(solver.field)
        descend(solver, slopes, target - warped, usable, start.matched)
    return solver.feasible()


def texture(view: Grey, blur: int) -> Grey:
    """A view without the slow changes of brightness that lighting causes."""
    return (local_mean(view, blur) if blur else view) - np.float32(0.8) * local_mean(view, 3)


def sample(view: Grey, dx: Grey) -> tuple[Grey, Grey]:
    """A view and its horizontal derivative at x + dx."""
    return warp(view, 0, dx), warp(view, 0, dx + 0.5) - warp(view, 0, dx - 0.5)


def descend(
    solver: Solver, slopes: Grey, errors: Grey, usable: NDArray[np.bool_], matched: np.ndarray
) -> None:
    """Minimise Σ (errors − slopes·change)² over the changes of the solver's field.

    Large errors weigh less, since they come from occlusions. A small pull towards the present
    field keeps the change within the linearisation's reach.
    """
    trust = (
        usable * (0.2 + np.float32(0.8) * matched) / np.sqrt(1 + 3 * (errors / _OUTLIER) ** 2)
    ).astype(np.float32)
    weights = trust * slopes**2 + np.float32(_ANCHOR) * matched + 1e-3
    solver.descend(
        np.float32(_SCALE) * weights, solver.field + trust * slopes * errors / weights, _ITERATIONS
    )


def _confirmed(forward: Survey, backward: Survey) -> NDArray[np.bool_]:
    """Whether the block that a vector leads to points back."""
    shape = forward.trust.shape
    sources = np.rint(np.indices(shape) + np.moveaxis(forward.vectors, -1, 0) / BLOCK)
    back = backward.vectors[..., 1].take(
        np.ravel_multi_index(tuple(sources.astype(np.intp)), shape, "clip")
    )
    inside = (sources[1] >= 0) & (sources[1] < shape[1])
    confirmed: NDArray[np.bool_] = inside & (np.abs(forward.vectors[..., 1] + back) <= _ROUND_TRIP)
    return confirmed


def fill_from_behind(dx: Grey, known: NDArray[np.bool_]) -> Grey:
    """Give the other places the smaller of the nearest known disparities in their row. What only
    one view shows is hidden in the other by something nearer."""
    nearest = []
    for way in (slice(None), slice(None, None, -1)):
        values = np.where(known, dx, np.inf)[:, way]
        last = np.maximum.accumulate(known[:, way] * np.arange(dx.shape[1]), axis=1)
        nearest.append(np.take_along_axis(values, last, axis=1)[:, way])
    filled = np.minimum(*nearest)
    return np.where(np.isfinite(filled), filled, dx).astype(np.float32)
