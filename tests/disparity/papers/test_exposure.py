import numpy as np
import pytest
from synthetic import shifted_pair

from stereocodec.disparity.papers.defaults import rough_match
from stereocodec.disparity.papers.exposure import match_exposure


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.7, 10), (1, -20)])
def test_a_gain_and_an_offset_are_carried_over_to_the_left_view(gain, offset):
    scene = shifted_pair(96, 192, dx=12, channels=1)
    left, right = scene.left.astype(np.int32), np.int32(np.rint(gain * 1.0 * scene.right + offset))
    matched = match_exposure(left, right, rough_match(left, right, None))
    assert np.abs(matched - (gain * left + offset)).mean() < 1.5
