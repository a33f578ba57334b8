import numpy as np
import pytest
from synthetic import shifted_pair, texture

import stereocodec
from sicfile import container
from stereocodec import DisparityMap
from stereocodec.pipeline.options import EFFORTS
from stereocodec.schemes.base import Picture
from stereocodec.schemes.predictive.tuning import Tuning

WALL = DisparityMap.from_dense(np.full((96, 192), 16.0))


def encode(*views, **options):
    return stereocodec.encode(*views, **{"tune": "depth", "effort": "fast"} | options)


def faint_texture(random, height, width):
    """Its grain is three pixels wide. The tuning gives up faint texture of single pixels."""
    noise = random.normal(0, 2, (height + 2, width + 2))
    return 120 + np.lib.stride_tricks.sliding_window_view(noise, (3, 3)).sum(axis=(2, 3))


def wall_and_obstacle(channels=1, bit_depth=8):
    """The wall's disparity is 16. A faint square at 24 fills one block of the right view."""
    random = np.random.default_rng(0)
    wall, square = (faint_texture(random, side, 2 * side + 16) for side in (96, 16))
    left, right = wall[:, :192].copy(), wall[:, 16:].copy()
    left[32:48, 88:104] = right[32:48, 64:80] = square[:, :16]
    scale, dtype = 2 ** (bit_depth - 8), np.uint8 if bit_depth == 8 else np.uint16
    views = [np.dstack([view, view + 9, view - 9])[..., :channels] for view in (left, right)]
    return [np.rint(scale * view).astype(dtype) for view in views]


def emphasised_blocks(data):
    contents = container.unpack(data)
    return Tuning.read(contents.sections, Picture.of(contents.header)).depth_steps.blocks


@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 8), (3, 8), (3, 16)])
def test_what_the_map_misses_is_emphasised_in_both_views(channels, bit_depth):
    left, right = emphasised_blocks(encode(*wall_and_obstacle(channels, bit_depth), disparity=WALL))
    # The last column of the right view is beyond the left one.
    assert np.argwhere(right[:, :-1]).tolist() == [[2, 4], [2, 5]]
    assert np.argwhere(left).tolist() == [[2, 5], [2, 6]]


@pytest.mark.parametrize("effort", EFFORTS)
def test_a_missed_obstacle_is_kept_better_than_by_psnr_in_as_many_bytes(effort):
    left, right = wall_and_obstacle()

    def mismatch(data):
        pair = stereocodec.decode(data)
        return np.var(pair.left[32:48, 88:104].astype(int) - pair.right[32:48, 64:80])

    data = encode(left, right, quality=65, disparity=WALL, effort=effort)
    summary = stereocodec.info(data)
    plain = encode(left, right, bpp=summary["bpp"], disparity=WALL, effort=effort, tune="psnr")
    assert summary["tune"] == "depth"
    assert mismatch(data) < 0.7 * mismatch(plain)


def test_vertical_edges_get_more_bytes_than_horizontal_ones():
    stripes = np.repeat(texture(1, 96, channels=1), 96, axis=0)
    across, down = (len(encode(view, view)) for view in (stripes, stripes.T.copy()))
    assert across > down


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (35, 2), (17, 33)])
def test_any_size_works(shape):
    views = shifted_pair(*shape, channels=1)[:2]
    decoded = stereocodec.decode(encode(*views, quality=100))
    assert np.abs(decoded.right - views[1].astype(int)).mean() < 5


def test_each_tile_takes_its_own_blocks():
    views = [np.tile(view, (2, 1, 1)) for view in wall_and_obstacle()]
    wall = DisparityMap.from_dense(np.full((192, 192), 16.0))
    data = encode(*views, quality=65, disparity=wall, tile=128)
    errors = np.square(stereocodec.decode(data).left - views[0].astype(int))
    below, beside = errors[128:144, 80:112].mean(), errors[128:144, 16:48].mean()
    assert below == pytest.approx(errors[32:48, 80:112].mean(), rel=0.4)
    assert below < 0.7 * beside
    part = stereocodec.decode_view(data, "right", region=(130, 60, 10, 30))
    assert np.array_equal(part, stereocodec.decode(data).right[130:140, 60:90])
