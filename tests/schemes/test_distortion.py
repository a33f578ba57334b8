import math
import tracemalloc

import numpy as np
import pytest

from stereocodec.schemes.distortion import mean_squared_error, psnr


def test_error_of_unsigned_samples_does_not_wrap():
    assert mean_squared_error(np.uint8([[0, 255]]), np.uint8([[255, 255]])) == 255**2 / 2


def test_psnr_takes_its_peak_from_the_bit_depth():
    assert psnr(1) == pytest.approx(48.1308, abs=1e-4)
    assert psnr(4095**2 / 1000, 12) == pytest.approx(30)
    assert psnr(0) == math.inf


def test_a_large_error_in_arrays_of_any_order_is_exact_and_takes_little_memory():
    original = np.zeros((3, 600, 500), np.int32)
    decoded = np.full((600, 500, 4), 65535, np.uint16).transpose(2, 0, 1)[:3]
    tracemalloc.start()
    try:
        assert mean_squared_error(original, decoded) == 65535**2
        assert tracemalloc.get_traced_memory()[1] < original.size
    finally:
        tracemalloc.stop()
