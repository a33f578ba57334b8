"""Running the real encoder with models in training, and keeping what its networks saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table, Writer
from stereocodec.coefficients.learned.canvas import Positions
from stereocodec.coefficients.learned.inputs import (
    Recipe,
    Setting,
    Surroundings,
    gather,
    whole_tiles,
)
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.passes import Outcome, Parameters, Pass, PassCoder
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.disparity.options import Search
from stereocodec.network.layers import TILE, Convolutions, unpack
from stereocodec.pipeline.rate import quality_step
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.simd import store
from stereocodec.schemes.base import Picture, Settings
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.encoder import PairEncoder
from stereocodec.schemes.predictive.pair import RIGHT
from training.pictures import Example

PassObserver = Callable[[bool, Pass, Outcome], None]

QUALITIES = (12, 92)
"""Training draws qualities evenly from this range."""


@dataclass(frozen=True)
class Models:
    coder: CodingModel
    post_filter: Convolutions | None = None


class Trial(PairEncoder):
    """An encoder that takes any effort, and unshipped models. Quality None is lossless."""

    def __init__(
        self, example: Example, quality: float | None, effort: Effort, models: Models | None = None
    ) -> None:
        channels, height, width = example.left.shape
        picture = Picture(channels, height, width, example.bit_depth, quality is None)
        step = 0 if quality is None else quality_step(quality, example.bit_depth)
        super().__init__(
            example.left, example.right, picture, Settings(step, "normal", Search()), effort
        )
        self._models = models

    def _coding_model(self) -> CodingModel:
        return self._models.coder if self._models else super()._coding_model()

    def _filter_model(self) -> Convolutions:
        return (self._models and self._models.post_filter) or super()._filter_model()


class Recorder(Trial):
    """Writes no stream, and shows what the networks see."""

    def record(self, on_pass: PassObserver = lambda *_: None) -> list[tuple[Evidence, Planes]]:
        """Returns, for each view, what the post-filter saw and what it should have given."""
        self._on_pass = on_pass
        self._filtered: list[tuple[Evidence, Planes]] = []
        self.code()
        return self._filtered

    def _open(self, section: str) -> Coder:
        return _Discarder()

    def _pass_coder(self, coder: Coder, parameters: Parameters) -> PassCoder:
        passes = _ObservedPasses(coder, parameters, self.effort.prices)
        passes.observer = self._on_pass
        return passes

    def _correction(self, view: int, evidence: Evidence) -> Planes:
        error = evidence.to_steps(self._source(view, evidence.planes))
        self._filtered.append((replace(evidence, planes=evidence.planes.copy()), error))
        if view == RIGHT:  # nothing depends on its correction
            return np.zeros_like(evidence.planes)
        return super()._correction(view, evidence)


def gather_inputs(
    recipe: Recipe, where: Pass, positions: Positions
) -> tuple[NDArray[np.int16], Symbols]:
    """A network's inputs at ascending positions, shape (n, inputs), and their activities."""
    filled = whole_tiles(positions)
    tiles = np.empty((len(filled) // TILE, recipe.inputs // 2, TILE), np.int32)
    rows, activities = np.empty((recipe.inputs, TILE), np.int32), np.empty(len(filled), np.int32)
    surroundings = Surroundings.of(where.canvas, where.channel, recipe)
    _gather_tiles(surroundings, recipe, where.setting, filled, rows, tiles, activities)
    inputs = unpack(tiles.transpose(1, 0, 2).reshape(-1, len(filled))).T
    return inputs[: len(positions)], activities[: len(positions)]


@kernel
def _gather_tiles(
    surroundings: Surroundings,
    recipe: Recipe,
    setting: Setting,
    positions: Positions,
    rows: Symbols,
    tiles: Symbols,
    activities: Symbols,
) -> None:
    for tile in range(len(tiles)):
        at = tile * TILE
        store(
            activities, at, gather(surroundings, recipe, setting, positions[at:], rows, tiles[tile])
        )


class _ObservedPasses(PassCoder):
    observer: PassObserver

    def _enter(self, where: Pass, outcome: Outcome, surprises: NDArray[np.int64]) -> None:
        # Observe first: afterwards the canvas gives away what the network had to predict.
        self.observer(self.parameters.referring, where, outcome)
        super()._enter(where, outcome, surprises)


class _Discarder(Writer):
    def code(self, symbols: Symbols, table: Table) -> Symbols:
        return symbols

    def code_runs(self, symbols: Symbols, tables: Sequence[Table], lengths: list[int]) -> Symbols:
        return symbols

    def _code_by_family(self, symbols: Symbols, family: Any, parameters: NDArray[Any]) -> Symbols:
        return symbols
