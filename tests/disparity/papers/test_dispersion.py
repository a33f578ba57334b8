import numpy as np
import pytest
from synthetic import shifted_pair, texture

from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import dispersion


def test_measures_are_those_of_equations_2_to_4():
    view = texture(20, 30, channels=1)
    blocks = np.array([(0, 0, 20, 30), (3, 4, 5, 7), (10, 2, 8, 8), (19, 29, 1, 1)], np.int32)
    parts = [view[y : y + height, x : x + width].astype(float) for y, x, height, width in blocks]
    expected = [(p.var(), p.std() / p.mean(), np.abs(p - np.median(p)).mean()) for p in parts]
    assert pytest.approx(np.array(expected)) == dispersion.measures(view, blocks).T


@pytest.mark.parametrize("level", [0, 128])
def test_a_flat_view_keeps_sixteen_blocks_even_with_specks(level):
    view = np.full((128, 128), level, np.int32)
    view[2::5, 2::7] = 255
    assert len(dispersion.partition(view, 4, 0.055)[1]) == 16


def test_only_detail_in_the_predicted_view_divides_blocks():
    left, right = texture(128, 128, channels=1).astype(np.int32), np.full((128, 128), 100, np.int32)
    right[:64, :64] = left[:64, :64]
    blocks = dispersion.estimate(left, right, Search("dispersion"), None).blocks
    detailed = (blocks[:, :2] < 64).all(axis=1)
    assert blocks[detailed, 2].min() == 8
    assert (blocks[~detailed, 2] == 32).all()


def test_the_search_is_vertical_too():
    left, right = (view.astype(np.int32) for view in shifted_pair(dx=-6, dy=5, channels=1)[:2])
    found = dispersion.estimate(left, right, Search("dispersion"), None)
    assert np.median(found.field(), axis=(0, 1)).tolist() == [5, -6]
