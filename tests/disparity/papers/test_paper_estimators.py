"""What the seven block-matching estimators of the papers have in common."""

from functools import cache
from importlib import import_module

import numpy as np
import pytest
from synthetic import layered_pair, psnr, shifted_pair

import stereocodec
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.threads import use_threads

pytestmark = pytest.mark.parametrize(
    "method", ["bma", "r", "mma", "jdblmo", "miibsc", "dispersion", "bde"]
)

LEFT, RIGHT = shifted_pair(64, 128, dx=6, channels=1)[:2]


@cache
def size_without_a_map(scheme):
    return len(stereocodec.encode(LEFT, RIGHT, scheme=scheme, disparity=DisparityMap.zero(64, 128)))


def estimate(method, scene, step=None, **options):
    left, right = scene.left.astype(np.int32), scene.right.astype(np.int32)
    module = import_module(f"stereocodec.disparity.papers.{method}")
    return module.estimate(left, right, Search(method, **options), step)


def test_two_surfaces_are_found(method):
    scene = layered_pair(128, 192, channels=1)
    found = estimate(method, scene)
    assert np.mean(found.dense() == scene.dx) > 0.85
    assert not found.overlap


@pytest.mark.parametrize(("precision", "dx"), [(1, -3), (2, 2.5), (4, 1.75), (8, -4.375)])
def test_fractions_of_a_pixel_are_found(method, precision, dx):
    found = estimate(method, shifted_pair(dx=dx, channels=1), precision=precision)
    assert found.precision == precision
    assert np.median(found.dense()) == dx


def test_the_range_is_obeyed(method):
    found = estimate(method, shifted_pair(dx=9, channels=1), range=(-2, 3), step=1 / 32)
    assert -2 <= found.dense().min() <= found.dense().max() <= 3


def test_for_a_file_the_range_and_the_vertical_offset_are_found(method):
    found = estimate(method, shifted_pair(160, 320, dx=45, dy=-4, channels=1), step=1 / 32)
    assert np.median(found.field(), axis=(0, 1)).tolist() == [-4, 45]
    assert found.overlap


@pytest.mark.parametrize("size", [(1, 1), (1, 40), (37, 2), (33, 35)])
@pytest.mark.parametrize("block", [None, 4, 20, 1000])
def test_any_picture_and_block_size_goes_through_a_file(method, size, block):
    scene = shifted_pair(*size, channels=1, noise=8)
    found = estimate(method, scene, block=block)
    data = stereocodec.encode(scene.left, scene.right, scheme="residual", disparity=found)
    assert stereocodec.decode(data).disparity == found


@pytest.mark.parametrize("scheme", ["residual", "vls", "predictive"])
def test_every_scheme_gains_from_the_map(method, scheme):
    data = stereocodec.encode(LEFT, RIGHT, scheme=scheme, disparity=method)
    assert len(data) < 0.85 * size_without_a_map(scheme)
    assert psnr(RIGHT, stereocodec.decode(data).right) > 36


def test_threads_do_not_change_the_map(method):
    scene = layered_pair(96, 160, channels=1, noise=4)
    with use_threads(1):
        alone = estimate(method, scene)
    with use_threads(3):
        assert estimate(method, scene) == alone


def test_an_option_that_the_method_lacks_gets_a_warning(method):
    lacking = "lagrangian" if method in ("bma", "miibsc", "dispersion") else "threshold"
    with pytest.warns(stereocodec.StereoCodecWarning, match=f"{method} has no"):
        estimate(method, shifted_pair(channels=1), **{lacking: 5})
