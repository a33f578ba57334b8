"""The paper's two places for the dense solver: before the bidirectional stage, or after it."""

import numpy as np
from scipy import ndimage

from stereocodec.disparity.grey import Grey, local_mean
from stereocodec.disparity.papers import dense
from stereocodec.disparity.papers.convex import Solver
from stereocodec.disparity.warping import lands_inside
from stereocodec.interpolation.discover import discover
from stereocodec.interpolation.scene import Guesses, Scene

_ROUNDS = 3

# Found on rendered scenes of layers, with textures from the training pairs.
_OFFSETS = (8, 4, 2)  # in pixels, of the neighbours whose disparities a pixel tries
_LOYALTY = 0.7  # the share of its mismatch that another disparity must stay under
_MEDIAN = 5
_BLEND_OFFSET = 4
_BLEND_NOISE = 4.0
_OUTLINE = 1.0  # a smaller step in disparity is a slope, which blending would only blur


def monodirectional(scene: Scene, views: tuple[Grey, Grey], start: dense.Start) -> Guesses:
    """MR: refine the forward field, and take DISCOVER's later stages pixel by pixel.

    In place of a weighted median of neighbouring vectors, their views are averaged with those
    weights, which hides the doubt about where an outline runs.
    """
    forward = dense.refine(*views, start, dense.constraints_for(start.dx, None))
    disparity = _carry(forward, 1 - scene.position)
    errors = local_mean(scene.mismatch(disparity), 2) + 1
    for offset in _OFFSETS:
        for trial in _around(disparity, offset):
            found = local_mean(scene.mismatch(trial), 2) + 1
            better = found < _LOYALTY * errors
            disparity, errors = np.where(better, trial, disparity), np.where(better, found, errors)
    disparity = ndimage.median_filter(disparity, _MEDIAN)
    across = (
        np.where(np.abs(each - disparity) > _OUTLINE, each, disparity)
        for each in _around(disparity, _BLEND_OFFSET)
    )
    return [
        (scene.fields(each), 1 / (local_mean(scene.mismatch(each), 1) + _BLEND_NOISE))
        for each in (disparity, *across)
    ]


def _around(field: Grey, offset: int) -> list[Grey]:
    """The values `offset` pixels to the left, to the right, above and below."""
    padded, (height, width) = np.pad(field, offset, "edge"), field.shape
    return [
        padded[y * offset :, x * offset :][:height, :width]
        for y, x in ((1, 0), (1, 2), (0, 1), (2, 1))
    ]


def _carry(forward: Grey, share: float) -> Grey:
    """Move each disparity a share of its way. Where several land, the nearest stays."""
    y, x = np.arange(len(forward))[:, None], np.arange(forward.shape[1])
    carried = np.full((len(forward), forward.shape[1] + 2), -np.inf, np.float32)
    places = np.rint(x + 1 + share * forward).astype(np.intp).clip(0, forward.shape[1] + 1)
    np.maximum.at(carried.reshape(-1), (y * carried.shape[1] + places).ravel(), forward.ravel())
    reached = np.isfinite(carried[:, 1:-1])
    return dense.fill_from_behind(np.where(reached, carried[:, 1:-1], forward), reached)


def bidirectional(scene: Scene, views: tuple[Grey, Grey], start: dense.Start) -> Guesses:
    """BR: refine both of DISCOVER's fields, each within its own bounds.

    The two share one error. Giving each its part of it bounds the joint objective from above by
    two separate ones, so lowering those lowers it.
    """
    fields, _ = discover(scene, views, start)[0]
    solvers = [Solver(dx, dense.constraints_for(dx, None)) for dx in fields]
    textures = dense.texture(scene.left, 0), dense.texture(scene.right, 0)
    shares = np.float32(scene.position), np.float32(scene.position - 1)
    for _ in range(_ROUNDS):
        left, left_slopes = dense.sample(textures[0], solvers[0].field)
        right, right_slopes = dense.sample(textures[1], solvers[1].field)
        slopes = left_slopes, right_slopes
        usable = lands_inside(solvers[0].field) & lands_inside(solvers[1].field)
        for solver, slope, share in zip(solvers, slopes, shares, strict=True):
            dense.descend(solver, slope, share * (right - left), usable, usable)
    return [((solvers[0].feasible(), solvers[1].feasible()), 1.0)]
