"""Model files: NumPy archives of integers. FORMAT.md, "Models"."""

import io
from collections.abc import Mapping
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

from sicfile.models import read_model
from stereocodec.network.layers import Layer

Archive = Mapping[str, NDArray[np.integer]]


def open_archive(name: str) -> Archive:
    """The arrays of a shipped model."""
    with np.load(io.BytesIO(read_model(f"{name}.npz"))) as archive:
        return dict(archive)


def read_layers(archive: Archive, family: str) -> list[list[Layer]]:
    """The layers of a family's networks, by depth. Each row of weights is stored with a gain."""
    prefixes = (f"{family}.{depth}" for depth in count())
    layers = []
    for prefix in takewhile(lambda prefix: f"{prefix}.weights" in archive, prefixes):
        weights, gains, biases, shifts = (
            archive[f"{prefix}.{part}"].astype(np.int32)
            for part in ("weights", "gains", "biases", "shifts")
        )
        parts = zip(weights * gains[..., None], biases, shifts.tolist(), strict=True)
        layers.append([Layer(*part) for part in parts])
    return layers
