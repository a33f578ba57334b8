import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import wavelets

from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7, LE_GALL_5_3

sizes = st.integers(1, 40)


def noise(height, width, bits):
    half = 1 << (bits - 1)
    return np.random.default_rng([height, width]).integers(-half, half, (height, width), np.int32)


def subbands(pyramid):
    return [pyramid.low, *(band for level in pyramid.details for band in level)]


@settings(deadline=None, derandomize=True)
@given(sizes, sizes, st.integers(0, 6))
def test_5_3_is_reversible(height, width, levels):
    plane = noise(height, width, 17)
    pyramid = wavelet.analyse(plane, LE_GALL_5_3, levels)
    assert np.array_equal(wavelet.synthesise(pyramid, LE_GALL_5_3), plane)


@settings(deadline=None, derandomize=True)
@given(sizes, sizes, st.integers(0, 6))
def test_9_7_returns_within_a_thousandth_of_the_range(height, width, levels):
    plane = noise(height, width, 20)
    back = wavelet.synthesise(wavelet.analyse(plane, CDF_9_7, levels), CDF_9_7)
    assert np.abs(back - plane).max() < 2**20 / 1000


@settings(deadline=None, derandomize=True)
@given(sizes, sizes, st.integers(0, 6))
def test_empty_pyramid_has_the_shapes_of_a_real_one(height, width, levels):
    real = wavelet.analyse(noise(height, width, 8), LE_GALL_5_3, levels)
    empty = wavelet.empty_pyramid(height, width, levels)
    assert [band.shape for band in subbands(empty)] == [band.shape for band in subbands(real)]


@pytest.mark.parametrize("length", [32, 33])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    ("ours", "name", "delay", "gains"),
    [(CDF_9_7, "bior4.4", 2, (1, -1)), (LE_GALL_5_3, "bior2.2", 1, (2**-0.5, -(2**0.5)))],
)
def test_lifting_agrees_with_pywavelets(ours, name, delay, gains, axis, length):
    plane = noise(length, length, 20)
    theirs = pywt.dwt(plane.astype(float), name, mode="reflect", axis=axis)
    for half, expected, gain in zip(wavelet.split(plane, ours, axis), theirs, gains, strict=True):
        expected = expected.take(delay + np.arange(half.shape[axis]), axis) * gain
        assert np.abs(half - expected).max() < 2**20 / 10_000


def test_lifting_is_exact_where_a_sum_of_neighbours_exceeds_32_bits():
    ours, plain = CDF_9_7, wavelets.WAVELET_9_7
    plane = noise(1, 150, 20) + np.int32(2**28 + 2**27) * np.resize(np.int32([1, -1]), 150)
    low, high = wavelet.split(plane, ours, axis=1)
    assert (low[0].tolist(), high[0].tolist()) == wavelets.split(plane[0].tolist(), plain)
    merged = wavelets.merge(low[0].tolist(), high[0].tolist(), plain)
    assert wavelet.merge(low, high, ours, axis=1)[0].tolist() == merged
