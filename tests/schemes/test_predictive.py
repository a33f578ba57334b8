import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import layered_pair, planes, psnr, shifted_pair

import stereocodec
from sicfile.sections import Sections
from stereocodec.coefficients.learned import view
from stereocodec.disparity.options import Search
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.options import Options
from stereocodec.postfilter import correction
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes import predictive
from stereocodec.schemes.base import LEFT, RIGHT, Picture, Request, Selection
from stereocodec.schemes.predictive import tile
from stereocodec.schemes.predictive.encoding import filtering
from stereocodec.schemes.predictive.planes import Step

SAMPLES = Path(__file__).parents[2] / "samples"
EFFORTS = ["fast", "normal", "best"]


def encode(left, right, **options):
    return stereocodec.encode(left, right, scheme="predictive", **options)


def pixels(data, **options):
    pair = stereocodec.decode(data, **options)
    return np.stack([pair.left, pair.right])


@pytest.fixture(scope="module")
def scene():
    return layered_pair(120, 176, 3, 11)


@settings(max_examples=25)
@given(
    st.integers(1, 70),
    st.integers(1, 70),
    st.sampled_from([1, 3]),
    st.sampled_from([1, 8, 12, 16]),
    st.sampled_from([0, 2**-18, 2**-9, 2**-4, 2**5]),
    st.sampled_from(EFFORTS),
)
def test_decoder_gets_what_the_encoder_got(height, width, channels, bit_depth, step, effort):
    scene = shifted_pair(height, width, 2, 0, channels=channels, bit_depth=bit_depth)
    left, right = planes(scene.left), planes(scene.right)
    picture = Picture(channels, height, width, bit_depth, lossless=not step)
    encoded = predictive.encode(
        left, right, picture, Request(step, effort, Search(), measures=True)
    )
    decoded = predictive.select(Sections(encoded.sections), picture, Selection()).samples
    assert np.array_equal(decoded[LEFT], encoded.decode().left)
    assert np.array_equal(decoded[RIGHT], encoded.decode().right)
    if not step:
        assert np.array_equal([decoded[LEFT], decoded[RIGHT]], [left, right])


@pytest.mark.parametrize("options", [{"lossless": True}, {"psnr": 95}])
def test_full_swing_16_bit_noise_does_not_overflow(options):
    random = np.random.default_rng(0)
    left = (random.integers(2, size=(70, 70, 3)) * 65535).astype(np.uint16)
    left[:40, :40] = 65535
    right = np.where(random.random(left.shape) < 0.1, 65535 - left, left)
    errors = pixels(encode(left, right, **options)) - np.array([left, right], float)
    assert np.mean(errors**2) <= (0 if "lossless" in options else 65535**2 / 10**9.5)


def test_efforts_beat_the_classical_scheme_in_order(scene):
    classical = stereocodec.encode(scene.left, scene.right, psnr=36, scheme="residual")
    fast, normal, best = (len(encode(scene.left, scene.right, psnr=36, effort=e)) for e in EFFORTS)
    assert len(classical) > fast > normal > best


@pytest.mark.parametrize("options", [{"quality": 60}, {"lossless": True}])
def test_identical_views_cost_hardly_more_than_one(scene, options):
    data = encode(scene.left, scene.left, **options)
    sections = {part["name"]: part["bytes"] for part in stereocodec.info(data)["sections"]}
    assert sum(sections.get(name, 0) for name in ("right", "block_lengths", "disparities")) <= 3
    pair = stereocodec.decode(data)
    assert np.array_equal(pair.left, pair.right)
    assert not np.shares_memory(pair.left, pair.right)


def test_unrelated_views_cost_what_each_does_alone():
    views = [shifted_pair(120, 160, 0, 0, seed=seed).left for seed in (1, 2)]
    apart = [encode(view, view, quality=60) for view in views]
    together = encode(*views, quality=60)
    assert len(together) <= sum(map(len, apart))
    for original, alone, decoded in zip(views, apart, pixels(together), strict=True):
        assert psnr(original, decoded) >= psnr(original, pixels(alone)[0]) - 0.01


def test_darker_right_view_is_still_predicted(scene):
    data = encode(scene.left, (scene.right * 0.6).astype(np.uint8), quality=60)
    sections = {part["name"]: part["bytes"] for part in stereocodec.info(data)["sections"]}
    assert sections["right"] < sections["left"] / 3


@pytest.mark.parametrize("fraction", [2**-17, 0.001, 2**-4, 0.12499, 3.9])
def test_step_is_stored_within_a_fifth_of_a_percent(fraction):
    assert Step.nearest(fraction).size / 2**25 == pytest.approx(fraction, rel=0.002)


DECODE = """
import hashlib, pathlib, sys, stereocodec
for name in sys.argv[1:]:
    pair = stereocodec.decode(pathlib.Path(name).read_bytes())
    print(hashlib.sha256(pair.left.tobytes() + pair.right.tobytes()).hexdigest())
"""


def test_another_processor_decodes_the_same_pixels(scene, tmp_path):
    files = [encode(scene.left, scene.right, effort=effort) for effort in EFFORTS]
    files.append(encode(scene.left, scene.right, lossless=True))
    paths = [tmp_path / f"{index}.sic" for index in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    command = [sys.executable, "-c", DECODE, *paths]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert run.stdout.split() == [hashlib.sha256(pixels(data)).hexdigest() for data in files]


@pytest.mark.parametrize("options", [{"quality": 80}, {"lossless": True}])
def test_threads_share_the_work_and_change_neither_bytes_nor_pixels(monkeypatch, options):
    scene, pieces = layered_pair(300, 232, 3, 11), {}
    data = encode(scene.left, scene.right, threads=1, **options)
    alone = stereocodec.decode(data, threads=1)

    def count_pieces(module):
        def counting(function, items):
            pieces[module] = max(pieces.get(module, 0), len(items))
            return parallel_map(function, items)

        monkeypatch.setattr(module, "parallel_map", counting)

    modules = [view] + [correction] * ("quality" in options)
    for module in modules:
        count_pieces(module)
    assert encode(scene.left, scene.right, threads=5, **options) == data
    assert np.array_equal(pixels(data, threads=5), [alone.left, alone.right])
    assert all(pieces[module] > 1 for module in modules)


def test_filter_that_does_harm_is_turned_off(monkeypatch):
    pair, right_way = (
        stereocodec.read(SAMPLES / "left.png", SAMPLES / "right.png"),
        correction.correction,
    )
    views = [pair.left[100:230, 300:470], pair.right[100:230, 260:430]]

    def quality(gain):
        for module in (tile, filtering):
            monkeypatch.setattr(module, "correction", lambda *given: gain * right_way(*given))
        return psnr(views, pixels(encode(*views, quality=40)))

    assert quality(1) > quality(0) == pytest.approx(quality(-4), abs=0.01)


def test_encoder_filters_whole_views_only_to_measure_them(scene, monkeypatch):
    pair = stereocodec.StereoPair(scene.left, scene.right)
    measured = Encoder(pair, Options(quality=40)).run()
    monkeypatch.delattr(tile, "correction")
    assert stereocodec.encode(pair, quality=40) == measured.data
