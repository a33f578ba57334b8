"""The walk through the bit planes, the same for the encoder and the decoder.

A pass codes one bit plane of one subband: first which blocks become significant, then one bit of
each coefficient in the significant blocks. Both go in four phases, the four places of a 2×2 cell,
so that the decisions of a phase do not depend on each other and can be coded in batches.

FORMAT.md, "The walk".
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stereocodec.coefficients.embedded import contexts
from stereocodec.coefficients.embedded.contexts import MARGIN, Phase, Planes
from stereocodec.coefficients.embedded.model import LARGEST_BATCH, Batch, BitCoder, Model
from stereocodec.coefficients.embedded.priors import SHARED_GROUPS, first_weights
from stereocodec.coefficients.embedded.subbands import Grid, Subband, orientation
from stereocodec.entropy.coder import Symbols

Priority = Callable[[int, int], int]
"""Of the pass over a subband, given by its number, and a bit plane. It rises with the plane."""

_PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
_SMALLEST_BATCH = 32
_BATCH_SHARE = 128  # a stream can end after any batch, so each is a small share of all before it
_POSITIVE = np.zeros(LARGEST_BATCH, np.int32)
_NO_BLOCKS = np.zeros((0, 0), np.int32)


class Walk:
    """Codes passes in order of falling priority, and equal ones in the order of the subbands."""

    def __init__(self, coder: BitCoder, subbands: Sequence[Subband], priority: Priority) -> None:
        self._coder = coder
        self._subbands = subbands
        self._priority = priority
        self._model = Model(first_weights(len(subbands)))
        self._magnitudes, self._signs = Batch.empty(), Batch.empty()

    def finish(self) -> None:
        """Code all bit planes."""
        for _ in self.batches():
            pass

    def batches(self) -> Iterator[float]:
        """Code batch after batch. After each, yield the priority reached, which falls steadily."""
        passes: dict[int, list[tuple[int, int]]] = {}
        for number, band in enumerate(self._subbands):
            for plane in range(band.depth):
                passes.setdefault(self._priority(number, plane), []).append((number, plane))
        falling = sorted(passes, reverse=True)
        for priority, following in zip(falling, [*falling[1:], None], strict=False):
            share = (1 if following is None else priority - following) / len(passes[priority])
            for done, (number, plane) in enumerate(passes[priority]):
                for fraction in self._code_pass(number, plane):
                    yield priority - share * (done + fraction)

    def _code_pass(self, number: int, plane: int) -> Iterator[float]:
        """Yields the fraction of the pass that is done."""
        band = self._subbands[number]
        if not band.blocks.known[MARGIN:-MARGIN, MARGIN:-MARGIN].all():
            for phase in range(len(_PHASES)):
                for _ in self._code_phase(number, band.blocks, plane, phase):
                    yield 0
        for phase in range(len(_PHASES)):
            for fraction in self._code_phase(number, band.coefficients, plane, phase):
                yield (phase + fraction) / len(_PHASES)

    def _code_phase(self, number: int, grid: Grid, plane: int, index: int) -> Iterator[float]:
        """Yields the fraction of the phase that is done."""
        band, (decisions, room_for_bits) = self._subbands[number], self._magnitudes
        of_blocks = grid is band.blocks
        planes = (grid.known, grid.source, *grid.relatives)
        blocks = _NO_BLOCKS if of_blocks else band.blocks.known
        first_shared = SHARED_GROUPS // 2 if band.channel else 0
        groups = first_shared + index, first_shared + orientation(band.index)
        phase = Phase(plane, *_PHASES[index], *groups, own=SHARED_GROUPS + number)
        position, end = 0, math.prod(grid.shape)
        while position < end:
            room = min(_SMALLEST_BATCH + self._model.decisions // _BATCH_SHARE, LARGEST_BATCH)
            count, position = contexts.describe_magnitudes(
                planes, blocks, phase, position, decisions, room_for_bits[:room]
            )
            if count:
                bits = self._model.code(self._coder, self._magnitudes, count)
                signs = _POSITIVE if of_blocks else self._code_signs(planes, phase, bits)
                contexts.record(grid.known, plane, decisions, bits, signs)
                yield position / end

    def _code_signs(self, planes: Planes, phase: Phase, bits: Symbols) -> Symbols:
        magnitudes = self._magnitudes.decisions
        count = contexts.describe_signs(planes, phase, magnitudes, bits, *self._signs)
        return self._model.code(self._coder, self._signs, count) if count else _POSITIVE
