import warnings
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from synthetic import layered_pair, psnr

import stereocodec
from stereocodec import Metadata, StereoCodecError, StereoCodecWarning, StereoPair
from stereocodec.schemes import DEFAULT_SCHEME, SAMPLE_SCHEMES, load_scheme

VIEWS = layered_pair(64, 96, noise=2)[:2]

pytestmark = pytest.mark.filterwarnings("error::stereocodec.StereoCodecWarning")


@cache
def reaching(scheme, **target):
    """The file for a target, and how many times the scheme encoded the pair on the way."""
    module = load_scheme(scheme)
    with patch.object(module, "encode", wraps=module.encode) as encode:
        return stereocodec.encode(*VIEWS, scheme=scheme, **target), encode.call_count


def bpp_of(data):
    return stereocodec.info(data)["bpp"]


def psnr_of(data, views=VIEWS):
    pair = stereocodec.decode(data)
    return psnr(views, (pair.left, pair.right), pair.bit_depth)


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@pytest.mark.parametrize("bpp", [0.3, 1, 5])
def test_bpp_is_met_within_three_percent(scheme, bpp):
    assert 0.97 * bpp <= bpp_of(reaching(scheme, bpp=bpp)[0]) <= bpp


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@pytest.mark.parametrize("target", [30, 38, 50])
def test_psnr_is_met_within_its_tolerance(scheme, target):
    data, _ = reaching(scheme, psnr=target)
    assert target <= psnr_of(data) <= target + 0.15


def test_psnr_counts_from_the_peak_of_the_bit_depth():
    views = layered_pair(64, 96, channels=1, bit_depth=12, noise=1)[:2]
    assert 65 <= psnr_of(stereocodec.encode(*views, psnr=65, bit_depth=12), views) <= 65.15


def test_higher_quality_is_larger_and_closer():
    files = [stereocodec.encode(*VIEWS, quality=quality) for quality in (0, 25, 50, 75, 100)]
    assert np.all(np.diff([(len(data), psnr_of(data)) for data in files], axis=0) > 0)
    assert stereocodec.encode(*VIEWS) == files[3]


@pytest.mark.parametrize("target", [{"bpp": 1}, {"psnr": 38}])
def test_a_target_takes_few_encodes(target):
    assert 1 <= reaching(DEFAULT_SCHEME, **target)[1] <= 6


@pytest.mark.parametrize("target", [{"bpp": 40}, {"bpp": 1e308}, {"psnr": 150}])
def test_a_target_beyond_lossless_gives_the_exact_pair_and_a_warning(target):
    with pytest.warns(StereoCodecWarning, match="out of this pair's reach"):
        data = stereocodec.encode(*VIEWS, **target)
    assert psnr_of(data) == np.inf
    assert len(data) <= len(reaching(DEFAULT_SCHEME, lossless=True)[0])


@pytest.mark.parametrize("target", [{"bpp": 0.001}, {"bpp": 5e-324}, {"psnr": 1}])
def test_a_target_below_reach_gives_a_tiny_file_and_a_warning(target):
    with pytest.warns(StereoCodecWarning, match="out of this pair's reach"):
        assert len(stereocodec.encode(*VIEWS, **target)) < 100


def test_bpp_counts_alpha_and_metadata_and_warns_of_heavy_metadata():
    views = layered_pair(64, 96, channels=4)[:2]
    pair = StereoPair(*views, left_metadata=Metadata(np.random.default_rng(0).bytes(1500)))
    with pytest.warns(StereoCodecWarning, match="--strip"):
        assert 0.97 * 7 <= bpp_of(stereocodec.encode(pair, bpp=7, scheme="independent")) <= 7


@pytest.fixture(scope="module")
def master():
    pair = StereoPair(*VIEWS, right_metadata=Metadata(xmp=b"<x/>"))
    return stereocodec.encode(pair, scheme="vls", lossless=True)


@pytest.mark.parametrize("bpp", [0.5, 2, 6])
def test_truncate_meets_the_rate_and_keeps_the_metadata(master, bpp):
    small = stereocodec.truncate(master, bpp=bpp)
    assert 0.97 * bpp <= bpp_of(small) <= bpp
    assert not stereocodec.info(small)["lossless"]
    assert stereocodec.decode(small).right_metadata.xmp == b"<x/>"


@pytest.mark.parametrize("quality", [40, 60, 90])
def test_truncate_is_as_good_as_encoding_for_that_rate(quality):
    direct = stereocodec.encode(*VIEWS, scheme="vls", quality=quality)
    master, _ = reaching("vls", lossless=True)
    assert psnr_of(stereocodec.truncate(master, bpp_of(direct))) > psnr_of(direct) - 0.3


def test_truncating_twice_is_truncating_once(master):
    twice = stereocodec.truncate(stereocodec.truncate(master, 3), 1)
    assert twice == stereocodec.truncate(master, 1)


def test_truncate_beyond_either_end_warns(master):
    with pytest.warns(StereoCodecWarning, match="reach"):
        assert stereocodec.truncate(master, 30) == master
    with warnings.catch_warnings(record=True, action="always") as caught:
        smallest = stereocodec.truncate(master, 0.001)
    assert "reach" in str(caught[-1].message)
    assert stereocodec.decode(smallest).left.shape == VIEWS[0].shape


def test_only_vls_can_be_truncated():
    with pytest.raises(StereoCodecError, match="--scheme vls"):
        stereocodec.truncate(reaching(DEFAULT_SCHEME, lossless=True)[0], 0.5)
