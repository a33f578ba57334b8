"""The papers' estimate of a map's rate: its blocks times the entropy of their values."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity import tree
from stereocodec.disparity.map import EIGHTHS, DisparityMap

Rows = NDArray[np.int32]
"""One value of two parts for each block, shape (blocks, 2)."""


def entropy_bits(disparity: DisparityMap) -> dict[str, float]:
    """S·H(l) and S·H(d) of the JDBLMO paper's equation 5, by the name of each map's section."""
    return {
        name: histogram_bits(histogram(rows)[2]) for name, rows in block_values(disparity).items()
    }


def block_values(disparity: DisparityMap) -> dict[str, Rows]:
    """The two maps as the papers list them, breadth first.

    A length is the block's (height, width) before the picture's edge cuts it. A disparity is
    (dy, dx) in units of the map's precision.
    """
    leaves = tree.leaves_of((disparity.height, disparity.width), disparity.root, disparity.splits)
    return {
        "block_lengths": leaves[:, 2:],
        "disparities": disparity.vectors // (EIGHTHS // disparity.precision),
    }


def histogram(rows: Rows) -> tuple[Rows, NDArray[np.int32], NDArray[np.int64]]:
    """The distinct rows in ascending order, each row's index among them, and their counts."""
    # One integer for each row sorts many times faster than the rows themselves.
    keys = (rows[:, 0].astype(np.int64) << 32) + rows[:, 1]
    _, first, indices, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    return rows[first], indices.astype(np.int32), counts


def histogram_bits(counts: NDArray[np.integer]) -> float:
    """The number of symbols times the entropy of their own distribution."""
    present = counts[counts > 0]
    return float(np.sum(present * np.log2(present.sum() / present)))
