from itertools import product

import numpy as np
import pytest

from sicfile.rangecoder import Reader, Writer
from stereocodec.coefficients.learned.indices import code_indices
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.trellis import POLYNOMIALS, Trellis


def points(trellis, indices):
    """What indices stand for in steps, and their quantisers."""
    quantisers, state = [], 0
    for place, index in enumerate(indices):
        state = state if place % trellis.length else 0
        quantisers.append(trellis.machine[state, 2])
        state = trellis.machine[state, index & 1]
    return indices - np.sign(indices) * np.array(quantisers) / 2, np.array(quantisers)


@pytest.mark.parametrize("states", POLYNOMIALS)
def test_search_finds_what_trying_every_path_finds(states):
    random, trellis = np.random.default_rng(states), Trellis(states, 32)
    errors = random.uniform(-1.9, 1.9, 5).astype(np.float32)
    costs = np.array([[[0.02, 0.2, 0.3, 0.4], [0.05, 0.15, 0.25, 0.4]]], np.float32)

    def total(indices):
        values, quantisers = points(trellis, indices)
        return np.sum((values - errors) ** 2 + costs[0, quantisers, abs(indices)])

    signs = np.sign(errors).astype(int)
    least = min(total(signs * sizes) for sizes in product(range(4), repeat=len(errors)))
    assert total(trellis.search(errors, np.zeros(5, np.int32), costs)) == pytest.approx(least)


@pytest.mark.parametrize(("states", "decibels"), [(8, 0.8), (32, 1.0), (64, 1.05), (256, 1.15)])
def test_trellis_gains_over_rounding(states, decibels):
    trellis = Trellis(states, 4096)
    errors = np.random.default_rng(0).uniform(-90, 90, 16384).astype(np.float32)
    free = np.zeros((1, 2, 2), np.float32)
    values, _ = points(trellis, trellis.search(errors, np.zeros(len(errors), np.int32), free))
    assert -10 * np.log10(12 * np.mean((values - errors) ** 2)) > decibels


@pytest.mark.parametrize("trellis", [Trellis(1, 32), Trellis(8, 32), Trellis(256, 64)])
def test_indices_of_any_size_and_class_come_back(trellis):
    random, model = np.random.default_rng(3), coding_model(2)
    indices = (random.choice([-1, 0, 1], 999) * 2 ** random.uniform(0, 22, 999)).astype(np.int32)
    classes = random.integers(model.classes.woken + 1, size=999, dtype=np.int32)
    writer, (written, read, decoded) = Writer(), np.zeros((3, 999), np.int32)
    code_indices(writer, indices.copy(), classes, written, model.tables, trellis)
    code_indices(Reader(writer.finish(), "left"), decoded, classes, read, model.tables, trellis)
    assert np.array_equal(decoded, indices)
    assert np.array_equal(read, points(trellis, indices)[1])
