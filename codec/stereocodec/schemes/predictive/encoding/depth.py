"""The encoder's tuning for depth: steps that keep what a stereo matcher reads.

Where the map is right, the decoded right view is nearly the left one moved, and coarse steps match
as well as fine ones. Where it is wrong, at outlines and at things that it missed, only the views
themselves can tell a matcher so. Those blocks are emphasised: both views get finer steps there.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.steps import BLOCK
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.tree import paint
from stereocodec.region import Region
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import RIGHT, Picture
from stereocodec.schemes.predictive.encoding.prediction import Originals
from stereocodec.schemes.predictive.tuning import DepthSteps, Tuning, block_grid
from stereocodec.transform.colour import WORKING_BITS

# All were fitted together, to two matchers on the training pairs whose true disparity is known,
# and to faint obstacles before a wall.
_KNOTS = (-4, 5, 21, 26)
_SUBBANDS = ((24, 42, 22), (4, 24, 10), (10, 30, 16), (16, 24, 16), (11, 11, 11))
_CHROMA = 18
_EMPHASES = (-17, -20)
_MISSED = 0.3  # of the texture's energy: a prediction with a larger error has missed
_FAINTEST = 0.025  # steps: a smaller change from place to place counts as no texture
_EMPHASISED = 0.2  # the share of a block that must be missed

_CELL = 4  # pixels on a side of the squares in which misses are counted
_PIECE = (16, 64)  # blocks that are looked at together


def tuning(picture: Picture) -> Tuning:
    """With no block emphasised."""
    blocks = np.zeros((2, *block_grid(picture)), bool)
    steps = DepthSteps(np.array(_KNOTS), np.array(_SUBBANDS), _CHROMA, _EMPHASES, blocks)
    return steps.tuning(picture.channels)


def emphasised(originals: Originals, disparity: DisparityMap, step: float) -> Tuning:
    """The originals' tuning, with emphasis where a map fails. `step` is the left view's."""
    picture, steps = originals.picture, originals.tuning.depth_steps
    assert steps
    whole, grid, cells = Region.whole(*picture.shape[1:]), block_grid(picture), BLOCK // _CELL
    misses = np.zeros([cells * count for count in grid], np.uint8)

    def count_misses(blocks: Region) -> None:
        piece = Region(*(BLOCK * number for number in blocks)) & whole
        wanted, given = originals.channels(RIGHT, piece), originals.predicted(disparity, piece, 1)
        counts = _quartered(_is_missed(wanted[0], given[0], step).astype(np.uint8))
        misses[Region(piece.top // _CELL, piece.left // _CELL, *counts.shape).slices] = counts

    parallel_map(count_misses, Region.whole(*grid).cut(*_PIECE))
    sums = [_quartered(_quartered(each)) for each in (_carried_to_left(misses, disparity), misses)]
    blocks = np.array(sums) > _EMPHASISED * (BLOCK // 2) ** 2
    return replace(steps, blocks=blocks).tuning(picture.channels)


def _is_missed(wanted: Plane, given: Plane, step: float) -> NDArray[np.bool_]:
    """For each square of 2×2 pixels, whether the horizontal changes of two lumas differ."""
    own, predicted = (
        _changes((_quartered(luma) >> 2).astype(np.float32)) for luma in (wanted, given)
    )
    energy, faintest = own**2, (_FAINTEST * step * 2**WORKING_BITS) ** 2
    predicted *= np.sqrt((energy.mean() + faintest) / (np.mean(predicted**2) + faintest))
    excess = (own - predicted) ** 2 - _MISSED * (energy + faintest)
    rows = excess[:-2] + 2 * excess[1:-1] + excess[2:]
    return np.asarray(rows[:, :-1] + rows[:, 1:] > 0)


def _changes(plane: NDArray[np.float32]) -> NDArray[np.float32]:
    """From each place to the next in its row, with one more row and column on every side."""
    return np.diff(np.pad(plane, 1, "edge"), axis=1)


def _quartered(plane: np.ndarray) -> np.ndarray:
    """The sums of squares of 2×2. An odd last row or column counts twice."""
    if any(side % 2 for side in plane.shape):
        plane = np.pad(plane, [(0, side % 2) for side in plane.shape], "edge")
    rows = plane[::2] + plane[1::2]
    return np.asarray(rows[:, ::2] + rows[:, 1::2])


def _carried_to_left(cells: NDArray[np.uint8], disparity: DisparityMap) -> NDArray[np.uint8]:
    """Move the right view's cells to where their vectors point. What none reaches is 0."""
    starts = -(-disparity.blocks[:, :2] // _CELL)
    sizes = -(-(disparity.blocks[:, :2] + disparity.blocks[:, 2:]) // _CELL) - starts
    has_cells = sizes.all(axis=1)
    labels = paint(np.hstack([starts, sizes])[has_cells], (len(cells), cells.shape[1]))
    shifts = np.rint(disparity.vectors[has_cells] / (EIGHTHS * _CELL)).astype(np.int32)
    carried = np.zeros_like(cells)
    for strip in Region.whole(*cells.shape).cut(BLOCK, cells.shape[1]):
        sources = np.argwhere(cells[strip.slices]) + np.array([strip.top, 0])
        targets = sources + shifts[labels[*sources.T]]
        inside = ((targets >= 0) & (targets < cells.shape)).all(axis=1)
        np.maximum.at(carried, (*targets[inside].T,), cells[*sources[inside].T])
    return carried
