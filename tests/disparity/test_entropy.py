import numpy as np
import pytest

from stereocodec.disparity.entropy import entropy_bits
from stereocodec.disparity.map import DisparityMap


def test_fixed_blocks_cost_nothing_for_their_lengths_even_where_the_edge_cuts_them():
    found = DisparityMap.from_grid(7, 7, 4, [(0, 8), (0, 8), (0, -8), (8, 8)])
    assert entropy_bits(found) == {"block_lengths": 0, "disparities": 1 + 1 + 2 + 2}


def test_lengths_count_once_for_each_block():
    blocks = [(0, 0, 8, 8), (0, 8, 4, 4), (0, 12, 4, 4), (4, 8, 4, 4), (4, 12, 4, 4)]
    found = DisparityMap.from_blocks(8, 16, 8, blocks, np.zeros((5, 2), int))
    expected = {"block_lengths": np.log2(5) + 4 * np.log2(5 / 4), "disparities": 0}
    assert entropy_bits(found) == pytest.approx(expected)
