from dataclasses import replace

import numpy as np
import pytest
from synthetic import shifted_pair

import stereocodec
from stereocodec import StereoCodecError, StereoPair
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.options import Options
from stereocodec.source.verify import verify

LIMIT = 10**6


def pair_of(seed, channels=4):
    scene = shifted_pair(32, 48, channels=channels, seed=seed)
    return StereoPair(scene.left, scene.right)


@pytest.mark.parametrize("channel", [0, 3])
@pytest.mark.parametrize("target", [{"lossless": True}, {"quality": 50}])
def test_one_wrong_sample_is_noticed(target, channel):
    pair = pair_of(0)
    result = Encoder(pair, Options(scheme="independent", **target)).run()
    verify(result.data, pair, result.errors, LIMIT)
    right = pair.right.copy()
    right[-1, -1, channel] ^= 64
    with pytest.raises(StereoCodecError, match="right view"):
        verify(result.data, replace(pair, right=right), result.errors, LIMIT)


def test_one_sample_beyond_the_bound_is_noticed():
    pair = pair_of(0, channels=3)
    data = stereocodec.encode(pair, max_error=2, scheme="independent")
    verify(data, pair, None, LIMIT)
    right = pair.right.copy()
    right[0, 0, 0] ^= 8
    with pytest.raises(StereoCodecError, match="right view"):
        verify(data, replace(pair, right=right), None, LIMIT)


def test_an_earlier_lossy_file_must_resemble_its_source():
    pair = pair_of(0, channels=3)
    data = stereocodec.encode(pair, quality=0, scheme="independent")
    verify(data, pair, None, LIMIT)
    with pytest.raises(StereoCodecError, match="left view"):
        verify(data, pair_of(1, channels=3), None, LIMIT)
    with pytest.raises(StereoCodecError, match="another size"):
        verify(data, replace(pair, left=np.zeros((2, 2), np.uint8)), None, LIMIT)
