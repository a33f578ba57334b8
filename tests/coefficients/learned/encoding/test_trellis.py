from itertools import product

import numpy as np
import pytest
from numba import njit

from stereocodec.coefficients.learned.encoding import trellis
from stereocodec.coefficients.learned.indices import Coefficients, code_list
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.tables import MACHINE
from stereocodec.entropy.coder import Reader, Writer

search = njit(lambda a, b, c, d, e: trellis.quantise(a, b, c, d, e))


def quantise(errors, classes, costs, segment):
    indices = np.zeros(len(errors), np.int32)
    search(errors, classes, costs, trellis.new_paths(segment), indices)
    return indices


def points(indices, segment):
    """What indices stand for in steps, and their quantisers."""
    quantisers, state = [], 0
    for place, index in enumerate(indices):
        state = state if segment and place % segment else 0
        quantisers.append(MACHINE[state, 2])
        state = MACHINE[state, index & 1]
    return indices - np.sign(indices) * np.array(quantisers) / 2, np.array(quantisers)


@pytest.mark.parametrize("segment", [0, 32])
@pytest.mark.parametrize("seed", range(3))
def test_search_finds_what_trying_every_path_finds(seed, segment):
    errors = np.random.default_rng(seed).uniform(-1.4, 1.4, 8).astype(np.float32)
    costs = np.array([[[0.02, 0.2, 0.3], [0.05, 0.15, 0.25]]], np.float32)

    def total(indices):
        values, quantisers = points(indices, segment)
        return np.sum((values - errors) ** 2 + costs[0, quantisers, abs(indices)])

    signs = np.sign(errors).astype(int)
    least = min(total(signs * sizes) for sizes in product(range(3), repeat=len(errors)))
    assert total(quantise(errors, np.zeros(8, np.int32), costs, segment)) == pytest.approx(least)


def test_trellis_gains_over_rounding():
    errors = np.random.default_rng(0).uniform(-90, 90, 16384).astype(np.float32)
    free = np.zeros((1, 2, 2), np.float32)
    values, _ = points(quantise(errors, np.zeros(len(errors), np.int32), free, 4096), 4096)
    assert -10 * np.log10(12 * np.mean((values - errors) ** 2)) > 1.15


@pytest.mark.parametrize(("segment", "count"), [(0, 999), (32, 999), (64, 961), (2048, 3)])
def test_indices_of_any_size_and_class_come_back(segment, count):
    random, model = np.random.default_rng(3), coding_model(2)
    sizes = 2 ** random.uniform(0, 22, count)
    indices = (random.choice([-1, 0, 1], count) * sizes).astype(np.int32)
    classes = random.integers(model.classes.outlier + 1, size=count, dtype=np.int32)
    written, read, writer = Coefficients.blank(count), Coefficients.blank(count), Writer()
    written.classes[:] = read.classes[:] = classes
    written.indices[:] = indices
    code_list(writer, written, model.tables, segment)
    code_list(Reader(writer.finish(), "left"), read, model.tables, segment)
    assert np.array_equal(read.indices, indices)
    assert np.array_equal(read.variants, points(indices, segment)[1])
    assert np.array_equal(written.variants, read.variants)
