"""Running the integer networks backwards, for an encoder that asks how to move their inputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.convolutions import Convolutions
from stereocodec.network.layers import (
    BATCH,
    LIMIT,
    Layer,
    Pairs,
    Perceptron,
    Rounding,
    apply_layer,
    pack,
)
from stereocodec.network.winograd import HEADROOM
from stereocodec.runtime.jit import inlined
from stereocodec.runtime.simd import load, store

SLOPE_BITS = 8
"""The fraction bits of the slope of a perceptron's output along an input."""


class ReversePerceptron(NamedTuple):
    """The way from a perceptron's first output back to each value of its list.

    The perceptron must be a chain of layers, but for the last one, which reads the whole list.
    top: the slopes along the last hidden layer, as pairs.
    stream, shifts: the hidden layers transposed, from the last to the first.
    """

    top: Pairs
    stream: Pairs
    shifts: NDArray[np.int64]

    @classmethod
    def of(cls, network: Perceptron) -> "ReversePerceptron":
        *hidden, last = map(network.layer, range(len(network.layout)))
        direct = last.weights[0] * 2.0 ** (SLOPE_BITS - last.shift)
        layers = [
            _layer_with_room(layer.weights.T / 2**layer.shift, direct[2 * first : 2 * stop])
            for layer, (first, stop, _, _) in zip(hidden, network.layout, strict=False)
        ][::-1]
        return cls(
            pack(np.rint(direct[-len(hidden[-1].biases) :]).astype(np.int32)),
            np.concatenate([layer.stream() for layer in layers]),
            np.array([layer.shift for layer in layers], np.int64),
        )


@inlined
def find_slopes(
    network: Perceptron, reverse: ReversePerceptron, values: Pairs, slopes: Pairs
) -> None:
    """After `perceive` has filled a batch's `values`, fill `slopes`, which have the same shape."""
    layout, stream = network.layout, reverse.stream
    hidden = len(layout) - 1
    for pair, slope in enumerate(reverse.top):
        for lane in range(BATCH):
            slopes[layout[hidden - 1, 1] + pair, lane] = slope
    for depth in range(hidden - 1, -1, -1):
        first, stop, pairs = layout[depth, 0], layout[depth, 1], 2 * layout[depth, 2]
        for at in range(stop * BATCH, (stop + pairs) * BATCH, BATCH):
            # A unit whose output is zero passes nothing back.
            outputs = load(values, at, BATCH)
            is_on = min(outputs & 0xFFFF, 1) * 0xFFFF + min(outputs >> 16, 1) * -0x10000
            store(slopes, at, load(slopes, at, BATCH) & is_on)
        rounding = Rounding(reverse.shifts[hidden - 1 - depth], -LIMIT)
        offsets, count = network.offsets[stop : stop + pairs], slopes.shape[1]
        apply_layer(slopes, offsets, stream, rounding, slopes[first:stop], count)
        stream = stream[(stop - first) // 2 * (pairs + 1) :]


class ReversibleConvolutions:
    """`Convolutions` that tell where each unit was on, and carry a gradient back through those."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.margin = len(layers)
        self._forward = [Convolutions([layer]) for layer in layers]
        self._backward = [Convolutions([_transposed_convolution(layer)]) for layer in layers]

    def forward(self, values: Pairs) -> tuple[Pairs, list[NDArray[np.bool_]]]:
        """What `Convolutions` give, and the masks for `backward`."""
        masks = []
        for layer in self._forward[:-1]:
            values = layer(values)
            halves = values.view(np.int16)
            masks.append(halves > 0)
            halves *= masks[-1]
        return self._forward[-1](values), masks

    def backward(self, gradient: Pairs, masks: list[NDArray[np.bool_]]) -> Pairs:
        """From a gradient along the outputs to that along the inputs, in the same unit."""
        for layer, mask in zip(self._backward[::-1], [*masks[::-1], None], strict=True):
            gradient = layer(np.pad(gradient, ((0, 0), (2, 2), (2, 2))))
            if mask is not None:
                halves = gradient.view(np.int16)
                halves *= mask
        return gradient


def _transposed_convolution(layer: Layer) -> Layer:
    outputs = len(layer.biases)
    turned = layer.weights.reshape(outputs, 9, -1)[:, ::-1].transpose(2, 1, 0)
    weights = turned.reshape(-1, 9 * outputs) / 2**layer.shift
    return _layer_with_room(weights, np.zeros(len(weights)))


def _layer_with_room(weights: NDArray[np.floating], biases: NDArray[np.floating]) -> Layer:
    """The integers for real weights, with room for Winograd's method. Biases are in outputs."""
    sums = np.abs(weights).sum(axis=1) * LIMIT + np.abs(biases) + 1
    room = min(2**31 / sums.max(), 2**14 / (np.abs(weights).max() + 1e-9))
    shift = int(np.log2(0.9 * room)) - HEADROOM
    whole = [np.rint(part * 2**shift).astype(np.int32) for part in (weights, biases + 0.5)]
    return Layer(whole[0], whole[1], shift)
