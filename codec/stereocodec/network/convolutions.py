"""Stacks of 3×3 convolutions. FORMAT.md, "Filtering a view".

Each plane is filtered as one long row. What wraps round its ends falls in the margin.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stereocodec.network import winograd
from stereocodec.network.layers import BATCH, LIMIT, Layer, Pairs, Rounding, apply_layer
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.scratch import recycled, scratch


class Convolutions:
    """A layer's columns run over rows, columns, then channels.

    Where the weights leave room for it, Winograd's method gives the same values in half the time.
    """

    def __init__(self, layers: Sequence[Layer]) -> None:
        for layer, following in pairwise(layers):
            if following.weights.shape[1] != 9 * len(layer.biases):
                raise ValueError("a convolution does not fit the one before it")
        self.layers, self.margin = layers, len(layers)
        self.uses_winograd = all(map(winograd.has_room, layers))
        prepare = winograd.transformed_stream if self.uses_winograd else Layer.stream
        self._streams = [prepare(layer) for layer in layers]
        self._widest = max(
            max(len(layer.biases), layer.weights.shape[1] // 9) // 2 for layer in layers
        )

    def __call__(self, inputs: Pairs) -> Pairs:
        """Filter pairs of shape (pairs, height, width). The result lacks `margin` on each side."""
        _, height, width = inputs.shape
        shape = len(self.layers[-1].biases) // 2, height - 2 * self.margin, width - 2 * self.margin
        outputs = recycled(*shape)
        (self._in_phases if self.uses_winograd else self._directly)(inputs, outputs)
        return outputs

    def _directly(self, inputs: Pairs, outputs: Pairs) -> None:
        pairs, height, width = inputs.shape
        stride = _stride(height * width)
        source, target = scratch("convolutions", 2, self._widest, stride)
        source[:pairs, : height * width] = inputs.reshape(pairs, -1)
        window = (np.arange(3)[:, None] * width + np.arange(3)).reshape(9, 1)
        for depth, (layer, stream) in enumerate(zip(self.layers, self._streams, strict=True), 1):
            offsets, pairs = (window + np.arange(pairs) * stride).ravel(), len(layer.biases) // 2
            count = (height - 2 * depth) * width - 2 * depth
            _convolve(source, offsets, stream, self._rounding(depth), target[:pairs], count)
            source, target = target, source
        planes = source[:pairs, : height * width].reshape(pairs, height, width)
        outputs[:] = planes[:, : outputs.shape[1], : outputs.shape[2]]

    def _in_phases(self, inputs: Pairs, outputs: Pairs) -> None:
        """Each plane is held as four, one for each place of a 2×2 square."""
        pairs, rows, columns = len(inputs), -(-inputs.shape[1] // 2), -(-inputs.shape[2] // 2)
        source, target = scratch("convolutions", 2, self._widest, 4, _stride(rows * columns))
        _exchange(np.ascontiguousarray(inputs), source, columns, True)
        space = winograd.working_space(self._widest)
        for depth, (layer, stream) in enumerate(zip(self.layers, self._streams, strict=True), 1):
            squares = winograd.Squares(columns, (rows - depth) * columns - depth)
            given, pairs = source[:pairs].view(np.int16), len(layer.biases) // 2
            winograd.convolve(given, squares, stream, self._rounding(depth), space, target[:pairs])
            source, target = target, source
        _exchange(outputs, source, columns, False)

    def _rounding(self, depth: int) -> Rounding:
        return Rounding(self.layers[depth - 1].shift, -LIMIT if depth == self.margin else 0)


def _stride(size: int) -> int:
    """An odd number of cache lines a plane keeps the planes from evicting each other."""
    return (size + 2 * BATCH) // 32 * 32 + 16


@kernel
def _convolve(
    source: Pairs, offsets: np.ndarray, stream: Pairs, rounding: Rounding, target: Pairs, count: int
) -> None:
    apply_layer(source, offsets, stream, rounding, target, count)


@kernel
def _exchange(planes: Pairs, phases: Pairs, columns: int, to_phases: bool) -> None:
    """Copy planes to their phases, whose rows have so many columns, or back."""
    for pair in range(len(planes)):
        for y in range(planes.shape[1]):
            row, start = planes[pair, y], y // 2 * columns
            even, odd = phases[pair, 2 * (y & 1), start:], phases[pair, 2 * (y & 1) + 1, start:]
            if to_phases:
                for x in range(len(row) // 2):
                    even[x], odd[x] = row[np.uint64(2 * x)], row[np.uint64(2 * x + 1)]
                even[(len(row) - 1) // 2] = row[(len(row) - 1) & -2]
            else:
                for x in range(len(row) // 2):
                    row[np.uint64(2 * x)], row[np.uint64(2 * x + 1)] = even[x], odd[x]
                row[(len(row) - 1) & -2] = even[(len(row) - 1) // 2]
