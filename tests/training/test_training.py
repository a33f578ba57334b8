import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from synthetic import layered_pair, planes

from stereocodec.coefficients.learned.encoding.view import Prices
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.network.archives import open_archive
from stereocodec.schemes.predictive.encoding.efforts import EFFORTS
from stereocodec.schemes.predictive.settings import Settings
from training.export import quantise_layer
from training.pictures import Example, draw_example, find_scenes
from training.recording import record, request_for

SHORT_RUN = """
import sys
from dataclasses import replace
from training import __main__, plans
from training.coder import Size
coder = replace(plans.PLANS["coder-9"], sizes=(Size((56, 8), 3),) * 4, crop=96, start=None)
plans.PLANS["coder-9"] = replace(coder, rounds=2, pairs=1, pool=999)
post_filter = replace(plans.PLANS["filter-6"], width=4, depth=3)
plans.PLANS["filter-6"] = replace(post_filter, rounds=1, pairs=1, steps=2)
__main__.main([*sys.argv[1:], "--only", "coder-9", "--only", "filter-6"])
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("pictures")
    for seed in range(3):
        (root / str(seed)).mkdir()
        for name, view in zip(("left", "right"), layered_pair(200, 240, seed=seed), strict=False):
            Image.fromarray(view).save(root / str(seed) / f"{name}.png")
    Image.fromarray(view).save(root / "photo.png")
    return root


def test_validation_scenes_are_not_trained_on(folder):
    training, validation = find_scenes(folder)
    assert [path.name for path in validation.pairs] == ["0"]
    assert [path.name for path in training.pairs + training.photos] == ["1", "2", "photo.png"]


def test_examples_are_valid_pairs_of_several_kinds(folder):
    random, kinds = np.random.default_rng(0), set()
    for _ in range(60):
        example = draw_example(find_scenes(folder)[0], 48, random)
        views = np.stack([example.left, example.right])
        assert 0 <= views.min() <= views.max() < 2**example.bit_depth
        kinds.add((len(example.left), example.bit_depth > 8))
    assert kinds >= {(1, False), (3, False), (3, True)}


def test_recorder_shows_what_the_network_saw_and_not_the_answer():
    scene, passes = layered_pair(40, 56), []
    example = Example(planes(scene.left), planes(scene.right), 8)
    effort = replace(EFFORTS["fast"], settings=Settings(5, segment=1024), prices=Prices(0.07, 1))
    record(example, request_for(example, 70), effort, see_pass=passes.append)
    assert sum(len(seen.inputs) for seen in passes) == 2 * scene.left.size - 6
    for seen in passes:
        network, values = coding_model(5).predictors[seen.network].network, seen.inputs.T
        for layer in map(network.layer, range(len(network.layout))):
            sums = layer.weights @ values[-layer.weights.shape[1] :].astype(np.int64)
            outputs = (sums + layer.biases[:, None]) >> layer.shift
            values = np.vstack([values, outputs.clip(0, 8191)])
        errors = seen.originals - outputs[0].clip(-8191, 8191) * seen.activities / 1024
        slack = 0.01 * (1 + np.abs(seen.originals).max() + np.abs(errors).max())
        assert np.sort(errors) == pytest.approx(np.sort(seen.errors), abs=slack)


def test_exported_weights_stay_close():
    weights = np.random.default_rng(0).normal(0, 0.2, (2, 4, 30))
    stored = quantise_layer("x", weights, np.zeros((2, 4)), bits=8)
    scales = stored["x.gains"][..., None] / 2.0 ** stored["x.shifts"][:, None, None]
    assert np.abs(stored["x.weights"] * scales - weights).max() < 0.004


def test_one_seed_gives_one_model(folder, tmp_path):
    pytest.importorskip("torch", reason="training needs the extra 'train'")
    for run in "ab":
        command = [sys.executable, "-c", SHORT_RUN, folder, "-o", tmp_path / run]
        subprocess.run(command, cwd=Path(__file__).parents[2] / "codec", check=True)
    for name in ("coder-9.npz", "filter-6.npz"):
        with np.load(tmp_path / "a" / name) as first, np.load(tmp_path / "b" / name) as second:
            assert all(np.array_equal(first[key], second[key]) for key in first)


def test_wider_networks_start_with_the_outputs_of_the_shipped_ones():
    torch = pytest.importorskip("torch", reason="training needs the extra 'train'")
    from training.coder import Networks

    archive, same, wider = open_archive("coder-6"), Networks((96, 96, 48)), Networks((104, 112, 52))
    for networks in (same, wider):
        networks.load(archive, "alone_luma")
    taps, inputs = archive["alone_luma.taps"].shape[1], torch.randn(12, 5, 104)
    known = torch.cat([inputs[..., :taps], inputs[..., taps + 8 :]], dim=2)
    assert same(known).std() > 0.1
    assert torch.allclose(wider(inputs), same(known), atol=1e-4)
