import numpy as np
import pytest

from stereocodec.transform import vector_lifting, wavelet
from stereocodec.transform.gains import subband_gains


def noise(shape, seed):
    return np.random.default_rng(seed).integers(-(2**16), 2**16, shape).astype(np.int32)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (33, 50)])
@pytest.mark.parametrize("levels", [0, 2, 5])
def test_synthesis_is_exact(shape, levels):
    plane, reference = noise(shape, 0), noise(shape, 1)
    pyramid, weights = vector_lifting.analyse(plane, reference, levels)
    np.testing.assert_array_equal(vector_lifting.synthesise(pyramid, reference, weights), plane)


def test_least_squares_find_a_gain_between_the_views():
    reference = noise((64, 64), 0)
    pyramid, _ = vector_lifting.analyse(reference * 3 // 4, reference, 3)
    assert max(np.abs(band).max() for level in pyramid.details for band in level) < 16


def test_gains_are_the_norms_of_our_own_synthesis():
    for index, gain in enumerate(subband_gains(3)):
        pyramid = wavelet.empty_pyramid(128, 128, 3)
        band = [pyramid.low, *(band for level in pyramid.details[::-1] for band in level)][index]
        band[8, 8] = 1 << 20
        plane = wavelet.synthesise(pyramid, wavelet.LE_GALL_5_3)
        assert np.linalg.norm(plane) / (1 << 20) == pytest.approx(gain, rel=1e-3)
