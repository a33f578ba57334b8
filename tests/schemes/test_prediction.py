from dataclasses import replace

import numpy as np
from synthetic import planes, shifted_pair

from stereocodec.disparity.options import Search
from stereocodec.schemes.base import Picture, Request
from stereocodec.schemes.predictive.encoding.efforts import EFFORTS
from stereocodec.schemes.predictive.encoding.pair import encode_pair

PICTURE, REQUEST = Picture(3, 96, 128, 8, lossless=False), Request(2**-4.5, "normal", Search())


def views(noise):
    left, right, *_ = shifted_pair(96, 128, 3, 0)
    noises = np.random.default_rng(0).normal(0, noise, (2, *left.shape))
    return tuple(map(planes, np.rint(np.add([left, right], noises)).clip(0, 255).astype(np.uint8)))


def test_blending_lowers_the_error_of_views_with_their_own_noise(monkeypatch):
    pair, costs = views(noise=3), []
    for blended in (0, 3):
        effort = replace(EFFORTS["normal"], blended=blended)
        monkeypatch.setitem(EFFORTS, "normal", effort)
        encoded = encode_pair(pair, PICTURE, REQUEST)
        error = np.sum(
            np.square(np.subtract(pair, [encoded.decode().left, encoded.decode().right]))
        )
        bit = effort.prices.bit * (256 * REQUEST.step * effort.step_scale) ** 2
        costs.append(error + bit * 8 * sum(map(len, encoded.sections.values())))
    assert costs[1] < 0.99 * costs[0]
