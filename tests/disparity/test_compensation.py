from dataclasses import replace

import numpy as np
import pytest
from random_maps import random_map

from stereocodec.disparity.compensation import H264_FILTERS, RAMP, SHARP_FILTERS, compensate
from stereocodec.disparity.map import DisparityMap
from stereocodec.runtime.threads import use_threads


def plain_compensate(planes, disparity):
    filters, ramp = (SHARP_FILTERS, RAMP) if disparity.overlap else (H264_FILTERS, [])

    def displaced(values, eighths, axis):
        places = np.arange(values.shape[axis]) + (eighths >> 3) - 3
        taps = enumerate(filters[eighths & 7])
        return (sum(tap * values.take(places + k, axis, mode="clip") for k, tap in taps) + 64) >> 7

    def rise(edge, length):
        if edge in (0, length):
            return np.full(length, 0 if edge else 64)
        return np.take([0, *ramp, 64], np.arange(length) - edge + len(ramp) // 2 + 1, mode="clip")

    total, wide = 2048, planes.astype(np.int64)
    for (top, left, height, width), (dy, dx) in zip(
        disparity.blocks, disparity.vectors, strict=True
    ):
        down = rise(top, disparity.height) - rise(top + height, disparity.height)
        across = rise(left, disparity.width) - rise(left + width, disparity.width)
        total += np.outer(down, across) * displaced(displaced(wide, dx, 2), dy, 1)
    return total >> 12


def extreme_planes(disparity):
    shape = 2, disparity.height, disparity.width
    return np.random.default_rng(0).choice([-(1 << 22), 1 << 22], shape).astype(np.int32)


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_compensation_equals_its_plain_version_at_the_extremes(seed, overlap):
    disparity = random_map(seed, overlap, reach=100 if seed == 5 else 9)
    planes = extreme_planes(disparity)
    assert np.array_equal(compensate(planes, disparity), plain_compensate(planes, disparity))


@pytest.mark.parametrize("threads", [1, 3])
def test_large_blocks_have_no_seams(threads):
    vectors = [(3, 5), (0, -18), (-9, 8), (2, 2)]
    disparity = DisparityMap.from_grid(200, 600, (150, 400), vectors, 8, overlap=True)
    planes = extreme_planes(disparity)
    with use_threads(threads):
        assert np.array_equal(compensate(planes, disparity), plain_compensate(planes, disparity))


def test_one_vector_predicts_alike_however_the_picture_is_cut():
    cut = random_map(1, overlap=True)
    cut = replace(cut, vectors=np.tile([8, 24], (len(cut.blocks), 1)))
    planes = extreme_planes(cut)
    assert np.array_equal(compensate(planes, cut)[:, :-1, :-3], planes[:, 1:, 3:])


def test_half_sample_is_that_of_h264():
    row = np.random.default_rng(0).integers(0, 256, 40).astype(np.int32)
    half = compensate(row[None, None], DisparityMap.from_grid(1, 40, 40, (0, 4), precision=2))
    assert np.array_equal(
        half[0, 0, 2:-3], (np.convolve(row, [1, -5, 20, 20, -5, 1], "valid") + 16) >> 5
    )
