from itertools import product

import numpy as np
import pytest

from sicfile.rangecoder import Reader, Writer
from stereocodec.coefficients.learned.indices import code_indices
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.trellis import DELAY, MACHINE, STATES, quantise


def points(indices, lane):
    """What indices stand for in steps, and their quantisers."""
    quantisers, state = [], 0
    for place, index in enumerate(indices):
        state = state if lane and place % lane else 0
        quantisers.append(MACHINE[state, 2])
        state = MACHINE[state, index & 1]
    return indices - np.sign(indices) * np.array(quantisers) / 2, np.array(quantisers)


@pytest.mark.parametrize("lane", [0, 32])
@pytest.mark.parametrize("seed", range(3))
def test_search_finds_what_trying_every_path_finds(seed, lane):
    errors = np.random.default_rng(seed).uniform(-1.4, 1.4, 8).astype(np.float32)
    costs = np.array([[[0.02, 0.2, 0.3], [0.05, 0.15, 0.25]]], np.float32)

    def total(indices):
        values, quantisers = points(indices, lane)
        return np.sum((values - errors) ** 2 + costs[0, quantisers, abs(indices)])

    signs = np.sign(errors).astype(int)
    least = min(total(signs * sizes) for sizes in product(range(3), repeat=len(errors)))
    assert total(quantise(errors, np.zeros(8, np.int32), costs, lane)) == pytest.approx(least)


def test_trellis_gains_over_rounding():
    errors = np.random.default_rng(0).uniform(-90, 90, 16384).astype(np.float32)
    free = np.zeros((1, 2, 2), np.float32)
    values, _ = points(quantise(errors, np.zeros(len(errors), np.int32), free, 4096), 4096)
    assert -10 * np.log10(12 * np.mean((values - errors) ** 2)) > 1.15


def test_an_index_changes_no_quantiser_within_the_delay():
    for parities in product(range(2), repeat=DELAY - 1):
        states = np.arange(STATES)
        for count, parity in enumerate(parities, 1):
            states = MACHINE[states, parity]
            assert np.array_equal(MACHINE[states, 2], MACHINE[np.arange(STATES) >> count, 2])


@pytest.mark.parametrize(("lane", "count"), [(0, 999), (32, 999), (64, 961), (2048, 3)])
def test_indices_of_any_size_and_class_come_back(lane, count):
    random, model = np.random.default_rng(3), coding_model(2)
    sizes = 2 ** random.uniform(0, 22, count)
    indices = (random.choice([-1, 0, 1], count) * sizes).astype(np.int32)
    classes = random.integers(model.classes.woken + 1, size=count, dtype=np.int32)
    writer, (written, read, decoded) = Writer(), np.zeros((3, count), np.int32)
    code_indices(writer, indices.copy(), classes, written, model.tables, lane)
    code_indices(Reader(writer.finish(), "left"), decoded, classes, read, model.tables, lane)
    assert np.array_equal(decoded, indices)
    assert np.array_equal(read, points(indices, lane)[1])
