"""Stacks of 3×3 convolutions. FORMAT.md, "Filtering a view".

Each plane is filtered as one long row. What wraps round its ends falls in the margin.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stereocodec.network import winograd
from stereocodec.network.layers import LIMIT, TILE, Layer, Pairs, Rounding, aligned, apply_layer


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
        planes = self._in_phases(inputs) if self.uses_winograd else self._directly(inputs)
        return planes[:, : height - 2 * self.margin, : width - 2 * self.margin]

    def _directly(self, inputs: Pairs) -> Pairs:
        pairs, height, width = inputs.shape
        stride = _stride(height * width)
        source, target = aligned(2 * self._widest, stride).reshape(2, -1, stride)
        source[:pairs, : height * width] = inputs.reshape(pairs, -1)
        window = (np.arange(3)[:, None] * width + np.arange(3)).reshape(9, 1)
        for depth, (layer, stream) in enumerate(zip(self.layers, self._streams, strict=True), 1):
            offsets, pairs = (window + np.arange(pairs) * stride).ravel(), len(layer.biases) // 2
            count = (height - 2 * depth) * width - 2 * depth
            apply_layer(source, offsets, stream, self._rounding(depth), target[:pairs], count)
            source, target = target, source
        return source[:pairs, : height * width].reshape(pairs, height, width)

    def _in_phases(self, inputs: Pairs) -> Pairs:
        """Each plane is held as four, one for each place of a 2×2 square."""
        pairs, rows, columns = len(inputs), -(-inputs.shape[1] // 2), -(-inputs.shape[2] // 2)
        stride = _stride(rows * columns)
        source, target = aligned(8 * self._widest, stride).reshape(2, -1, 4, stride)

        def phases(planes: Pairs) -> Pairs:
            return planes[:pairs, :, : rows * columns].reshape(pairs, 2, 2, rows, columns)

        for y, x in np.ndindex(2, 2):
            part = inputs[:, y::2, x::2]
            phases(source)[:, y, x, : part.shape[1], : part.shape[2]] = part
        space = winograd.working_space(self._widest)
        for depth, (layer, stream) in enumerate(zip(self.layers, self._streams, strict=True), 1):
            squares = winograd.Squares(columns, (rows - depth) * columns - depth)
            given, pairs = source[:pairs].view(np.int16), len(layer.biases) // 2
            winograd.convolve(given, squares, stream, self._rounding(depth), space, target[:pairs])
            source, target = target, source
        planes = np.empty((pairs, 2 * rows, 2 * columns), np.int32)
        for y, x in np.ndindex(2, 2):
            planes[:, y::2, x::2] = phases(source)[:, y, x]
        return planes

    def _rounding(self, depth: int) -> Rounding:
        return Rounding(self.layers[depth - 1].shift, -LIMIT if depth == self.margin else 0)


def _stride(size: int) -> int:
    """An odd number of cache lines a plane keeps the planes from evicting each other."""
    return (size + 2 * TILE) // 32 * 32 + 16
