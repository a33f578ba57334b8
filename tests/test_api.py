import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from forgery import damaged, with_header, with_sections
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from synthetic import layered_pair, psnr, shifted_pair

import stereocodec
from stereocodec import (
    DamagedFileError,
    LimitExceededError,
    StereoCodecError,
    StereoPair,
    UnusablePictureError,
)
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.options import Options
from stereocodec.schemes import SAMPLE_SCHEMES

LEFT, RIGHT, TRUE_DISPARITY, _ = layered_pair(48, 64)


@cache
def default_file():
    return stereocodec.encode(LEFT, RIGHT)


@st.composite
def pairs(draw):
    """Any shape, type and depth, with a scene, noise, or the extreme values alone."""
    height, width, channels = draw(st.tuples(*(st.integers(1, most) for most in (36, 36, 4))))
    depth = draw(st.sampled_from([8, 8, 16, 12, 1, 5]))
    shape = (2, height, width, channels)
    generator = np.random.default_rng(draw(st.integers(0, 9)))
    views = [
        np.reshape(shifted_pair(height, width, channels=channels, bit_depth=depth)[:2], shape),
        generator.integers(0, 2**depth, shape),
        generator.integers(0, 2, shape) * (2**depth - 1),
    ][draw(st.integers(0, 2))]
    views = views.astype(np.uint16 if depth > 8 or draw(st.booleans()) else np.uint8)
    return StereoPair(*(views[..., 0] if channels == 1 and draw(st.booleans()) else views), depth)


def colour(pair):
    views = np.stack([np.atleast_3d(pair.left), np.atleast_3d(pair.right)])
    return views[..., : 1 if views.shape[3] < 3 else 3]


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@settings(max_examples=25)
@given(pairs())
def test_lossless_returns_every_sample(scheme, pair):
    back = stereocodec.decode(stereocodec.encode(pair, lossless=True, scheme=scheme))
    np.testing.assert_array_equal(back.left, pair.left, strict=True)
    np.testing.assert_array_equal(back.right, pair.right, strict=True)
    assert back.bit_depth == pair.bit_depth


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@settings(max_examples=25)
@given(pairs(), st.integers(0, 100))
def test_lossy_returns_the_type_the_alpha_and_the_reported_psnr(scheme, pair, quality):
    result = Encoder(pair, Options(quality, scheme=scheme)).run()
    back = stereocodec.decode(result.data)
    for view, original in ((back.left, pair.left), (back.right, pair.right)):
        assert (view.shape, view.dtype) == (original.shape, original.dtype)
        assert view.max() < 2**pair.bit_depth
        if result.header.has_alpha:
            assert np.array_equal(view[..., -1], original[..., -1])
    assert result.psnr == pytest.approx(psnr(colour(pair), colour(back), pair.bit_depth))


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
def test_bytes_do_not_depend_on_threads(scheme):
    views = layered_pair(150, 200)[:2]
    assert len({stereocodec.encode(*views, scheme=scheme, threads=n) for n in (1, 2, 5)}) == 1


def test_equal_channels_cost_what_grey_costs():
    greys = LEFT[..., 0], RIGHT[..., 0]
    data = stereocodec.encode(*(np.dstack([grey] * 3) for grey in greys))
    grey_data = stereocodec.encode(*greys)
    assert len(data) == len(grey_data)
    expected = np.dstack([stereocodec.decode(grey_data).right] * 3)
    assert np.array_equal(stereocodec.decode(data).right, expected)


def test_one_coloured_pixel_is_not_taken_for_grey():
    left, right = np.zeros((2, 20, 20, 3), np.uint8)
    right[7, 9, 2] = 1
    back = stereocodec.decode(stereocodec.encode(left, right, lossless=True))
    assert np.array_equal(back.right, right)


def test_the_layout_of_an_array_does_not_matter_and_it_stays_untouched():
    left, right = (view.astype(np.uint16) * 257 for view in (LEFT, RIGHT))
    awkward = np.asfortranarray(left), right[::-1].astype(">u2")[::-1]
    for view in awkward:
        view.flags.writeable = False
    assert stereocodec.encode(*awkward) == stereocodec.encode(left, right)


@pytest.mark.parametrize(
    ("mode", "plain"), [("RGB", "RGB"), ("LA", "LA"), ("P", "RGB"), ("1", "L"), ("CMYK", "RGB")]
)
def test_pillow_images_are_accepted(mode, plain):
    images = [Image.fromarray(view).convert(mode) for view in (LEFT, RIGHT)]
    back = stereocodec.decode(stereocodec.encode(*images, lossless=True, scheme="independent"))
    assert np.array_equal(back.right, np.asarray(images[1].convert(plain)))


def test_a_users_map_goes_into_the_file():
    disparity = stereocodec.decode(
        stereocodec.encode(LEFT, RIGHT, disparity=TRUE_DISPARITY)
    ).disparity
    assert np.median(np.abs(disparity.dense() - TRUE_DISPARITY)) == 0
    assert (
        stereocodec.decode(stereocodec.encode(LEFT, RIGHT, disparity=disparity)).disparity
        == disparity
    )


def test_sections_sum_to_the_size():
    data = default_file()
    summary = stereocodec.info(bytearray(data))
    assert sum(section["bytes"] for section in summary["sections"]) == summary["bytes"] == len(data)
    assert {"block_lengths", "disparities"} < {section["name"] for section in summary["sections"]}
    assert summary["bpp"] == 8 * len(data) / (2 * 48 * 64)


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [
        (LEFT, RIGHT[1:], "64×48 and 64×47"),
        (LEFT, RIGHT[..., 0], "differ in shape"),
        (LEFT, RIGHT.astype(np.uint16), "uint8 and uint16"),
        (LEFT / 255, RIGHT / 255, "float64"),
        (LEFT.astype(np.int16), RIGHT, "int16"),
        (LEFT[:0], RIGHT[:0], "at least one pixel"),
        (LEFT[0, 0], RIGHT[0, 0], "shape"),
        (LEFT.transpose(2, 0, 1), RIGHT, "1 to 4 channels"),
        ("left.png", "right.png", "stereocodec.read"),
    ],
)
def test_unusable_views_are_refused(left, right, reason):
    with pytest.raises(UnusablePictureError, match=reason):
        stereocodec.encode(left, right)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"quality": 0, "bpp": 1}, "quality and bpp contradict"),
        ({"psnr": 40, "lossless": True}, "psnr and lossless contradict"),
        ({"quality": 101}, "0 to 100"),
        ({"quality": "high"}, "0 to 100"),
        ({"quality": float("nan")}, "0 to 100"),
        ({"bpp": 0}, "above 0"),
        ({"psnr": float("inf")}, "finite"),
        ({"scheme": "fractal"}, "unknown scheme"),
        ({"scheme": "jpeg"}, "lossless only"),
        ({"effort": "more"}, "unknown effort"),
        ({"disparity": "guess"}, "unknown disparity"),
        ({"disparity": np.zeros((5, 6))}, "6×5"),
        ({"disparity": TRUE_DISPARITY, "block": 8}, "takes no options of a search"),
        ({"disparity": "bma", "scheme": "independent"}, "uses no disparity"),
        ({"bit_depth": 9}, "from 1 to 8"),
        ({"bit_depth": 4}, "use 8 bits"),
        ({"threads": 0}, "threads"),
        ({"max_pixels": None}, "max_pixels"),
        ({"max_pixels": 3071}, "limit of 3,071 pixels"),
    ],
)
def test_bad_options_are_refused(options, reason):
    with pytest.raises(StereoCodecError, match=reason):
        stereocodec.encode(LEFT, RIGHT, **options)


@pytest.mark.parametrize("metadata", [None, {"exif": b""}, stereocodec.Metadata(xmp="<x/>")])
def test_metadata_of_another_type_is_refused(metadata):
    with pytest.raises(StereoCodecError, match="as bytes, in a Metadata"):
        stereocodec.encode(StereoPair(LEFT, RIGHT, right_metadata=metadata))


@pytest.mark.parametrize("views", [(LEFT,), (StereoPair(LEFT, RIGHT), RIGHT)])
def test_one_view_or_three_are_refused(views):
    with pytest.raises(StereoCodecError, match="two views or one StereoPair"):
        stereocodec.encode(*views)


@pytest.mark.parametrize("function", [stereocodec.decode, stereocodec.salvage, stereocodec.info])
def test_a_missing_file_is_named(function):
    with pytest.raises(StereoCodecError, match=r"pair\.sic: No such file"):
        function("pair.sic")


@pytest.mark.parametrize("function", [stereocodec.decode, stereocodec.salvage])
def test_a_file_that_claims_too_many_pixels_is_refused(function):
    data = default_file()
    with pytest.raises(LimitExceededError, match="--max-pixels"):
        function(with_header(data, width=10_001, height=10_000))
    with pytest.raises(LimitExceededError):
        function(data, max_pixels=48 * 64 - 1)
    assert function(data, max_pixels=48 * 64).left.shape == LEFT.shape


def test_a_single_row_cannot_claim_the_whole_limit():
    data = with_header(default_file(), width=100_000_000, height=1)
    with pytest.raises(LimitExceededError, match="1,562,500 pixels on a side"):
        stereocodec.decode(data)


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
def test_an_unknown_skippable_section_changes_nothing(scheme):
    data = stereocodec.encode(LEFT, RIGHT, scheme=scheme)
    extended = stereocodec.decode(with_sections(data, unknown_200=b"from a later release"))
    assert np.array_equal(extended.right, stereocodec.decode(data).right)


@pytest.mark.parametrize("scheme", sorted(set(SAMPLE_SCHEMES) - {"vls"}))
def test_the_left_view_outlives_the_right_one(scheme):
    data = stereocodec.encode(LEFT, RIGHT, scheme=scheme, lossless=True)
    for broken in (damaged(data, "right"), data[:-10]):
        remains = stereocodec.salvage(broken)
        assert np.array_equal(remains.left, LEFT)
        assert remains.right is None
        assert "'right'" in remains.damage
    with pytest.raises(DamagedFileError, match="'left' is damaged, and no view can be saved"):
        stereocodec.salvage(damaged(data, "left"))


def test_both_views_outlive_damaged_metadata():
    pair = StereoPair(LEFT, RIGHT, left_metadata=stereocodec.Metadata(exif=b"Exif"))
    remains = stereocodec.salvage(damaged(stereocodec.encode(pair, lossless=True), "metadata"))
    assert np.array_equal(remains.right, RIGHT)
    assert remains.left_metadata == stereocodec.Metadata()


def test_half_a_vls_file_gives_both_views():
    data = stereocodec.encode(LEFT, RIGHT, scheme="vls", lossless=True)
    remains = stereocodec.salvage(data[: len(data) // 2])
    assert 30 < psnr((LEFT, RIGHT), (remains.left, remains.right)) < np.inf


def test_importing_the_package_loads_no_numpy():
    check = "import sys, stereocodec; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
