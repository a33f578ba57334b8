from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from synthetic import planes

import stereocodec
from stereocodec.disparity.options import Search
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes.base import Picture, Request
from stereocodec.schemes.predictive.encoding import prefilter
from stereocodec.schemes.predictive.encoding.efforts import EFFORTS
from stereocodec.schemes.predictive.encoding.pair import choose, encode_tiles
from stereocodec.schemes.predictive.encoding.prediction import Originals, choose_prediction
from stereocodec.schemes.predictive.encoding.tile import Choices, TileEncoder
from stereocodec.schemes.predictive.tuning import Tuning

SAMPLES = Path(__file__).parents[2] / "samples"
BEST, REQUEST = EFFORTS["best"], Request(2**-4, "fast", Search())


@pytest.fixture(scope="module")
def originals():
    pair = stereocodec.read(SAMPLES / "left.png", SAMPLES / "right.png")
    views = planes(pair.left[100:430, 300:428]), planes(pair.right[100:430, 260:388])
    return Originals(views, Picture(3, 330, 128, 8, lossless=False), Tuning())


@pytest.fixture(scope="module")
def choices(originals):
    prediction = choose_prediction(originals, REQUEST, BEST.search_step)
    return Choices(originals, prediction, BEST, (2**-4, 2**-4))


def test_file_is_smaller_at_equal_error(originals):
    def point(coders, step):
        request, effort = replace(REQUEST, step=step), replace(BEST, soft_coders=coders)
        choices = choose(originals, request, effort)
        encoded = encode_tiles(TileEncoder(choices.plan(), choices), measures=True)
        errors = np.subtract(originals.views, [encoded.decode().left, encoded.decode().right])
        return np.log(np.mean(errors**2)), np.log(sum(map(len, encoded.sections.values())))

    error, size = point(BEST.soft_coders, REQUEST.step)
    errors, sizes = zip(*(point((), REQUEST.step * scale) for scale in (0.9, 1.2)), strict=True)
    assert errors[0] < error < errors[1]
    assert size < np.interp(error, errors, sizes) - 0.02


def test_strips_find_the_shifts_of_the_whole_picture(choices, monkeypatch):
    whole = prefilter.find_shifts(choices)
    monkeypatch.setattr(prefilter, "_STRIP_PIXELS", 1)
    in_strips = prefilter.find_shifts(choices)
    assert not np.array_equal(in_strips, whole)
    for top in range(0, 330, 16):
        rows = [shifts[:, :, top : top + 16].ravel() for shifts in (whole, in_strips)]
        assert np.corrcoef(rows)[0, 1] > 0.8


def test_threads_change_no_shift(choices):
    with use_threads(1):
        alone = prefilter.find_shifts(choices)
    with use_threads(5):
        assert np.array_equal(prefilter.find_shifts(choices), alone)
