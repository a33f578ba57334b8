import numpy as np
import pytest
from synthetic import layered_pair

from stereocodec.disparity import tree
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers import block_errors
from stereocodec.disparity.papers.defaults import FilledSearch


def grey(scene):
    return scene.left.astype(np.int32), scene.right.astype(np.int32)


def plain_errors(left, right, blocks, dy, dx):
    """Each block's squared error, by the decoder's own compensation."""
    uniform = DisparityMap.from_grid(*right.shape, right.shape, [(dy, dx)], precision=8)
    squares = (compensate(left[None], uniform)[0] - right) ** 2
    return [squares[y : y + height, x : x + width].sum() for y, x, height, width in blocks]


@pytest.mark.parametrize(
    ("precision", "limits", "down"),
    [(1, (-4, 6), 0), (2, (-30, 30), 0), (4, (3, 5), -2), (8, (-2, 1), 30), (2, (500, 600), 0)],
)
def test_errors_are_those_of_compensation(precision, limits, down):
    left, right = grey(layered_pair(17, 23, channels=1, noise=3))
    blocks = tree.roots(right.shape, (5, 5))
    costs = block_errors.Matcher(
        left, right, FilledSearch(5, precision, range=limits), blocks, 5
    ).match(down)
    for k in range(costs.candidates):
        dx = 8 * limits[0] + k * 8 // precision
        assert costs.vectors(np.full(len(blocks), k))[0].tolist() == [8 * down, dx]
        assert costs.errors[:, k].tolist() == plain_errors(left, right, blocks, 8 * down, dx)


def test_a_range_far_beyond_the_picture_costs_no_more_than_its_width():
    left, right = grey(layered_pair(16, 24, channels=1))
    costs = block_errors.match_grid(left, right, FilledSearch(8, 1, range=(-30000, 30000)))
    assert 2 * 24 < costs.candidates < 3 * 24


def test_short_of_memory_each_block_searches_a_window_around_its_disparity(monkeypatch):
    monkeypatch.setattr(block_errors, "_ERRORS_KEPT", 0)
    monkeypatch.setattr(block_errors, "_ERRORS_KEPT_PER_PIXEL", 1)
    scene = layered_pair(128, 256, far=4, near=30, channels=1)
    filled = FilledSearch(8, 4, range=(-60, 60))
    costs = block_errors.match_grid(*grey(scene), filled)
    assert costs.errors.size <= scene.right.size
    assert costs.errors.shape[1] < 4 * (30 - 4)
    found = block_errors.grid_map(scene.right, filled, costs.vectors(costs.best()))
    assert np.mean(found.dense() == scene.dx) > 0.8
