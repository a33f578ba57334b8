import numpy as np
from synthetic import layered_pair

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import bma, miibsc

LEFT, RIGHT = (view.astype(np.int32) for view in layered_pair(64, 96, channels=1, noise=2)[:2])


def squares(found):
    return (compensate(LEFT[None], found)[0] - RIGHT) ** 2


def test_a_block_is_divided_exactly_when_its_error_is_over_the_threshold():
    sides = np.full(RIGHT.shape, 4)
    for side in (8, 16, 32):
        errors = squares(bma.estimate(LEFT, RIGHT, Search("bma", side, precision=1), None))
        means = errors.reshape(64 // side, side, -1, side).mean(axis=(1, 3))
        sides[np.kron(means <= 40, np.ones((side, side), bool))] = side
    found = miibsc.estimate(LEFT, RIGHT, Search("miibsc", threshold=40), None)
    assert len(np.unique(sides)) > 2
    assert np.array_equal(found.blocks[found.labels(), 2], sides)
