"""From a coefficient's surroundings to its mean and its class. FORMAT.md, "A pass"."""

from functools import lru_cache
from threading import get_ident
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import LARGEST, Positions
from stereocodec.coefficients.learned.inputs import Recipe, Surroundings, gather, whole_tiles
from stereocodec.network.layers import TILE, Perceptron, aligned, halves, perceive
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import load, narrow, store, widen
from stereocodec.runtime.threads import parallel_map, spans

# Work is counted in products of pairs. Less than about 0.3 ms of it is not worth another thread.
_SMALLEST_SHARE = 2**23
_GATHERING = 48  # what one input costs

MEAN_BITS = 10
"""The first output is the mean over the activity, with so many fraction bits."""


class Classes(NamedTuple):
    """The grid of distributions: `scales` widths by `shapes` tails.

    `lowest` and `spacing` are in log2 of the width over the step, with `ONE` for an octave. One
    more class, the last, is for outliers.
    """

    lowest: int
    spacing: int
    scales: int
    shapes: int

    @property
    def outlier(self) -> int:
        return self.scales * self.shapes


class Predictor(NamedTuple):
    """The network of one pass. Its outputs are the mean, the log scale and the shape."""

    recipe: Recipe
    network: Perceptron
    classes: Classes

    def predict(self, surroundings: Surroundings, positions: Positions) -> NDArray[np.int32]:
        """The mean and the class at each of the ascending positions, shape (2, n)."""
        filled, network, inputs = whole_tiles(positions), self.network, self.recipe.inputs
        results = np.empty((2, len(filled)), np.int32)

        def predict_span(span: tuple[int, int]) -> None:
            part = slice(span[0] * TILE, span[1] * TILE)
            space = _working_space(len(network.offsets) + inputs, get_ident())
            predict_tiles(
                self, surroundings, filled[part], space, results[0, part], results[1, part]
            )

        work = TILE * (network.stream.size + _GATHERING * inputs)
        parallel_map(predict_span, spans(len(filled) // TILE, _SMALLEST_SHARE // work))
        return results[:, : len(positions)]

    def trace(
        self, surroundings: Surroundings, positions: Positions
    ) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
        """The means, and the network's whole list at each position, shape (values, n)."""
        filled, pairs = whole_tiles(positions), len(self.network.offsets)
        spaces = np.empty((len(filled) // TILE, pairs + self.recipe.inputs, TILE), np.int32)
        means, classes = np.empty((2, len(filled)), np.int32)
        predict_tiles(self, surroundings, filled, spaces, means, classes)
        values = spaces[:, :pairs].view(np.int16).reshape(-1, pairs, TILE, 2)
        lists = values.transpose(1, 3, 0, 2).reshape(2 * pairs, -1)
        return means[: len(positions)], lists[:, : len(positions)]


@lru_cache(256)
def _working_space(rows: int, thread: int) -> NDArray[np.int32]:
    """Kept for the thread's next pass, since most passes are very short."""
    return aligned(rows, TILE)[None]


@kernel
def predict_tiles(
    predictor: Predictor,
    surroundings: Surroundings,
    positions: Positions,
    spaces: NDArray[np.int32],
    means: NDArray[np.int32],
    classes: NDArray[np.int32],
) -> None:
    """Tiles work in `spaces` by turns."""
    recipe, network, grid = predictor
    for at in range(0, len(positions), TILE):
        space = spaces[at // TILE % len(spaces)]
        rows = space[len(network.offsets) :]
        activity, log_activity = gather(surroundings, recipe, positions[at:], rows, space)
        outputs = perceive(network, space) * TILE
        mean, log_scale = halves(load(space, outputs, TILE))
        shape, _ = halves(load(space, outputs + TILE, TILE))
        mean = narrow((widen(mean) * widen(activity) + (1 << (MEAN_BITS - 1))) >> MEAN_BITS)
        store(means, at, min(max(mean, -LARGEST), LARGEST))
        scale = (log_scale + log_activity - grid.lowest) // grid.spacing
        scale, shape = min(max(scale, 0), grid.scales - 1), (shape * grid.shapes) >> 8
        store(classes, at, scale * grid.shapes + min(max(shape, 0), grid.shapes - 1))
