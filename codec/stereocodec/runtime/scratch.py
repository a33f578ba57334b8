"""Memory that is used again and again, since new pages cost as much time as the work on them."""

import math
import threading
import weakref
from collections import deque
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_MOST_KEPT = 2**25  # values of one purpose: enough for a tile, and not for a very large view
_LINE = 16  # values in a line of the cache

_FEWEST_RECYCLED, _MOST_RECYCLED = 2**16, 2**23  # values: the allocator keeps smaller arrays itself

_spaces = threading.local()
_returned: deque[NDArray[np.int32]] = deque(maxlen=8)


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


def recycled(*shape: int) -> NDArray[np.int32]:
    """As `np.empty`. Its memory is used again once neither it nor a view of it is left."""
    count = math.prod(shape)
    if not _FEWEST_RECYCLED <= count <= _MOST_RECYCLED:
        return np.empty(shape, np.int32)
    space = _take_returned(count)
    lease = np.frombuffer(space.data, np.int32, count)  # its views refer to it, and not to `space`
    weakref.finalize(lease, _returned.append, space).atexit = False
    return lease.reshape(shape)


def _take_returned(count: int) -> NDArray[np.int32]:
    with suppress(IndexError):  # another thread was quicker
        for _ in range(len(_returned)):
            if count <= len(space := _returned.pop()) <= 5 * count // 4:
                return space
            _returned.appendleft(space)
    return np.empty(
        count + count // 16, np.int32
    )  # tiles and their margins differ a little in size
