from dataclasses import replace

import numpy as np
import pytest
from random_maps import random_map

import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search


@pytest.mark.parametrize("seed", range(60))
def test_blocks_in_any_order_give_the_same_field(seed):
    made = random_map(seed)
    order = np.random.default_rng(seed).permutation(len(made.blocks))
    rebuilt = DisparityMap.from_blocks(
        made.height, made.width, made.root, made.blocks[order], made.vectors[order], made.precision
    )
    expected = np.full((made.height, made.width, 2), np.nan)
    for (top, left, height, width), vector in zip(made.blocks, made.vectors, strict=True):
        expected[top : top + height, left : left + width] = vector / 8
    assert np.array_equal(rebuilt.field(), expected)
    assert np.array_equal(rebuilt.dense(), expected[..., 1])


def test_grid_is_cut_by_the_edge():
    grid = DisparityMap.from_grid(7, 10, 6, np.zeros((2, 2, 2), int))
    assert grid.blocks.tolist() == [[0, 0, 6, 6], [0, 6, 6, 4], [6, 0, 1, 6], [6, 6, 1, 4]]


@pytest.mark.parametrize(
    "blocks",
    [
        [(0, 0, 8, 3), (0, 3, 8, 5)],
        [(0, 0, 8, 4)],
        [(0, 0, 8, 8), (0, 0, 8, 8)],
        [(0, 0, 8, 8), (8, 0, 8, 8)],
    ],
)
def test_blocks_that_no_tree_has_are_refused(blocks):
    with pytest.raises(StereoCodecError, match="must cover"):
        DisparityMap.from_blocks(8, 8, 8, blocks, np.zeros((len(blocks), 2), int))


@pytest.mark.parametrize(
    "vector",
    [(0, 1), (0, 8 << 15), (0, 0, 0, 0), (0, np.nan), np.int32([0, -(1 << 31)]), ("0", "0")],
)
def test_unusable_vectors_are_refused(vector):
    with pytest.raises(StereoCodecError):
        DisparityMap.from_grid(4, 4, 4, vector, precision=4)


@pytest.mark.parametrize("option", ["precision", "threshold"])
def test_from_dense_names_an_unusable_option(option):
    with pytest.raises(StereoCodecError, match=option):
        DisparityMap.from_dense([[0]], **{option: None})


def test_an_edited_map_goes_into_a_file_exactly_or_not_at_all():
    def encode(disparity):
        view = np.zeros((8, 8), np.uint8)
        return stereocodec.encode(view, view, scheme="residual", disparity=disparity)

    made = DisparityMap.from_grid(8, 8, 4, np.zeros((4, 2)))
    made.vectors[:, 1] += 8
    assert (stereocodec.decode(encode(made)).disparity.dense() == 1).all()
    with pytest.raises(StereoCodecError, match="only its vectors"):
        encode(replace(made, blocks=made.blocks[::-1]))
    made.vectors[0, 1] += 1
    with pytest.raises(StereoCodecError, match="precision"):
        encode(made)


def test_a_range_may_be_an_array():
    assert Search(range=np.array([-3, 3])).range == (-3, 3)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "sgm"},
        {"block": 0},
        {"block": 2.5},
        {"range": (5, -5)},
        {"range": 7},
        {"range": np.array(7)},
        {"precision": 3},
        {"lagrangian": -1},
        {"threshold": float("nan")},
    ],
)
def test_unusable_options_are_refused(options):
    with pytest.raises(StereoCodecError):
        Search(**options)
