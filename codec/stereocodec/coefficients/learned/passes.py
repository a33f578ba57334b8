"""Coding one pass: coefficients that do not depend on each other, predicted and coded together.

FORMAT.md, "A pass".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    STEP,
    Canvas,
    Coefficients,
    FlatSheet,
    Positions,
    Sheet,
)
from stereocodec.coefficients.learned.corrections import code_corrections
from stereocodec.coefficients.learned.encoding.feedback import Feedback
from stereocodec.coefficients.learned.encoding.fitting import fit_corrections
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.indices import code_indices, dequantise, sorted_by_class
from stereocodec.coefficients.learned.inputs import SharedInputs, Surroundings
from stereocodec.coefficients.learned.outliers import OutlierCoder, find_outliers
from stereocodec.coefficients.learned.predictor import Predictor
from stereocodec.coefficients.learned.skipping import Grid, apply_gate, skip_narrow
from stereocodec.coefficients.learned.trellis import quantise
from stereocodec.entropy.coder import Coder

PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
"""The corner of each of a subband's four passes."""


@dataclass(frozen=True)
class Subband:
    """One subband of one channel, as it is about to be coded.

    Only a subband that `may_skip` has skipped coefficients. In lossless coding, each coefficient
    and its place in `bases` sum to a whole number of steps.
    """

    canvas: Canvas
    shape: tuple[int, ...]
    level: int
    band: int
    channel: int
    referring: bool
    may_skip: bool
    shared: SharedInputs
    steps: FlatSheet
    bases: FlatSheet | None

    def grid(self, phase: int) -> Grid:
        (top, left), (height, width) = PHASES[phase], self.shape
        first = self.canvas.position(top, left)
        return Grid(first, self.canvas.stride, (height + 1 - top) // 2, (width + 1 - left) // 2)

    def surroundings(self, taps: NDArray[np.int64]) -> Surroundings:
        canvas = self.canvas
        offsets, brightness = canvas.offsets(self.channel, taps), canvas.flat(0, Sheet.BRIGHTNESS)
        return Surroundings(canvas.values, offsets, brightness, self.steps, self.shared)


class Target(NamedTuple):
    """What an encoder has of a subband.

    costs: of each small magnitude, by class and variant, in squared steps.
    outlier: the error in steps from which a skipped coefficient is coded after all.
    corrects: whether to take the time to fit corrections.
    feedback: the errors so far that the subband should make up for, if any.
    """

    originals: FlatSheet
    costs: NDArray[np.float32]
    outlier: float
    corrects: bool
    feedback: Feedback | None


PassObserver = Callable[[Subband, int, Coefficients, Target], None]
"""Sees each pass of an encoder, by its phase, before the canvas gives the answers away."""


class Passes(Protocol):
    def code(self, subband: Subband, phase: int, target: Target | None) -> Coefficients:
        """Code a pass, and enter it in the canvas."""


class PassCoder:
    """Codes the passes of one view. A decoder has no targets."""

    def __init__(self, coder: Coder, form: ViewFormat, observer: PassObserver | None) -> None:
        self._coder, self._form, self._observer = coder, form, observer
        self._outliers = OutlierCoder(coder), OutlierCoder(coder)  # for luma and for chroma

    def code(self, subband: Subband, phase: int, target: Target | None) -> Coefficients:
        coded = self._list(subband, phase, target)
        if not len(coded.positions):
            return coded
        if subband.bases is None:
            residuals = self._code_lossy(coded, subband, target)
        else:
            residuals = self._code_exact(coded, subband.bases, target)
        if self._observer and target:
            self._observer(subband, phase, coded, target)
        subband.canvas.place(subband.channel, subband.band, coded, residuals)
        return coded

    def _list(self, subband: Subband, phase: int, target: Target | None) -> Coefficients:
        """The coefficients that need an index, with their means and classes."""
        form, classes = self._form, self._form.model.classes
        predictor = form.model.predictor(subband.referring, subband.channel, subband.band, phase)
        taps, gate_taps = predictor.recipe.taps, predictor.recipe.gate_taps
        threshold = form.gate_threshold if subband.may_skip else 0
        positions, skipped = apply_gate(
            subband.surroundings(gate_taps), gate_taps, subband.grid(phase), threshold
        )
        surroundings = subband.surroundings(taps)
        if 0 < form.model.least_corrected <= len(positions):
            predictor = self._corrected(predictor, surroundings, positions, target)
        predictions = predictor.predict(surroundings, positions)
        means = subband.canvas.flat(subband.channel, Sheet.HL + subband.band)
        if subband.may_skip and form.skipped_scales:
            least = form.skipped_scales * classes.shapes
            positions, predictions, skipped = skip_narrow(
                positions, predictions, skipped, least, means
            )
        if len(skipped) and len(outliers := self._code_outliers(subband, skipped, means, target)):
            more = np.array([means[outliers], np.full(len(outliers), classes.outlier)], np.int32)
            positions = np.concatenate([positions, outliers])
            predictions = np.concatenate([predictions, more], axis=1)
        if form.segment:
            # Segments of like spread gain most from the trellis, and narrow ones stay all zero.
            return sorted_by_class(positions, predictions, classes.outlier + 1)
        return Coefficients(positions, *predictions, *np.zeros((2, len(positions)), np.int32))

    def _corrected(
        self,
        predictor: Predictor,
        surroundings: Surroundings,
        positions: Positions,
        target: Target | None,
    ) -> Predictor:
        wanted = None
        if target and target.corrects:
            wanted = fit_corrections(predictor, surroundings, positions, target.originals)
        return predictor._replace(network=code_corrections(self._coder, predictor.network, wanted))

    def _code_outliers(
        self, subband: Subband, skipped: Positions, means: FlatSheet, target: Target | None
    ) -> Positions:
        numbers = skipped[:0]
        if target:
            numbers = find_outliers(skipped, target.originals, means, subband.steps, target.outlier)
        return skipped[self._outliers[subband.channel > 0].code(numbers, len(skipped))]

    def _code_lossy(
        self, coded: Coefficients, subband: Subband, target: Target | None
    ) -> NDArray[np.int64]:
        tables, segment, steps = self._form.model.tables, self._form.segment, subband.steps
        if target:
            errors = target.originals.take(coded.positions) - coded.means
            if target.feedback:
                errors += target.feedback.offsets(subband.band, coded.positions)
            in_steps = np.divide(errors, steps.take(coded.positions), dtype=np.float32)
            coded.indices[:] = quantise(in_steps, coded.classes, target.costs, segment)
        code_indices(self._coder, coded, tables, segment)
        return dequantise(coded, steps, tables)

    def _code_exact(
        self, coded: Coefficients, bases: FlatSheet, target: Target | None
    ) -> NDArray[np.int64]:
        """Indices count from the possible value nearest the mean, towards the mean."""
        fractions = ((coded.means + bases[coded.positions] + STEP // 2) & (STEP - 1)) - STEP // 2
        signs = (fractions >> 31) | 1
        coded.means[:] -= fractions
        coded.variants[:] = np.abs(fractions) >= STEP // 4
        if target:
            coded.indices[:] = (target.originals[coded.positions] - coded.means) // STEP * signs
        code_indices(self._coder, coded, self._form.model.tables, segment=0)
        return (coded.indices * signs).astype(np.int64) * STEP
