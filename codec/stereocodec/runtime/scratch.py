"""Working space that a thread uses again and again, so that its pages stay mapped and cached."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

_MOST_KEPT = 2**25  # values of one purpose: enough for a tile, and not for a very large view
_LINE = 16  # values in a line of the cache

_spaces = threading.local()


def aligned(*shape: int) -> NDArray[np.int32]:
    """New space that starts on a line of the cache, full of zeros."""
    space = np.zeros(math.prod(shape) + _LINE, np.int32)
    start = -space.ctypes.data // space.itemsize % _LINE
    return space[start : start - _LINE].reshape(shape)


def scratch(purpose: str, *shape: int) -> NDArray[np.int32]:
    """Aligned space with any content. It is the caller's until its thread asks for it again."""
    space: NDArray[np.int32] | None = getattr(_spaces, purpose, None)
    count = math.prod(shape)
    if space is None or len(space) < count:
        space = aligned(count)
        if count <= _MOST_KEPT:
            setattr(_spaces, purpose, space)
    return space[:count].reshape(shape)
