import numpy as np
from numba import njit

from stereocodec.network.convolutions import Convolutions
from stereocodec.network.gradients import (
    SLOPE_BITS,
    ReversePerceptron,
    ReversibleConvolutions,
    find_slopes,
)
from stereocodec.network.layers import BATCH, Layer, Perceptron, pack, perceive, unpack


def random_layers(random, shapes):
    return [
        Layer(random.integers(-200, 200, shape, np.int32), np.zeros(shape[0], np.int32), 9)
        for shape in shapes
    ]


@njit
def there_and_back(network, reverse, values, slopes):
    perceive(network, values, BATCH)
    find_slopes(network, reverse, values, slopes)


def test_slopes_of_a_perceptron_follow_the_chain_rule():
    random = np.random.default_rng(0)
    layers = random_layers(random, [(16, 12), (8, 16), (4, 36)])
    network = Perceptron.of(12, layers)
    values, slopes = np.zeros((2, len(network.offsets), BATCH), np.int32)
    values[:6] = pack(random.integers(-900, 900, (12, BATCH)))
    there_and_back(network, ReversePerceptron.of(network), values, slopes)

    is_on = unpack(values) > 0
    first, second, last = (layer.weights / 2**layer.shift for layer in layers)
    direct = last[0, :, None] * 2**SLOPE_BITS
    along_first = direct[12:28] + second.T @ (direct[28:] * is_on[28:36])
    expected = direct[:12] + first.T @ (along_first * is_on[12:28])
    assert expected.std() > 30
    assert np.abs(unpack(slopes)[:12] - expected).max() < 2


def test_convolutions_carry_back_what_a_small_change_carries_forward():
    random = np.random.default_rng(1)
    layers = random_layers(random, [(12, 9 * 8), (8, 9 * 12), (4, 9 * 8)])
    layers = [Layer(layer.weights, layer.biases, 10) for layer in layers]
    network, inputs = ReversibleConvolutions(layers), random.integers(-3000, 3000, (8, 15, 18))
    outputs, masks = network.forward(pack(inputs))
    assert np.array_equal(outputs, Convolutions(layers)(pack(inputs)))

    wanted = random.integers(-2000, 2000, unpack(outputs).shape)
    gradient = unpack(network.backward(pack(wanted), masks)).astype(float)
    change = np.rint(gradient * 20 / gradient.std()).astype(int)
    more, less = (unpack(network.forward(pack(inputs + sign * change))[0]) for sign in (1, -1))
    gained = (wanted * (more - less.astype(float))).sum() / 2
    assert abs(gained / (gradient * change).sum() - 1) < 0.05
