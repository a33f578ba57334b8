"""From trained floating-point layers to the integers of a model file."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.archives import Archive, read_layers
from stereocodec.network.layers import LIMIT, ONE
from stereocodec.runtime.files import write_file

_LARGEST_SHIFT = 20


def quantise_layer(
    prefix: str,
    weights: NDArray[np.floating],
    biases: NDArray[np.floating],
    bits: int,
    headroom: int = 0,
) -> dict[str, NDArray[np.integer]]:
    """Weights (networks, outputs, inputs) as `bits`-bit numbers, with a whole gain for each row.

    Each network's shift is the largest at which no sum can overflow, with `headroom` bits
    to spare in sums and in weights.
    """
    magnitudes = np.abs(weights).astype(np.float64)
    sums = (magnitudes.sum(axis=2) * LIMIT + np.abs(biases) * ONE).max(axis=1)
    room = np.minimum(2**31 / (sums + 1), 2**15 / (magnitudes.max(axis=(1, 2)) + 1e-9))
    shifts = np.minimum(np.log2(0.9 * room) - headroom, _LARGEST_SHIFT).astype(np.int64)
    scaled = weights * 2.0 ** shifts[:, None, None]
    gains = np.maximum(np.ceil(np.abs(scaled).max(axis=2) / (2 ** (bits - 1) - 1)), 1)
    rounding = 0.5  # the layer's shift rounds down
    return {
        f"{prefix}.weights": np.rint(scaled / gains[..., None]).astype(
            np.int8 if bits <= 8 else np.int16
        ),
        f"{prefix}.gains": gains.astype(np.int16),
        f"{prefix}.biases": np.rint((biases * ONE + rounding) * 2.0 ** shifts[:, None]).astype(
            np.int32
        ),
        f"{prefix}.shifts": shifts.astype(np.int8),
    }


def float_layers(archive: Archive, family: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """The inverse of `quantise_layer`: the weights and the biases at each depth."""
    return [
        (
            np.array([layer.weights / 2**layer.shift for layer in depth], np.float32),
            np.array([(layer.biases / 2**layer.shift - 0.5) / ONE for layer in depth], np.float32),
        )
        for depth in read_layers(archive, family)
    ]


def save_model(archive: Archive, path: Path) -> None:
    stream = io.BytesIO()
    np.savez_compressed(stream, allow_pickle=False, **archive)
    write_file(path, stream.getvalue(), force=True)
