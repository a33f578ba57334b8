from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from synthetic import layered_pair

from stereocodec.network.archives import open_archive
from stereocodec.schemes.jpeg.model.weights import Model
from training.jpeg import __main__ as command
from training.jpeg.examples import camera_examples
from training.jpeg.plans import PLANS
from training.jpeg.trainer import untrained


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("pictures")
    for seed in range(2):
        (root / str(seed)).mkdir()
        for name, view in zip(("left", "right"), layered_pair(96, 160, seed=seed), strict=False):
            Image.fromarray(view).save(root / str(seed) / f"{name}.png")
            Image.fromarray(view).save(root / f"{seed}-{name}.jpg", quality=90)
    return root


@pytest.mark.parametrize("name", PLANS)
def test_shipped_model_follows_its_plan(name):
    planned, shipped = untrained(PLANS[name], np.random.default_rng(0)), open_archive(name)
    assert planned.pop("weights").shape == shipped.pop("weights").shape
    assert planned.keys() == shipped.keys()
    assert all(np.array_equal(planned[key], shipped[key]) for key in planned)


def test_short_training_shrinks_pictures_that_it_has_not_seen(folder, tmp_path, monkeypatch):
    plan = replace(PLANS["jpeg-1"], steps=1000)
    monkeypatch.setitem(PLANS, "jpeg-1", plan)
    monkeypatch.setattr(command, "MADE_PAIRS", 2)
    arguments = [str(folder), "-o", str(tmp_path), "--only", "jpeg-1"]
    assert CliRunner().invoke(command.main, arguments, catch_exceptions=False).exit_code == 0
    (view,) = camera_examples(folder)[1].referring
    with np.load(tmp_path / "jpeg-1.npz") as archive:
        trained = command.coded_size(view, Model.of(archive))
    start = Model.of(untrained(plan, np.random.default_rng(1)))
    assert trained < 0.8 * command.coded_size(view, start)
