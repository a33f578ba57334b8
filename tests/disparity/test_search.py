import tracemalloc

import numpy as np
import pytest
from scipy import ndimage
from synthetic import layered_pair, planes, psnr, shifted_pair, texture

import stereocodec
from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.threads import use_threads

EFFORTS = ("fast", "normal", "best")


def find(left, right, effort="normal", step=1 / 32, bit_depth=8, **options):
    return find_map(planes(left), planes(right), bit_depth, Search(**options), step, effort)


def size(disparity):
    return sum(map(len, encode_map(disparity).values()))


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(("dy", "dx"), [(0, 5.25), (8, -40), (-3.5, 60)])
def test_offsets_are_found_without_a_range(dy, dx, effort):
    scene = shifted_pair(160, 320, dx, dy)
    field = find(scene.left, scene.right, effort).field()[16:-16, 64:-64]
    assert (np.abs(field - (dy, dx)).max(axis=2) <= 0.25).mean() > 0.95


def test_blocks_follow_an_outline():
    scene = layered_pair(128, 192, far=2, near=9, noise=1)
    found = find(scene.left, scene.right)
    assert (found.dense() == scene.dx).mean() > 0.9
    assert len(found.blocks) < 60


def test_rotation_and_exposure_do_not_mislead():
    left = texture(200, 300)
    turned = ndimage.rotate(np.roll(left, -12, axis=1), 1.5, reshape=False, mode="nearest")
    found = find(left, (0.5 * turned + 20).astype(np.uint8))
    inner = np.s_[:, 10:-10, 20:-20]
    assert psnr(compensate(planes(left), found)[inner], planes(turned)[inner]) > 36


def test_identical_views_cost_next_to_nothing():
    view = texture(150, 200)
    assert size(find(view, view)) <= 1


def test_coarser_step_gives_a_smaller_map():
    scene = layered_pair(128, 192, noise=2)
    fine, coarse = (size(find(scene.left, scene.right, step=step)) for step in (1 / 64, 1 / 2))
    assert coarse < fine


def test_given_range_and_precision_are_obeyed():
    scene = shifted_pair(64, 128, 9.5)
    found = find(scene.left, scene.right, range=(-2, 4), precision=1)
    assert found.precision == 1
    assert -2 <= found.dense().min() <= found.dense().max() <= 4


def test_map_does_not_depend_on_the_threads():
    scene, maps = layered_pair(400, 100, channels=1, noise=2), []
    for count in (1, 3):
        with use_threads(count):
            maps.append(find(scene.left, scene.right))
    assert maps[0] == maps[1]


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (70, 3), (65, 129)])
def test_any_size_of_noise_is_covered(shape, effort):
    left, right = np.random.default_rng(0).integers(0, 1 << 16, (2, *shape))
    labels = find(left, right, effort, step=0.0, bit_depth=16).labels()
    assert labels.shape == shape
    assert labels.min() == 0


def test_finished_map_must_fit_the_views():
    view = texture(8, 8)
    with pytest.raises(stereocodec.StereoCodecError, match="9×8"):
        stereocodec.encode(view, view, disparity=DisparityMap.zero(8, 9))


def test_estimate_disparity_takes_the_options_of_a_method():
    scene = shifted_pair(36, 60, 3)
    found = stereocodec.estimate_disparity(scene.left, scene.right, "r", block=6)
    assert len(found.blocks) == 60
    assert np.median(found.dense()) == 3


def test_noise_is_not_chased():
    grain = np.random.default_rng(0).normal(0, 11, (2, 192, 256))
    left, right = (128 + ndimage.gaussian_filter(grain, (0, 0.8, 0.8))).astype(np.uint8)
    assert len(find(left, right, step=1 / 16).blocks) < 40


def test_colour_alone_can_lead_the_search():
    red = shifted_pair(64, 128, 0.5, channels=1)
    left, right = (
        np.dstack([view, np.full_like(view, 99), 255 - view]) for view in (red.left, red.right)
    )
    assert np.median(find(left, right).dense()) == 0.5


def test_no_copy_of_a_whole_view_is_made():
    view = np.tile(texture(128, 128), (20, 20, 1))
    find(view[:200, :200], view[:200, :200], "fast")  # compiling would count too
    with use_threads(1):
        tracemalloc.start()
        find_map(*[view.transpose(2, 0, 1)] * 2, 8, Search(range=(0, 8)), 1 / 32, "fast")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < view.nbytes
