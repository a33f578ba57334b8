import numpy as np
import pytest
from numba import njit

from sicfile.models import pinned_hashes
from stereocodec.coefficients.learned import model
from stereocodec.network import archives
from stereocodec.network.convolutions import Convolutions
from stereocodec.network.layers import (
    BATCH,
    LIMIT,
    Layer,
    Perceptron,
    log2,
    logarithms,
    pack,
    perceive,
    unpack,
)
from stereocodec.runtime.simd import load, store


def random_layer(random, outputs, inputs, shift=9):
    weights = random.integers(-200, 200, (outputs, inputs), np.int32)
    return Layer(weights, random.integers(-9999, 9999, outputs, np.int32), shift)


def plain(layer, values, is_last):
    sums = np.tensordot(layer.weights.astype(np.int64), values.astype(np.int64), 1)
    sums = (sums.T + layer.biases).T >> layer.shift
    return sums.clip(-LIMIT if is_last else 0, LIMIT)


compiled_perceive = njit(lambda network, tile: perceive(network, tile, BATCH))


def run(network, values):
    outputs, tile = [], np.empty((len(network.offsets), BATCH), np.int32)
    for part in np.hsplit(pack(values), values.shape[1] // BATCH):
        tile[: len(part)] = part
        outputs.append(unpack(tile[compiled_perceive(network, tile) :]))
    return np.hstack(outputs)


def extreme_inputs(layer):
    """For each output the inputs that make its sum largest, and those that make it least."""
    largest = np.where(layer.weights.T < 0, -LIMIT, LIMIT)
    values = np.hstack([largest, -largest])
    return np.pad(values, ((0, 0), (0, -values.shape[1] % BATCH)))


def test_pairs_come_apart_again():
    values = np.array([[-LIMIT, 0], [LIMIT, -1], [5, -7], [-1, 1]])
    assert np.array_equal(unpack(pack(values)), values)


def test_perceptron_equals_int64_arithmetic():
    random = np.random.default_rng(0)
    layers = [random_layer(random, *shape) for shape in ((12, 10), (8, 12), (4, 30))]
    values = inputs = random.integers(-900, 900, (10, 3 * BATCH))
    for layer in layers:
        outputs = plain(layer, values[-layer.weights.shape[1] :], layer is layers[-1])
        values = np.vstack([values, outputs])
    assert np.array_equal(run(Perceptron.of(10, layers), inputs), outputs)


@pytest.mark.parametrize("shape", [(5, 5), (11, 23), (12, 70), (7, 6)])
@pytest.mark.parametrize(("largest", "uses_winograd"), [(880, True), (3000, False)])
def test_convolutions_equal_int64_arithmetic(shape, largest, uses_winograd):
    random = np.random.default_rng(1)
    signs = [random.choice([-1, 1], (outputs, 9 * 8)).astype(np.int32) for outputs in (8, 4)]
    layers = [Layer(largest * each, 9999 * each[:, 0], 16) for each in signs]
    values = inputs = random.choice([-LIMIT, LIMIT], (8, *shape))
    inputs[:, :3, :3] = LIMIT * signs[0][0].reshape(3, 3, 8).transpose(2, 0, 1)  # the largest sum
    assert Convolutions(layers).uses_winograd == uses_winograd
    for layer in layers:
        windows = np.lib.stride_tricks.sliding_window_view(values, (3, 3), axis=(1, 2))
        columns = windows.transpose(3, 4, 0, 1, 2).reshape(-1, *windows.shape[1:3])
        values = plain(layer, columns, layer is layers[-1])
    assert np.array_equal(unpack(Convolutions(layers)(pack(inputs))), values)


def test_logarithms_in_kernels_are_those_outside():
    edges = 2 ** np.arange(31, dtype=np.int64)[:, None] * [1, 2] - [0, 1]
    spread = 2 ** np.random.default_rng(0).uniform(0, 31, 64 * BATCH - edges.size)
    values = np.concatenate([edges.ravel(), spread]).astype(np.int32).reshape(-1, BATCH)
    results = np.empty_like(values)
    compiled = njit(lambda row, result: store(result, 0, log2(load(row, 0, BATCH))))
    for row, result in zip(values, results, strict=True):
        compiled(row, result)
    assert np.array_equal(results, logarithms(values))


def test_sums_at_the_edge_of_int32_are_exact():
    weights = np.random.default_rng(2).choice([-32767, 32767], (4, 8)).astype(np.int32)
    layer = Layer(weights, np.full(4, 2**31 - 1 - 8 * 32767 * LIMIT, np.int32), 19)
    values = extreme_inputs(layer)
    expected = plain(layer, values, is_last=True)
    assert expected.max() == 4095  # the sum is 2**31 − 1, and no clamp hides it
    assert np.array_equal(run(Perceptron.of(8, [layer]), values), expected)


@pytest.mark.parametrize(
    "name", [name[:-4] for name in pinned_hashes() if name.startswith(("coder", "filter"))]
)
def test_shipped_layers_are_exact_at_extreme_inputs(name):
    archive = archives.open_archive(name)
    for family in ["filter"] if name.startswith("filter") else model.FAMILIES:
        for depth in archives.read_layers(archive, family):
            # A large shift keeps the extreme sums from being clamped.
            layer = Layer(depth[-1].weights, depth[-1].biases, 18)
            values = extreme_inputs(layer)
            outputs = run(Perceptron.of(len(values), [layer]), values)
            assert np.array_equal(outputs, plain(layer, values, is_last=True))


def test_layer_that_could_overflow_is_refused():
    with pytest.raises(ValueError, match="overflow"):
        Layer(np.full((4, 10), 32767, np.int32), np.zeros(4, np.int32), 0)
