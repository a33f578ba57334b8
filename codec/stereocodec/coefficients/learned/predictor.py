"""From a coefficient's surroundings to its mean and its class. FORMAT.md, "A pass"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import LARGEST, Positions
from stereocodec.coefficients.learned.inputs import ROW, Recipe, Surroundings, gather, locate
from stereocodec.network.layers import BATCH, Pairs, Perceptron, halves, perceive
from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.runtime.scratch import scratch
from stereocodec.runtime.simd import load, narrow, store, widen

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


class Predictors(NamedTuple):
    """Many predictors in a form that a kernel can choose from: each of their arrays joined.

    `starts` has a row for each predictor and one more, and a column for each of the next six.
    `pairs` has the length of each predictor's regressions.
    """

    starts: NDArray[np.int64]
    taps: NDArray[np.int64]
    group_weights: NDArray[np.int64]
    regressions: NDArray[np.int64]
    gate_taps: NDArray[np.int64]
    layouts: NDArray[np.int64]
    streams: Pairs
    pairs: NDArray[np.int64]
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, predictors: Sequence[Predictor]) -> "Predictors":
        parts: list[tuple[np.ndarray, ...]] = [
            (taps, weights, regressions.ravel(), gate, network.layout, network.stream)
            for (taps, weights, regressions, gate), network in predictors
        ]
        starts = np.cumsum([[0] * 6, *(list(map(len, own)) for own in parts)], 0, np.int64)
        taps, weights, regressions, gate, layouts, streams = map(
            np.concatenate, zip(*parts, strict=True)
        )
        pairs = np.array([each.recipe.regressions.shape[1] for each in predictors], np.int64)
        offsets = max((each.network.offsets for each in predictors), key=len)
        return cls(starts, taps, weights, regressions, gate, layouts, streams, pairs, offsets)


@inlined
def pick(predictors: Predictors, number: int) -> Predictor:
    """One of those that they were made of."""
    starts, taps, weights, regressions, gate, layouts, streams, pairs, offsets = predictors
    first, stop = starts[number], starts[number + 1]
    count = (stop[2] - first[2]) // (2 * pairs[number])
    recipe = Recipe(
        taps[first[0] : stop[0]],
        weights[first[1] : stop[1]],
        regressions[first[2] : stop[2]].reshape(count, pairs[number], 2),
        gate[first[3] : stop[3]],
    )
    network = Perceptron(layouts[first[4] : stop[4]], streams[first[5] : stop[5]], offsets)
    return Predictor(recipe, network)


class BatchSpace(NamedTuple):
    """Where a thread predicts: networks' `lists`, which batches use by turns, and `gather`'s."""

    lists: Pairs
    rows: NDArray[np.int32]
    offsets: NDArray[np.int64]


def batch_space(pairs: int, turns: int = 1) -> BatchSpace:
    """For networks whose lists have up to so many pairs."""
    return BatchSpace(
        scratch("batch_lists", turns, pairs, BATCH),
        scratch("batch_rows", 2 * pairs, ROW),
        np.empty((2 * pairs, 2), np.int64),
    )


def trace(
    predictor: Predictor, classes: Classes, surroundings: Surroundings, positions: Positions
) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
    """The means, and the network's whole list at each position, shape (values, n)."""
    batches, pairs = -(-len(positions) // BATCH), len(predictor.network.offsets)
    space, results = batch_space(pairs, batches), np.empty((2, batches * BATCH), np.int32)
    _trace(predictor, classes, surroundings, positions, results, space)
    values = space.lists.view(np.int16).reshape(batches, pairs, BATCH, 2)
    lists = np.array(values.transpose(1, 3, 0, 2), order="C").reshape(2 * pairs, -1)
    return results[0, : len(positions)], lists[:, : len(positions)]


@kernel
def _trace(
    predictor: Predictor,
    grid: Classes,
    surroundings: Surroundings,
    positions: Positions,
    results: NDArray[np.int32],
    space: BatchSpace,
) -> None:
    predict_batches(predictor, grid, surroundings, positions, results[0], results[1], space)


@subroutine
def predict_batches(
    predictor: Predictor,
    grid: Classes,
    surroundings: Surroundings,
    positions: Positions,
    means: NDArray[np.int32],
    classes: NDArray[np.int32],
    space: BatchSpace,
) -> None:
    """The mean and the class at each of the ascending positions. Whole batches are written."""
    recipe, network = predictor
    offsets = space.offsets[: len(recipe.taps) + 2]
    locate(surroundings, recipe.taps, offsets)
    for at in range(0, len(positions), BATCH):
        values, own = space.lists[at // BATCH % len(space.lists)], positions[at : at + BATCH]
        activity, log_activity = gather(surroundings, recipe, offsets, own, space.rows, values)
        outputs = perceive(network, values, len(own)) * BATCH
        mean, log_scale = halves(load(values, outputs, BATCH))
        shape, _ = halves(load(values, outputs + BATCH, BATCH))
        mean = narrow((widen(mean) * widen(activity) + (1 << (MEAN_BITS - 1))) >> MEAN_BITS)
        store(means, at, min(max(mean, -LARGEST), LARGEST))
        scale = (log_scale + log_activity - grid.lowest) // grid.spacing
        scale, shape = min(max(scale, 0), grid.scales - 1), (shape * grid.shapes) >> 8
        store(classes, at, scale * grid.shapes + min(max(shape, 0), grid.shapes - 1))
