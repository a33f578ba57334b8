from dataclasses import replace

import numpy as np
import pytest
from synthetic import planes, shifted_pair

from stereocodec.disparity.options import Search
from stereocodec.schemes.base import Picture, Request
from stereocodec.schemes.predictive import prediction
from stereocodec.schemes.predictive.efforts import EFFORTS
from stereocodec.schemes.predictive.encoder import encode_pair

PICTURE, REQUEST = Picture(3, 96, 128, 8, lossless=False), Request(2**-4.5, "normal", Search())


def views(right_seed=0, noise=0):
    left, right = (
        shifted_pair(96, 128, 3, 0).left,
        shifted_pair(96, 128, 3, 0, seed=right_seed).right,
    )
    noises = np.random.default_rng(0).normal(0, noise, (2, *left.shape))
    return tuple(map(planes, np.rint(np.add([left, right], noises)).clip(0, 255).astype(np.uint8)))


@pytest.mark.parametrize(("right_seed", "searches"), [(0, ["fast", "normal"]), (1, ["fast"])])
def test_a_large_pair_gets_the_full_search_only_if_the_left_view_helps(
    monkeypatch, right_seed, searches
):
    efforts, find_map = [], prediction.find_map

    def watch(*arguments):
        efforts.append(arguments[-1])
        return find_map(*arguments)

    monkeypatch.setattr(prediction, "find_map", watch)
    monkeypatch.setattr(prediction, "_LARGE", 96 * 128)
    encode_pair(views(right_seed), PICTURE, REQUEST)
    assert efforts == searches


def test_blending_lowers_the_error_of_views_with_their_own_noise():
    pair, costs = views(noise=3), []
    for channels in (0, 3):
        effort = replace(EFFORTS["normal"], blended_channels=channels)
        encoded = encode_pair(pair, PICTURE, REQUEST, effort)
        error = np.sum(
            np.square(np.subtract(pair, [encoded.decode().left, encoded.decode().right]))
        )
        bit = effort.prices.bit * (256 * REQUEST.step * effort.step_scale) ** 2
        costs.append(error + bit * 8 * sum(map(len, encoded.sections.values())))
    assert costs[1] < 0.99 * costs[0]
