import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from synthetic import psnr, texture

import stereocodec
from sicfile.extras import Extra
from stereocodec import Metadata, StereoPair
from stereocodec.schemes import load_scheme

EXACT = {"lossless": True, "scheme": "independent"}


def shrunk(view, width, height):
    planes = np.moveaxis(np.atleast_3d(view), 2, 0).astype(np.float32)
    small = np.dstack([Image.fromarray(plane).resize((width, height)) for plane in planes])
    return small.reshape(height, width, *view.shape[2:])


@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 8), (1, 12), (2, 16), (3, 8), (4, 8)])
def test_preview_is_the_left_view_in_its_own_kind(channels, bit_depth):
    left, right = (texture(30, 45, channels, bit_depth, seed) for seed in (1, 2))
    small = stereocodec.preview(stereocodec.encode(left, right, bit_depth=bit_depth, **EXACT), 15)
    assert (small.shape, small.dtype) == ((10, 15, *left.shape[2:]), left.dtype)
    assert np.abs(small - shrunk(left, 15, 10)).max() <= 0.51


def test_grey_that_came_as_rgb_stays_rgb():
    view = np.dstack([texture(30, 45, 1)] * 3)
    assert np.array_equal(stereocodec.preview(stereocodec.encode(view, view, **EXACT), 45), view)


@pytest.mark.parametrize(
    ("shape", "size", "expected"), [((40, 1), 8, (8, 1)), ((1, 1), 3, (3, 3)), ((4, 6), 9, (6, 9))]
)
def test_longer_side_is_the_size(shape, size, expected):
    view = np.full(shape, 77, np.uint8)
    small = stereocodec.preview(stereocodec.encode(view, view, **EXACT), size)
    assert np.array_equal(small, np.full(expected, 77))


def test_view_that_is_marked_as_turned_comes_upright():
    pair = StereoPair(files.LEFT, files.RIGHT, 8, Metadata(files.exif(orientation=6)))
    small = stereocodec.preview(stereocodec.encode(pair, **EXACT), 32)
    assert np.array_equal(small, np.rot90(files.LEFT, -1))


@pytest.mark.parametrize("target", [{"quality": 90}, {"lossless": True}])
def test_coarse_levels_give_the_view_in_its_place(target):
    rows, columns = np.mgrid[:75, :101]
    waves = [np.sin(columns / 7), np.sin(rows / 7), np.sin((rows + columns) / 11)]
    view = (128 + 90 * np.dstack(waves)).astype(np.uint8)
    small = stereocodec.preview(stereocodec.encode(view, view, **target), 24)
    assert psnr([small], [shrunk(view, 24, 18)]) > 36


@pytest.mark.parametrize("size", [0, -1, 2.5, "9", None, True, 10**6])
def test_impossible_size_is_refused(size):
    with pytest.raises(stereocodec.StereoCodecError, match=r"size|limit"):
        stereocodec.preview(stereocodec.encode(files.LEFT, files.RIGHT, **EXACT), size)


def test_damaged_and_oversized_files_are_refused():
    data = stereocodec.encode(files.LEFT, files.RIGHT, **EXACT)
    with pytest.raises(stereocodec.DamagedFileError):
        stereocodec.preview(data[:-9])
    with pytest.raises(stereocodec.LimitExceededError):
        stereocodec.preview(data, 4, max_pixels=100)


def test_skipped_levels_are_put_back_into_a_coarse_preview(monkeypatch):
    view = texture(64, 96, 1).astype(np.uint16) * 257
    data = stereocodec.encode(view, view, lossless=True, effort="fast")
    monkeypatch.delattr(load_scheme("predictive"), "PairCoder")
    assert psnr([stereocodec.preview(data, 24)], [shrunk(view, 24, 16)], 16) > 28


def test_premultiplied_colours_are_divided_as_decode_does():
    view = np.full((8, 8, 4), (10, 20, 30, 51), np.uint8)
    stated = Metadata(extras={Extra.PREMULTIPLIED: b"\1"})
    data = stereocodec.encode(StereoPair(view, view, 8, stated, stated), **EXACT)
    assert stereocodec.preview(data, 1).tolist() == [[[50, 100, 150, 51]]]


def test_cameras_thumbnail_stands_in_for_an_original_only_where_it_is_large_enough(tmp_path):
    block = files.exif_with_thumbnail(np.full((12, 16), 200, np.uint8))
    (tmp_path / "a.mpo").write_bytes(files.mpo(options=[{"exif": block}, {}]))
    data = stereocodec.encode_file(tmp_path / "a.mpo", lossless=True, effort="fast")
    assert np.array_equal(stereocodec.preview(data, 16), np.full((12, 16, 3), 200))
    assert psnr([stereocodec.preview(data, 20)], [shrunk(files.LEFT, 20, 15)]) > 36
