import numpy as np
import pytest

from stereocodec.transform import xyb


def colours(channels, bit_depth):
    samples = np.random.default_rng(0).integers(
        2**bit_depth, size=(channels, 40, 50), dtype=np.int32
    )
    samples[:, :10] = (samples[:, :10] & 1) * (2**bit_depth - 1)  # the corners of the cube
    return samples


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 1), (1, 16), (3, 8), (3, 12)])
def test_samples_come_back(channels, bit_depth, linear):
    samples = colours(channels, bit_depth)
    planes = xyb.to_xyb(samples, bit_depth, linear)
    assert np.abs(planes).max() < 2**20
    # A dark primary beside bright ones is a small difference of large values.
    most = 2**bit_depth // 1024 if channels == 3 else 0
    assert np.abs(xyb.from_xyb(planes, bit_depth, linear) - samples).max() <= most


def test_channels_are_those_of_jpeg_xl():
    samples = colours(3, 8)
    light = np.where(samples > 10, ((samples / 255 + 0.055) / 1.055) ** 2.4, samples / 255 / 12.92)
    mix = [[0.3, 0.622, 0.078], [0.23, 0.692, 0.078], [0.24342269, 0.20476744, 0.55180987]]
    long, medium, short = np.cbrt(np.tensordot(mix, light, 1) + 0.00379307)
    expected = [long + medium - xyb.MIDDLE / 2**20, 8 * (long - medium), 2 * short - long - medium]
    assert np.abs(xyb.to_xyb(samples, 8, False) / 2**20 - expected).max() < 1e-4


def test_grey_has_no_colour_and_any_planes_give_valid_samples():
    grey = colours(1, 8)
    assert np.abs(xyb.to_xyb(grey.repeat(3, axis=0), 8, False)[1:]).max() <= 1
    planes = np.random.default_rng(1).integers(-(2**22), 2**22, (3, 30, 30), np.int32)
    samples = xyb.from_xyb(planes, 16, False)
    assert (samples.min(), samples.max()) == (0, 65535)
