"""Sampling a view at fractional places, in floating point. Files never depend on this."""

import numpy as np
from numpy.typing import ArrayLike

from stereocodec.disparity.grey import Grey
from stereocodec.runtime.jit import kernel, subroutine


def warp(view: Grey, dy: ArrayLike, dx: ArrayLike) -> Grey:
    """view[y + dy, x + dx] by Catmull and Rom's cubic. Beyond the view its edges repeat."""
    view = np.ascontiguousarray(view, np.float32)
    down, across = (np.broadcast_to(np.asarray(d, np.float32), view.shape).copy() for d in (dy, dx))
    result = np.empty_like(view)
    _warp(view, down, across, result)
    return result


def lands_inside(dx: Grey) -> np.ndarray:
    """Whether x + dx lies within the picture."""
    places = dx + np.arange(dx.shape[1], dtype=np.float32)
    return np.asarray((places >= -0.5) & (places <= dx.shape[1] - 0.5))


@subroutine
def _cubic(distance: float) -> float:
    d = abs(distance)
    return (1.5 * d - 2.5) * d * d + 1 if d < 1 else ((2.5 - 0.5 * d) * d - 4) * d + 2


@kernel
def _warp(view: Grey, dy: Grey, dx: Grey, result: Grey) -> None:
    height, width = view.shape
    for y in range(height):
        for x in range(width):
            down, across = y + dy[y, x], x + dx[y, x]
            top, left, total = int(np.floor(down)), int(np.floor(across)), 0.0
            for row in range(top - 1, top + 3):
                weight = _cubic(down - row)
                for column in range(left - 1, left + 3 if weight else left - 1):
                    sample = view[min(max(row, 0), height - 1), min(max(column, 0), width - 1)]
                    total += weight * _cubic(across - column) * sample
            result[y, x] = total
