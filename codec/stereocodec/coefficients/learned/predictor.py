"""From a coefficient's surroundings to its expected value and the class of its distribution."""

from dataclasses import dataclass
from functools import lru_cache
from threading import get_ident
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import LARGEST, Canvas, Positions
from stereocodec.coefficients.learned.inputs import (
    LOG_STEP,
    Recipe,
    Setting,
    Surroundings,
    gather,
    whole_tiles,
)
from stereocodec.network.layers import (
    ONE,
    TILE,
    Perceptron,
    aligned,
    log2,
    perceive,
)
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import load, narrow, store, widen
from stereocodec.runtime.threads import parallel_map, spans

# Work is counted in products of pairs. Less than about 0.4 ms of it is not worth another thread.
_SMALLEST_SHARE = 2**25
_GATHERING = 48  # what one input costs


class Classes(NamedTuple):
    """The grid of distributions: `scales` widths, `spacing` apart in log2, by `shapes` tails.

    One more class, the last, is for coefficients that were woken.
    """

    lowest: int
    spacing: int
    scales: int
    shapes: int

    @property
    def woken(self) -> int:
        return self.scales * self.shapes


@dataclass(frozen=True)
class Predictor:
    """The network of one pass. Its outputs are the mean, the log scale and the shape."""

    recipe: Recipe
    network: Perceptron
    classes: Classes

    def predict(
        self, canvas: Canvas, channel: int, positions: Positions, setting: Setting
    ) -> NDArray[np.int32]:
        """The mean and the class at each of the ascending positions, shape (2, n)."""
        filled, network = whole_tiles(positions), self.network
        results = np.empty((2, len(filled)), np.int32)
        surroundings = Surroundings.of(canvas, channel, self.recipe)
        given = surroundings, self.recipe, setting, network, self.classes

        def predict_tiles(span: tuple[int, int]) -> None:
            part = slice(span[0] * TILE, span[1] * TILE)
            space = _working_space(len(network.offsets) + self.recipe.inputs, get_ident())
            _predict(*given, filled[part], space, results[0, part], results[1, part])

        work = TILE * (network.stream.size + _GATHERING * self.recipe.inputs)
        parallel_map(predict_tiles, spans(len(filled) // TILE, _SMALLEST_SHARE // work))
        return results[:, : len(positions)]


@lru_cache(256)
def _working_space(rows: int, thread: int) -> NDArray[np.int32]:
    """Kept for the thread's next pass, since most passes are very short."""
    return aligned(rows, TILE)


@kernel
def _predict(
    surroundings: Surroundings,
    recipe: Recipe,
    setting: Setting,
    network: Perceptron,
    grid: Classes,
    positions: Positions,
    space: NDArray[np.int32],
    means: NDArray[np.int32],
    classes: NDArray[np.int32],
) -> None:
    """Mean and scale are relative to the activity; the mean in quarters, for precision."""
    rows = space[len(network.offsets) :]
    for at in range(0, len(positions), TILE):
        activity = gather(surroundings, recipe, setting, positions[at:], rows, space)
        outputs = perceive(network, space) * TILE
        first, second = load(space, outputs, TILE), load(space, outputs + TILE, TILE)
        mean, log_scale, shape = first << 16 >> 16, first >> 16, second << 16 >> 16
        mean = narrow(widen(mean) * widen(activity) + 2 * ONE >> 10)
        store(means, at, min(max(mean, -LARGEST), LARGEST))
        scale = (log_scale + log2(activity) - LOG_STEP - grid.lowest) // grid.spacing
        scale, shape = min(max(scale, 0), grid.scales - 1), shape * grid.shapes >> 8
        store(classes, at, scale * grid.shapes + min(max(shape, 0), grid.shapes - 1))
