import numpy as np
import pytest
from synthetic import planes, shifted_pair

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.search.overlap import LARGEST_WINDOW, add, cost, open_window
from stereocodec.disparity.search.piece import BIT, MARGIN, Views
from stereocodec.region import Region
from stereocodec.runtime.jit import kernel


@kernel
def predict(piece, blocks, vectors, errors, weights):
    """Take all blocks' predictions off of `errors`, and give the cost within the last one's."""
    channel, less, last = np.int64(0), np.int64(-1), 0
    for (top, left, height, width), (dy, dx) in zip(blocks, vectors):  # noqa: B905
        window = open_window(piece, (top, left, height, width), weights)
        last = cost(piece, channel, window, (dy, dx), errors)
        add(piece, channel, window, (dy, dx), less, errors, errors)
    return last


def test_search_sees_the_error_and_the_cost_of_the_real_compensation():
    scene, inner = shifted_pair(128, 128, 1), np.s_[32:96, 32:96]
    views = Views(planes(scene.left), planes(scene.right), 8, 1 / 32, None)
    piece = views.cut(Region.whole(128, 128), np.array([[-2, -2], [2, 2]]), 4, 1.0)
    own = np.s_[0, MARGIN : MARGIN + 128, MARGIN : MARGIN + 128]
    vectors = np.random.default_rng(0).integers(-8, 9, (64, 2))
    disparity = DisparityMap.from_grid(128, 128, 16, 2 * vectors, 4, overlap=True)
    order = np.roll(np.arange(64), -28)  # ends on the block at (48, 48)
    errors, blocks = piece.target.copy(), disparity.blocks.astype(np.int64)
    found = predict(piece, blocks[order], vectors[order], errors, np.empty(LARGEST_WINDOW, "i2"))

    left = Views(views.right, views.left, 8, 1 / 32, None)
    reference = left.cut(Region.whole(128, 128), np.zeros((2, 2), int), 1, 1.0).target[own]
    plain = piece.target[own] - compensate(reference[None], disparity)[0]
    assert np.abs(errors[own] - plain)[inner].max() <= 5 < plain.std()

    squares, energies = (
        np.square(each[40:72, 40:72], dtype=float).reshape(8, 4, 8, 4).mean(axis=(1, 3))
        for each in (plain, piece.target[own])
    )
    bits = 8 * np.log2(1 + np.minimum(squares, 3 * energies) / 16**2).sum()
    assert found / BIT == pytest.approx(bits, abs=64 * 8 * 0.09)  # the logarithm's straight lines
