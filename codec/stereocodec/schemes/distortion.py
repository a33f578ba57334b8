"""How far decoded samples are from the original ones."""

import math

import numpy as np

from stereocodec.runtime.arrays import Samples


def mean_squared_error(original: Samples, decoded: Samples) -> float:
    """The mean over all samples of two arrays of one shape, in any order in memory.

    It works in short runs, so that it takes no memory to speak of.
    """
    runs = np.nditer([original, decoded], ["buffered", "external_loop"], op_dtypes=[np.int64] * 2)
    total = 0
    for first, second in runs:
        difference = first - second
        total += int(difference @ difference)
    return total / original.size


def psnr(squared_error: float, bit_depth: int = 8) -> float:
    """Decibels for a mean squared error, and infinity for none.

    For a pair, pass the mean of the two views' errors.
    """
    if squared_error == 0:
        return math.inf
    return 10 * math.log10((2**bit_depth - 1) ** 2 / squared_error)
