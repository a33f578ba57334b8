"""Coding one pass: coefficients that do not depend on each other, predicted and coded together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Symbols, Table, frequencies
from stereocodec.arrays import Plane
from stereocodec.coefficients.learned.canvas import STEP, Canvas, Positions, Sheet
from stereocodec.coefficients.learned.indices import code_indices, dequantise
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.coefficients.learned.network import ONE
from stereocodec.coefficients.learned.predictor import Setting
from stereocodec.coefficients.learned.trellis import PLAIN, Trellis

_WAKE_PRIOR = [64, 16, 8, 4] + [1] * 28
_WAKE_LEARNING = 16


@dataclass(frozen=True)
class Parameters:
    """What encoder and decoder agree on for one view.

    `peak` is the distance from mid-grey to white, with `STEP` for one step. Coefficients whose
    surroundings stay under `gate` are *quiet*: they are zero unless woken, and no network runs.
    """

    model: CodingModel
    lossless: bool
    referring: bool
    peak: int
    gate: int
    trellis: Trellis


@dataclass(frozen=True)
class Prices:
    """What the encoder pays for a `bit` in squared steps, and the size in steps that it wakes."""

    bit: float
    wake: float = 0.85


class Pass(NamedTuple):
    """Where a pass lies: in every second row and column from `corner`, `shape` of them.

    The passes of the coarsest level are not `gated`. In lossless coding, each coefficient and its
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
    """How the coefficients that a network predicted were coded."""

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
        self._wake_counts = np.array([_WAKE_PRIOR, _WAKE_PRIOR])  # for luma and for chroma

    def code(self, where: Pass, originals: Symbols | None) -> Outcome:
        """Code a pass, and enter it in the canvas. `originals` is a flat sheet of its subband."""
        parameters, canvas, channel = self.parameters, where.canvas, where.channel
        model = parameters.model
        predictor = model.predictor(parameters.referring, channel, where.band, where.phase)
        gate = parameters.gate if where.gated else 0
        positions, quiet = predictor.sort_out(canvas, channel, where.corner, where.shape, gate)
        stirring = len(positions)
        if len(woken := self._code_woken(quiet, originals, channel)):
            positions = np.append(positions, woken)
        targets = np.zeros(len(positions), np.int32) if originals is None else originals[positions]

        means, classes = predictor.predict(canvas, channel, positions, where.setting)
        means[stirring:], classes[stirring:] = 0, model.classes.woken
        blank = np.zeros((2, len(positions)), np.int32)
        outcome = Outcome(positions, targets, means, classes, *blank)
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
        code_indices(self.coder, indices, classes, variants, model.tables, PLAIN)
        differences = indices.reshape(low.shape)
        differences[:, 0] = differences[:, 0].cumsum(dtype=np.int32)
        return np.asarray(differences.cumsum(axis=1, dtype=np.int32) * STEP)

    def _enter(self, where: Pass, outcome: Outcome, surprises: NDArray[np.int64]) -> None:
        sheet = Sheet.HL + where.band
        where.canvas.place(where.channel, sheet, outcome.positions, outcome.means, surprises)

    def _code_lossy(self, outcome: Outcome) -> tuple[Outcome, NDArray[np.int64]]:
        tables, trellis = self.parameters.model.tables, self.parameters.trellis
        if trellis.states > 1:
            # Lanes of like spread gain most from the trellis, and the faint ones stay all zero.
            order = np.argsort(outcome.classes.astype(np.uint16), kind="stable")
            outcome = outcome._replace(
                positions=outcome.positions[order],
                targets=outcome.targets[order],
                means=outcome.means[order],
                classes=outcome.classes[order],
            )
        _, targets, means, classes, variants, indices = outcome
        if prices := self.prices:
            errors = np.divide(targets - means, STEP, dtype=np.float32)
            indices = trellis.search(errors, classes, tables.bits * np.float32(prices.bit))
        code_indices(self.coder, indices, classes, variants, tables, trellis)
        return outcome._replace(indices=indices), dequantise(indices, classes, variants, tables)

    def _code_exact(self, outcome: Outcome, bases: Symbols) -> tuple[Outcome, NDArray[np.int64]]:
        """Indices count from the possible value nearest the mean, towards the mean."""
        fractions = (outcome.means + bases + STEP // 2 & STEP - 1) - STEP // 2
        means, signs = outcome.means - fractions, fractions >> 31 | 1
        variants = (np.abs(fractions) >= STEP // 4).astype(np.int32)
        indices = (outcome.targets - means) // STEP * signs
        tables = self.parameters.model.tables
        code_indices(self.coder, indices, outcome.classes, variants, tables, PLAIN)
        outcome = outcome._replace(means=means, variants=variants, indices=indices)
        return outcome, (indices * signs).astype(np.int64) * STEP

    def _code_woken(self, quiet: Positions, originals: Symbols | None, channel: int) -> Positions:
        """The quiet coefficients that are not zero: their number's bit length, then a flag each."""
        if not len(quiet):
            return quiet
        flags = np.zeros(len(quiet), np.int32)
        if self.prices and originals is not None:
            np.greater(np.abs(originals[quiet]), int(self.prices.wake * STEP), out=flags)
        counts = self._wake_counts[min(channel, 1)]
        length = np.array([int(np.count_nonzero(flags)).bit_length()], np.int32)
        (length,) = self.coder.code(length, Table(frequencies(counts))).tolist()
        counts[length] += _WAKE_LEARNING
        if not length:
            return quiet[:0]
        expected = min(3 << length >> 2, len(flags))
        table = Table(frequencies([len(flags) - expected + 1, expected]))
        return quiet[self.coder.code(flags, table) > 0]


def _cheapest_class(indices: Symbols, model: CodingModel) -> int:
    classes, bits, sizes = model.classes, model.tables.bits, np.abs(indices)
    priced = bits.shape[-1]
    if sizes.mean() < priced / 8:
        counts = np.bincount(sizes.clip(max=priced - 1), minlength=priced)
        return int((bits[: classes.woken, 0] * counts).sum(axis=1).argmin())
    # Beyond the priced magnitudes: the class of this scale with the heaviest tail.
    scale = int(ONE * np.log2(sizes.mean()) - classes.lowest) // classes.spacing
    return min(scale + 1, classes.scales) * classes.shapes - 1
