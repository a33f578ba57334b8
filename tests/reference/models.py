"""The chapter "Models"."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .conventions import REPOSITORY, NewerError, clamp
from .range_coder import frequencies

FOLDER = REPOSITORY / "bitstream/sicfile/models"
MANTISSAS = [64, 70, 76, 83, 91, 99, 108, 117]


def held(value):
    return clamp(value, -8191, 8191)


def log2(value):
    exponent = value.bit_length() - 1
    return 256 * (exponent - 1) + (256 * value >> exponent)


def log_step(peak):
    return (2048 - log2(peak)) // 4 + 256


class Layer(NamedTuple):
    weights: np.ndarray
    gains: np.ndarray
    biases: np.ndarray
    shift: int
    is_last: bool

    def run(self, rows):
        """A row of outputs for each row of inputs."""
        sums = np.einsum("ri,oi->ro", rows, self.weights) * self.gains + self.biases
        return (sums >> self.shift).clip(-8191 if self.is_last else 0, 8191)


class Network(NamedTuple):
    layers: list
    taps: list
    group_weights: list
    regressions: list
    gate: list


def load(name):
    path = FOLDER / f"{name}.npz"
    if not path.exists():
        raise NewerError(f"the unknown model {name}")
    with np.load(path) as archive:
        return {key: array.astype(np.int64) for key, array in archive.items()}


def layers_of(arrays, family, network):
    count = sum(key.startswith(f"{family}.") and key.endswith(".weights") for key in arrays)
    parts = ["weights", "gains", "biases", "shifts"]
    return [
        Layer(*[arrays[f"{family}.{depth}.{part}"][network] for part in parts], depth == count - 1)
        for depth in range(count)
    ]


@cache
def post_filter(number):
    return layers_of(load(f"filter-{number}"), "filter", 0)


@cache
class CodingModel:
    def __init__(self, number):
        self.arrays = load(f"coder-{number}")
        self.lowest, self.spacing, self.scales, self.shapes = self.arrays["classes"].tolist()
        self.outlier = self.scales * self.shapes
        self.heads = tables(self.arrays["heads"].tolist())
        self.tails = tables(self.arrays["tails"].tolist())
        self.least_corrected = self.arrays.get("least_corrected")
        self.shifts = self.arrays["shifts"].tolist()

    def network(self, family, number):
        rest = [self.arrays[f"{family}.{name}"][number].tolist() for name in Network._fields[1:]]
        return Network(layers_of(self.arrays, family, number), *rest)


def tables(stored):
    """Nested lists of stored tables, with each mirrored into its frequencies."""
    if isinstance(stored[0], list):
        return [tables(part) for part in stored]
    return frequencies([MANTISSAS[entry % 8] << (entry // 8) for entry in stored])
