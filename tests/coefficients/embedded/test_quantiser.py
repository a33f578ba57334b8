import numpy as np
from scipy.ndimage import convolve

from stereocodec.coefficients.embedded.quantiser import EXACT, dequantise, quantise


def test_dead_zone_narrows_with_the_neighbours():
    band = np.random.default_rng(0).laplace(0, 400, (40, 50)).astype(np.int32)
    size = np.abs(band) / 1024
    plain = (size + 0.45).astype(int)
    company = convolve(plain, np.ones((3, 3), int), mode="constant") - plain
    expected = np.sign(band) * plain * (size >= 0.85 - 0.06 * company)
    np.testing.assert_array_equal(quantise(band, 1024 * EXACT), expected)


def test_steps_have_fractions():
    assert dequantise(np.array([[100, -100, 0]], np.int32), 640).tolist() == [[250, -250, 0]]
