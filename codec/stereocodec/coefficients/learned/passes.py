"""Coding one pass: coefficients that do not depend on each other, predicted and coded together."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table, frequencies
from stereocodec.coefficients.learned.canvas import STEP, Canvas, Positions, Sheet
from stereocodec.coefficients.learned.gate import sift, sort_out
from stereocodec.coefficients.learned.indices import code_indices, dequantise
from stereocodec.coefficients.learned.inputs import Setting
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.trellis import quantise
from stereocodec.coefficients.learned.waking import Waking
from stereocodec.network.layers import ONE
from stereocodec.runtime.arrays import Plane


@dataclass(frozen=True)
class Parameters:
    """What encoder and decoder agree on for one view.

    peak: the distance from mid-grey to white, with `STEP` for one step.
    levels: the most levels of the wavelet.
    gate: where a coefficient's surroundings stay under this, no network runs, and its mean is zero.
    faint: so many of the narrowest scales are not worth a symbol. Those coefficients and the gate's
        are *quiet*: each is its mean, unless it is woken.
    lane: the length of the trellis's lanes, or 0 for no trellis.
    """

    model: CodingModel
    lossless: bool
    referring: bool
    peak: int
    levels: int
    gate: int
    faint: int
    lane: int


@dataclass(frozen=True)
class Prices:
    """What the encoder pays for a `bit` in squared steps, and the error in steps that it wakes."""

    bit: float
    wake: float


class Pass(NamedTuple):
    """Where a pass lies: in every second row and column from `corner`, `shape` of them.

    Only `gated` passes have quiet coefficients. In lossless coding, each coefficient and its
    place in the flat sheet `bases` sum to a whole number of steps.
    """

    canvas: Canvas
    gated: bool
    band: int
    channel: int
    phase: int
    corner: tuple[int, int]
    shape: tuple[int, int]
    setting: Setting
    bases: Symbols | None


class Outcome(NamedTuple):
    """How the coefficients that are not quiet were coded."""

    positions: Positions
    targets: Symbols
    means: Symbols
    classes: Symbols
    variants: Symbols
    indices: Symbols


class PassCoder:
    """Codes the passes of one view. A decoder has no prices and no originals."""

    def __init__(self, coder: Coder, parameters: Parameters, prices: Prices | None = None) -> None:
        self.coder, self.parameters, self.prices = coder, parameters, prices
        self._wakings = Waking(coder), Waking(coder)  # for luma and for chroma

    @cached_property
    def _costs(self) -> NDArray[np.float32]:
        """An encoder's price of each small magnitude, in squared steps."""
        return self.parameters.model.tables.bits * np.float32(self.prices.bit if self.prices else 0)

    def code(self, where: Pass, originals: Symbols | None) -> Outcome:
        """Code a pass, and enter it in the canvas. `originals` is a flat sheet of its subband."""
        positions, predictions = self._predict(where, originals)
        targets = np.zeros(len(positions), np.int32) if originals is None else originals[positions]
        blank = np.zeros((2, len(positions)), np.int32)
        outcome = Outcome(positions, targets, *predictions, *blank)
        if len(positions):
            if where.bases is None:
                outcome, surprises = self._code_lossy(outcome)
            else:
                outcome, surprises = self._code_exact(outcome, where.bases[positions])
            self._enter(where, outcome, surprises)
        return outcome

    def code_low_band(self, low: Plane) -> Plane:
        """Round the coarsest band to steps, and code its differences under a class that suits."""
        model, rounded = self.parameters.model, (low + STEP // 2) // STEP
        differences = np.diff(rounded, axis=1, prepend=np.int32(0))
        differences[:, 0] = np.diff(rounded[:, 0], prepend=0)
        indices = differences.ravel()
        chosen = np.array([_cheapest_class(indices, model) if self.prices else 0], np.int32)
        classes = self.coder.code(chosen, Table(frequencies(np.ones(model.classes.woken))))
        classes, variants = classes.repeat(len(indices)), np.zeros_like(indices)
        code_indices(self.coder, indices, classes, variants, model.tables, lane=0)
        differences = indices.reshape(low.shape)
        differences[:, 0] = differences[:, 0].cumsum(dtype=np.int32)
        return np.asarray(differences.cumsum(axis=1, dtype=np.int32) * STEP)

    def _predict(self, where: Pass, originals: Symbols | None) -> tuple[Positions, Symbols]:
        """The positions that need an index, and their means and classes, shape (2, n)."""
        parameters, canvas, channel = self.parameters, where.canvas, where.channel
        classes, band = parameters.model.classes, canvas.flat(channel, Sheet.HL + where.band)
        predictor = parameters.model.predictor(
            parameters.referring, channel, where.band, where.phase
        )
        gate, faint = (parameters.gate, parameters.faint) if where.gated else (0, 0)
        positions, quiet = sort_out(
            canvas, channel, predictor.recipe.gate, where.corner, where.shape, gate
        )
        predictions = predictor.predict(canvas, channel, positions, where.setting)
        if faint:
            positions, predictions, quiet = sift(
                positions, predictions, quiet, faint * classes.shapes, band
            )
        if len(quiet) and len(woken := self._code_woken(quiet, band, originals, channel)):
            more = np.array([band[woken], np.full(len(woken), classes.woken)], np.int32)
            return np.concatenate([positions, woken]), np.concatenate([predictions, more], axis=1)
        return positions, predictions

    def _enter(self, where: Pass, outcome: Outcome, surprises: NDArray[np.int64]) -> None:
        sheet = Sheet.HL + where.band
        where.canvas.place(where.channel, sheet, outcome.positions, outcome.means, surprises)

    def _code_lossy(self, outcome: Outcome) -> tuple[Outcome, NDArray[np.int64]]:
        tables, lane = self.parameters.model.tables, self.parameters.lane
        if lane:
            # Lanes of like spread gain most from the trellis, and the narrow ones stay all zero.
            order = np.argsort(outcome.classes.astype(np.uint16), kind="stable")
            outcome = outcome._replace(
                positions=outcome.positions[order],
                targets=outcome.targets[order],
                means=outcome.means[order],
                classes=outcome.classes[order],
            )
        _, targets, means, classes, variants, indices = outcome
        if self.prices:
            errors = np.divide(targets - means, STEP, dtype=np.float32)
            indices = quantise(errors, classes, self._costs, lane)
        code_indices(self.coder, indices, classes, variants, tables, lane)
        return outcome._replace(indices=indices), dequantise(indices, classes, variants, tables)

    def _code_exact(self, outcome: Outcome, bases: Symbols) -> tuple[Outcome, NDArray[np.int64]]:
        """Indices count from the possible value nearest the mean, towards the mean."""
        fractions = (outcome.means + bases + STEP // 2 & STEP - 1) - STEP // 2
        means, signs = outcome.means - fractions, fractions >> 31 | 1
        variants = (np.abs(fractions) >= STEP // 4).astype(np.int32)
        indices = (outcome.targets - means) // STEP * signs if self.prices else outcome.indices
        tables = self.parameters.model.tables
        code_indices(self.coder, indices, outcome.classes, variants, tables, lane=0)
        outcome = outcome._replace(means=means, variants=variants, indices=indices)
        return outcome, (indices * signs).astype(np.int64) * STEP

    def _code_woken(
        self, quiet: Positions, band: Symbols, originals: Symbols | None, channel: int
    ) -> Positions:
        woken = quiet[:0]
        if self.prices and originals is not None:
            errors = originals.take(quiet) - band.take(quiet)
            (woken,) = (np.abs(errors) > int(self.prices.wake * STEP)).nonzero()
        return quiet[self._wakings[channel > 0].code(woken, len(quiet))]


def _cheapest_class(indices: Symbols, model: CodingModel) -> int:
    classes, bits, sizes = model.classes, model.tables.bits, np.abs(indices)
    priced = bits.shape[-1]
    if sizes.mean() < priced / 8:
        counts = np.bincount(sizes.clip(max=priced - 1), minlength=priced)
        return int((bits[: classes.woken, 0] * counts).sum(axis=1).argmin())
    # Beyond the priced magnitudes: the class of this scale with the heaviest tail.
    scale = int(ONE * np.log2(sizes.mean()) - classes.lowest) // classes.spacing
    return min(scale + 1, classes.scales) * classes.shapes - 1
