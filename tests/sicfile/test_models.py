from importlib.resources import files

import pytest

from sicfile import models
from sicfile.errors import StereoCodecError

FOLDER = files(models)


def test_every_model_file_is_pinned_and_has_its_hash():
    present = {file.name for file in FOLDER.iterdir() if file.name.endswith((".npz", ".json"))}
    assert present == set(models.pinned_hashes())
    assert all(models.read_model(name) for name in present)


def test_models_fit_in_twelve_megabytes():
    assert sum(len(models.read_model(name)) for name in models.pinned_hashes()) <= 12_000_000


def test_changed_model_is_refused(monkeypatch):
    monkeypatch.setitem(models.pinned_hashes(), "coder-1.npz", "0" * 64)
    with pytest.raises(StereoCodecError, match=r"coder-1\.npz is missing or damaged"):
        models.read_model("coder-1.npz")
