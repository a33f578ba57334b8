import math

import numpy as np
import pytest

from stereocodec.distortion import mean_squared_error, psnr


def test_error_of_unsigned_samples_does_not_wrap():
    assert mean_squared_error(np.uint8([[0, 255]]), np.uint8([[255, 255]])) == 255**2 / 2


def test_psnr_takes_its_peak_from_the_bit_depth():
    assert psnr(1) == pytest.approx(48.1308, abs=1e-4)
    assert psnr(4095**2 / 1000, 12) == pytest.approx(30)
    assert psnr(0) == math.inf
