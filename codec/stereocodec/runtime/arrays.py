"""Names for the kinds of array that travel between the packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

View = NDArray[np.unsignedinteger[Any]]
"""A picture as users hold it: uint8 or uint16, shape (height, width[, channels])."""

Samples = NDArray[np.integer[Any]]
"""Grey or RGB samples, shape (channels, height, width), of any integer type and order in memory.

So an encoder needs no copy of the user's views, which would be a quarter of all its memory.
"""

Planes = NDArray[np.int32]
"""Samples or coefficients inside the codec: C-ordered, shape (channels, height, width)."""

Plane = NDArray[np.int32]
"""One channel or subband, shape (height, width)."""
