import numpy as np
import pytest
from forgery import damaged
from synthetic import shifted_pair

import stereocodec
from stereocodec import StereoCodecError, StereoPair
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.levels import sparse_levels
from stereocodec.pipeline.options import Options
from stereocodec.schemes import SAMPLE_SCHEMES


def views(**options):
    return shifted_pair(24, 40, noise=2, **options)[:2]


def errors(originals, data):
    pair = stereocodec.decode(data)
    return np.abs(np.array(originals, int) - [pair.left, pair.right])


@pytest.mark.parametrize("bit_depth", [1, 2, 8, 11, 16])
@pytest.mark.parametrize("bound", [1, 2, 3, 7, 100, 65535])
@pytest.mark.parametrize("spacing", [1, 3, 16])
def test_every_level_stays_within_the_bound_and_both_ends_stay_exact(bit_depth, bound, spacing):
    samples = np.arange(0, 2**bit_depth, spacing, np.uint16)[None, None]
    levels = sparse_levels([samples], bit_depth, bound)
    rounded = levels.to_samples(levels.to_indices(samples, 0), 0)
    assert np.abs(rounded.astype(int) - samples).max() <= bound
    ends = np.isin(samples, (0, 2**bit_depth - 1))
    assert np.array_equal(rounded[ends], samples[ends])
    assert len(np.unique(rounded)) <= 2**bit_depth / (2 * bound + 1) + 3


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
def test_a_file_keeps_and_states_its_bound(scheme):
    data = stereocodec.encode(*views(), max_error=2, scheme=scheme, effort="fast")
    assert errors(views(), data).max() == 2
    summary = stereocodec.info(data)
    assert (summary["max_error"], summary["lossless"]) == (2, False)
    exact = stereocodec.encode(*views(), lossless=True, scheme=scheme, effort="fast")
    assert len(data) < 0.7 * len(exact) and stereocodec.info(exact)["max_error"] is None


def test_alpha_stays_exact():
    originals = views(channels=4, bit_depth=16)
    found = errors(originals, stereocodec.encode(*originals, max_error=300, effort="fast"))
    assert 250 < found[..., :3].max() <= 300 and not found[..., 3].any()


def test_a_bound_within_the_gaps_between_levels_loses_nothing():
    originals = [view << 4 for view in views(bit_depth=12)]
    assert not errors(originals, stereocodec.encode(*originals, max_error=7, effort="fast")).any()


def test_the_encoder_knows_its_errors():
    result = Encoder(StereoPair(*views()), Options(max_error=3, effort="fast")).run()
    assert result.errors == pytest.approx((errors(views(), result.data) ** 2).mean(axis=(1, 2, 3)))


def test_a_bound_of_zero_is_lossless():
    exact = stereocodec.encode(*views(), lossless=True, effort="fast")
    assert stereocodec.encode(*views(), max_error=0, effort="fast") == exact


def test_a_file_that_was_cut_claims_no_bound():
    data = stereocodec.truncate(stereocodec.encode(*views(), max_error=1, scheme="vls"), 3)
    assert stereocodec.info(data)["max_error"] is None
    assert 1 < errors(views(), data).max() < 40


def test_what_is_saved_of_a_damaged_file_keeps_the_bound():
    data = stereocodec.encode(*views(), max_error=2, effort="fast")
    saved = stereocodec.salvage(damaged(data, "right")).left
    assert np.abs(saved.astype(int) - views()[0]).max() == 2
    with pytest.raises(StereoCodecError, match="no view can be saved"):
        stereocodec.salvage(damaged(data, "max_error"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"max_error": bad}, "whole number") for bad in (-1, 1.5, True, "2", 2**16)),
        ({"max_error": 1, "quality": 50}, "contradict"),
        ({"max_error": 1, "lossless": True}, "contradict"),
        *(({"tile": bad}, "multiple of 128") for bad in (0, -128, 100, 256.0)),
        ({"tile": 128, "scheme": "vls"}, "no tiles"),
    ],
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(StereoCodecError, match=words):
        stereocodec.encode(*views(), **options)
