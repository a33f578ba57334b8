import numpy as np
import pytest

from stereocodec.transform import colour


@pytest.mark.parametrize("bit_depth", [1, 8, 12, 16])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    ("forward", "inverse"),
    [
        (colour.to_working, colour.from_working),
        (colour.to_reversible, colour.from_reversible),
        (colour.to_differences, colour.from_differences),
    ],
)
def test_samples_come_back(forward, inverse, channels, bit_depth):
    samples = np.random.default_rng(0).integers(0, 1 << bit_depth, (channels, 30, 41), np.int32)
    assert np.array_equal(inverse(forward(samples, bit_depth), bit_depth), samples)


def test_working_channels_keep_squared_error():
    first, second = np.random.default_rng(1).integers(0, 256, (2, 3, 20, 20), np.int32)
    difference = (colour.to_working(first, 8) - colour.to_working(second, 8)) / 2**12
    assert np.sum(difference**2) == pytest.approx(np.sum((first - second) ** 2), rel=1e-4)


def test_values_beyond_the_range_are_clipped():
    planes = np.array([[[-(2**24), 2**24]]], np.int32)
    assert colour.from_working(planes, 8).tolist() == [[[0, 255]]]
    assert colour.from_reversible(planes, 8).tolist() == [[[0, 255]]]
