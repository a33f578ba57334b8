"""Grey pictures in floating point, as the searches use them, and their smaller copies."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.arrays import Planes

Grey = NDArray[np.float32]
"""One channel, shape (height, width), on the scale of 8-bit samples."""


def brightness(planes: Planes, bit_depth: int) -> Grey:
    """The mean of the channels."""
    total: Grey = planes.sum(axis=0, dtype=np.int32).astype(np.float32)
    total *= np.float32(2.0 ** (8 - bit_depth) / len(planes))
    return total


def halve(view: Grey) -> Grey:
    """The means of 2×2 cells. An odd side repeats its last samples."""
    height, width = view.shape
    if height % 2 or width % 2:
        view = np.pad(view, ((0, height % 2), (0, width % 2)), "edge")
    rows = view[::2] + view[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25)


def local_mean(view: Grey, octaves: int) -> Grey:
    """A blur that treats every position alike: the filter (1, 2, 1) / 4 along both axes, once for
    each octave, with its taps twice as far apart each time."""
    blurred = np.pad(view, (1 << octaves) - 1, "edge")
    for octave in range(octaves):
        blurred = blur_inside(blurred, 1 << octave)
    return blurred


def blur_inside(view: Grey, gap: int) -> Grey:
    """One octave of `local_mean` on the last two axes, less `gap` samples at each edge."""
    for _ in range(2):
        view = view[..., gap:, :] + view[..., :-gap, :]
        view = view[..., gap:] + view[..., :-gap]
    view *= np.float32(1 / 16)
    return view
