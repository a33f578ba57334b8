from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from synthetic import layered_pair

from stereocodec.network.archives import open_archive
from stereocodec.schemes.jpeg.model.weights import BlockModel
from training.jpeg import making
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
    plan = replace(PLANS["jpeg-3"], steps=(1, 1, 300, 200))
    monkeypatch.setitem(PLANS, "jpeg-3", plan)
    monkeypatch.setattr(making, "MADE_PAIRS", 2)
    assert "kept aside" in list(making.make_model("jpeg-3", folder, tmp_path, seed=1))[-1]
    (view,) = camera_examples(folder)[1].referring
    with np.load(tmp_path / "jpeg-3.npz") as archive:
        trained = making.coded_size(view, BlockModel.of(archive))
    start = BlockModel.of(untrained(plan, np.random.default_rng(1)))
    assert trained < 0.98 * making.coded_size(view, start)
