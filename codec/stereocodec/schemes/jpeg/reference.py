"""The left view, moved to where the right one is. FORMAT.md: "The reference of the right view".

A map lies on the right view's part, upright, and reduced by a power of two.
"""

from dataclasses import dataclass, replace

import numpy as np

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.schemes.base import LEFT, RIGHT
from stereocodec.schemes.jpeg.arrangement import Arrangement
from stereocodec.schemes.jpeg.pixels import MIDDLE, Plane
from stereocodec.schemes.jpeg.syntax.frame import BLOCK

ALONE, COPY, REFERRING = range(3)
"""The modes of the right view. The halvings of its map are added to the last."""

MOST_HALVINGS = 3
"""Of a map, so that the sides of a part stay whole."""

_LONGEST_VECTOR = EIGHTHS * LARGEST_DISPARITY


@dataclass(frozen=True)
class Prediction:
    """A map for the right view's part at its size over 2**`halvings`."""

    disparity: DisparityMap
    halvings: int


def map_size(arrangement: Arrangement, halvings: int) -> tuple[int, int]:
    height, width = arrangement.turn(RIGHT).size(*arrangement.part(RIGHT).box.shape)
    return height >> halvings, width >> halvings


def reference(arrangement: Arrangement, left: list[Plane], disparity: DisparityMap) -> list[Plane]:
    """A plane for each component of the right view's part, from the planes of the left one's."""
    result = []
    for index in range(len(arrangement.part(RIGHT).frame.components)):
        plane = aligned(arrangement, left, index)
        moved = compensate(plane[None], scaled(disparity, *plane.shape))[0]
        clipped = np.clip(moved, 0, 255, out=moved).astype(np.uint8)
        result.append(np.ascontiguousarray(arrangement.turn(RIGHT).inverse.samples(clipped)))
    return result


def aligned(arrangement: Arrangement, left: list[Plane], index: int) -> Plane:
    """A plane of the left view, upright, with the sampling, size and origin of the right view's."""
    rows, columns = arrangement.part(RIGHT).frame.shapes[index]
    shape = arrangement.turn(RIGHT).size(BLOCK * rows, BLOCK * columns)
    if index >= len(left):
        return np.full(shape, MIDDLE, np.uint8)
    plane = arrangement.turn(LEFT).samples(left[index])
    own, other = (
        arrangement.turn(side).size(*arrangement.part(side).frame.subsampling(index))
        for side in (LEFT, RIGHT)
    )
    shift = np.subtract(_origin(arrangement, LEFT), _origin(arrangement, RIGHT))
    for axis, length in enumerate(shape):
        if (plane.shape[axis], own[axis], shift[axis]) != (length, other[axis], 0):
            places = (np.arange(length) * other[axis] + shift[axis]) // own[axis]
            plane = plane.take(places, axis, mode="clip")
    return plane


def scaled(disparity: DisparityMap, height: int, width: int) -> DisparityMap:
    """A map for a plane of another size, to compensate with. Its tree is not kept true."""
    new, old = np.array([height, width]), np.array([disparity.height, disparity.width])
    starts = disparity.blocks[:, :2] * new // old
    sizes = (disparity.blocks[:, :2] + disparity.blocks[:, 2:]) * new // old - starts
    vectors = (2 * disparity.vectors * new + old) // (2 * old)
    kept = sizes.all(axis=1)
    return replace(
        disparity,
        height=height,
        width=width,
        blocks=np.hstack([starts, sizes])[kept].astype(disparity.blocks.dtype),
        vectors=vectors[kept].clip(-_LONGEST_VECTOR, _LONGEST_VECTOR),
        precision=EIGHTHS,
    )


def between_views(
    arrangement: Arrangement, prediction: Prediction, height: int, width: int
) -> DisparityMap:
    """The map as users expect it: from the right view to the left, with a vector for each block."""
    stretch, found = np.array(arrangement.stretch), prediction.disparity
    origin = _origin(arrangement, RIGHT)
    rows, columns = (
        (np.arange(0, length, BLOCK) + BLOCK // 2) // factor + start
        for length, factor, start in zip((height, width), stretch, origin, strict=True)
    )
    labels = found.labels().take(rows >> prediction.halvings, 0, mode="clip")
    labels = labels.take(columns >> prediction.halvings, 1, mode="clip")
    vectors = (found.vectors << prediction.halvings) * stretch
    vectors = vectors.clip(-_LONGEST_VECTOR, _LONGEST_VECTOR)
    return DisparityMap.from_grid(height, width, BLOCK, vectors[labels], EIGHTHS, found.overlap)


def _origin(arrangement: Arrangement, side: int) -> tuple[int, int]:
    """Where a view starts in its upright part."""
    view, part = arrangement.box(side), arrangement.part(side).box
    within = view.moved(-part.top, -part.left)
    return arrangement.turn(side).box(within, part.shape)[:2]
