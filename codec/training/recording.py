"""Running the real encoder with models in training, and keeping what its networks saw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table
from stereocodec.arrays import Planes
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.network import Convolutions
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.coefficients.learned.view import Outcome, Parameters, Pass, ViewCoder
from stereocodec.disparity.options import Search
from stereocodec.schemes.base import Picture, Settings
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import PairEncoder
from stereocodec.schemes.predictive.planes import Step
from training.pictures import Example

PassObserver = Callable[[bool, Pass, Outcome], None]

QUALITIES = (12, 92)
"""Training draws qualities evenly from this range."""


@dataclass(frozen=True)
class Models:
    coder: CodingModel
    post_filter: Convolutions | None = None


class Trial(PairEncoder):
    """An encoder that takes its models as objects. Quality None is lossless."""

    def __init__(
        self, example: Example, quality: float | None, effort: Effort, models: Models
    ) -> None:
        channels, height, width = example.left.shape
        picture = Picture(channels, height, width, example.bit_depth, quality is None)
        step = 0 if quality is None else 2 ** (-4 + (50 - quality) / 20)
        super().__init__(
            picture, Settings(step, "normal", Search()), effort, example.left, example.right
        )
        self._models = models

    def _coding_model(self) -> CodingModel:
        return self._models.coder

    def _filter_model(self) -> Convolutions:
        assert self._models.post_filter
        return self._models.post_filter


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

    def _view_coder(self, coder: Coder, parameters: Parameters, referring: bool) -> ViewCoder:
        view_coder = _ObservedCoder(coder, parameters, self._prices(referring))
        view_coder.observer = self._on_pass
        return view_coder

    def _correction(self, view: int, step: Step, evidence: Evidence) -> Planes:
        self._filtered.append((evidence, step.divide(self._target(view, None)) - evidence.planes))
        if view:  # nothing depends on the right view's correction
            return np.zeros_like(evidence.planes)
        return super()._correction(view, step, evidence)


class _ObservedCoder(ViewCoder):
    observer: PassObserver

    def observe(self, step: Pass, outcome: Outcome) -> None:
        self.observer(self.referring, step, outcome)


class _Discarder(Coder):
    writing = True

    def code(self, symbols: Symbols, table: Table) -> Symbols:
        return symbols

    def code_weighted(self, symbols: Symbols, weights: NDArray[np.float64]) -> Symbols:
        return symbols
