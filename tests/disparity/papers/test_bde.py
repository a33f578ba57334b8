import numpy as np
import pytest
from synthetic import layered_pair, texture

from sicfile.errors import StereoCodecError
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import bde, bma


def test_each_shape_of_h264_is_found_where_the_scene_has_it():
    left = texture(16, 128, channels=1).astype(np.int32)
    dx = np.full(left.shape, 2)
    dx[8:, 16:32] = 9
    dx[:, 40:48] = 9
    dx[4:8, 48:56] = dx[:8, 60:64] = dx[8:12, 48:52] = 9
    right = np.take_along_axis(left, (np.arange(128) + dx).clip(0, 127), axis=1)
    found = bde.estimate(left, right, Search("bde", lagrangian=1), None)
    assert np.array_equal(found.dense(), dx)
    shapes = found.blocks[found.labels(), 2:]
    places = (0, 0), (0, 16), (0, 32), (0, 48), (0, 56), (8, 48), (8, 56)
    expected = [[16, 16], [8, 16], [16, 8], [4, 8], [8, 4], [4, 4], [8, 8]]
    assert [shapes[place].tolist() for place in places] == expected


def test_without_lambda_it_predicts_as_well_as_its_smallest_blocks():
    left, right = (view.astype(np.int32) for view in layered_pair(37, 53, channels=1, noise=3)[:2])
    maps = (
        bde.estimate(left, right, Search("bde", lagrangian=0), None),
        bma.estimate(left, right, Search("bma", block=4), None),
    )
    ours, plain = (np.sum((compensate(left[None], found)[0] - right) ** 2) for found in maps)
    assert ours == plain


def test_a_flat_area_takes_the_disparity_of_its_neighbours():
    left = texture(32, 96, channels=1).astype(np.int32)
    left[:, 40:] = 90
    found = bde.estimate(left, np.roll(left, -5, axis=1), Search("bde"), None)
    assert (found.dense()[:, :80] == 5).all()


@pytest.mark.parametrize(
    ("place", "shape", "expected"),
    [
        ((0, 0), (4, 4), 99),  # no neighbour: no disparity
        ((0, 4), (4, 4), 3),  # one neighbour
        ((4, 0), (4, 4), 40),  # the median of 99 for the absent one, 36 and 40
        ((4, 4), (4, 4), 44),  # of 51, 40 and 44
        ((4, 8), (4, 4), 44),  # of 55, 44 and, at the edge, 43 from above to the left
        ((4, 4), (2, 4), 40),
        ((6, 4), (2, 4), 75),
        ((4, 4), (4, 2), 51),
        ((4, 6), (4, 2), 44),
    ],
)
def test_vectors_are_predicted_as_in_h264(place, shape, expected):
    field = np.arange(3 * 8 * 12).reshape(3, 8, 12)
    assert bde.predict(field, *place, *shape, 99) == expected


def test_a_macroblock_that_cannot_be_quartered_twice_is_refused():
    view = np.zeros((8, 8), np.int32)
    with pytest.raises(StereoCodecError, match="multiple of 4"):
        bde.estimate(view, view, Search("bde", block=6), None)
