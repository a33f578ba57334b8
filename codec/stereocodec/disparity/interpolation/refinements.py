"""The paper's two places for the dense solver: before the bidirectional stage, or after it."""

import numpy as np
from scipy import ndimage

from stereocodec.disparity import dense
from stereocodec.disparity.convex import Solver
from stereocodec.disparity.interpolation.discover import discover
from stereocodec.disparity.interpolation.scene import Fields, Scene
from stereocodec.disparity.pyramid import Grey, local_mean
from stereocodec.disparity.warping import lands_inside, warp

_ROUNDS = 3
_OFFSETS = (8, 4, 2)  # in pixels, of the neighbours whose disparities a pixel tries
_LOYALTY = 0.8


def monodirectional(scene: Scene, views: tuple[Grey, Grey], start: dense.Start) -> Fields:
    """MR: refine the forward field, and take DISCOVER's later stages pixel by pixel."""
    forward = dense.refine(*views, start, dense.constraints_for(start.dx, None))
    disparity = forward
    for _ in range(_ROUNDS):  # find the vector that passes through each pixel
        disparity = warp(forward, 0, (scene.position - 1) * disparity)
    errors = local_mean(scene.mismatch(disparity), 2)
    for offset in _OFFSETS:
        padded = np.pad(disparity, offset, "edge")
        for y, x in ((1, 0), (1, 2), (0, 1), (2, 1)):
            trial = padded[y * offset :, x * offset :][: errors.shape[0], : errors.shape[1]]
            found = local_mean(scene.mismatch(trial), 2)
            better = found < _LOYALTY * errors
            disparity, errors = np.where(better, trial, disparity), np.where(better, found, errors)
    return scene.fields(ndimage.median_filter(disparity, 5))


def bidirectional(scene: Scene, views: tuple[Grey, Grey], start: dense.Start) -> Fields:
    """BR: refine both of DISCOVER's fields, each within its own bounds.

    The two share one error. Giving each its part of it bounds the joint objective from above by
    two separate ones, so lowering those lowers it.
    """
    solvers = [Solver(dx, dense.constraints_for(dx, None)) for dx in discover(scene, views, start)]
    textures = dense.texture(scene.left, 0), dense.texture(scene.right, 0)
    shares = np.float32(scene.position), np.float32(scene.position - 1)
    for _ in range(_ROUNDS):
        (left, right), slopes = zip(
            *map(dense.sample, textures, (each.field for each in solvers)), strict=True
        )
        usable = lands_inside(solvers[0].field) & lands_inside(solvers[1].field)
        for solver, slope, share in zip(solvers, slopes, shares, strict=True):
            dense.descend(solver, slope, share * (right - left), usable, usable)
    return solvers[0].feasible(), solvers[1].feasible()
