"""The pre-filter: moving both views' targets to where the whole decoder serves them best.

The quantiser weighs a coefficient's own error and bits. But its value also steers the means of
later coefficients, and the post-filter. Soft coding finds how those pull at it, and the target
follows them. A decoder knows nothing of this.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.encoding.soft import PULL_UNIT, SoftEncoder
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.disparity.map import crop_rows
from stereocodec.entropy.coder import Coder
from stereocodec.postfilter.evidence import Evidence
from stereocodec.postfilter.soft import filter_softly
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import Selection
from stereocodec.schemes.predictive.encoding.tile import SHIFT_UNIT, Choices, TileEncoder
from stereocodec.schemes.predictive.pair import PairCoder

# On the validation scenes. Each round moves the shifts by its rate towards a share of the pulls.
_RATES = (0.6, 0.5)
_SHARE = 0.88
_TRUST = 0.8  # in the post-filter's slopes

# A strip takes about 250 bytes for each pixel. It is a 24th of the view, or has so many pixels.
_STRIPS, _STRIP_PIXELS = 24, 2**20
_ALIGNMENT = 128  # rows: a strip that starts there has the whole view's subbands and blocks
_OVERLAP = 32  # rows on either side of a strip whose shifts are left to its neighbour


def find_shifts(choices: Choices) -> NDArray[np.int8]:
    """See `Choices.shifts`."""
    channels, height, width = choices.originals.picture.shape
    shifts = np.empty((2, channels, height, width), np.int8)
    spacing = max(max(height // _STRIPS, _STRIP_PIXELS // width) // _ALIGNMENT, 1) * _ALIGNMENT
    for top in range(0, max(height - 2 * _OVERLAP, 1), spacing):
        bottom, unused = min(top + spacing + 2 * _OVERLAP, height), _OVERLAP if top else 0
        strip = _shifts_of_strip(_cropped(choices, top, bottom))
        shifts[:, :, top + unused : bottom] = strip[:, :, unused:]
    return shifts


def _cropped(choices: Choices, top: int, bottom: int) -> Choices:
    originals, prediction = choices.originals, choices.prediction
    left, right = (view[:, top:bottom] for view in originals.views)
    picture = replace(originals.picture, height=bottom - top)
    return replace(
        choices,
        originals=originals._replace(views=(left, right), picture=picture),
        prediction=replace(prediction, disparity=crop_rows(prediction.disparity, top, bottom)),
    )


def _shifts_of_strip(choices: Choices) -> NDArray[np.int8]:
    picture, effort = choices.originals.picture, choices.effort
    shifts = np.zeros((2, *picture.shape), np.int8)
    for model, rate in zip(effort.soft_coders, _RATES, strict=True):
        soft = _SoftTiles(replace(choices, effort=effort.but(coder=model), shifts=shifts))
        PairCoder(soft, choices.prediction.disparity, Selection()).select()
        for view, pull in soft.pulls.items():
            moved = (1 - rate) * shifts[view] + rate * _SHARE * SHIFT_UNIT * pull
            shifts[view] = np.rint(moved).clip(-127, 127)
    return shifts


class _SoftTiles(TileEncoder):
    """Codes each view softly, as one tile, and gathers the `pulls` at its pixels, in steps."""

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices.plan(), choices)
        self.pulls: dict[int, NDArray[np.floating]] = {}
        self._encoders: dict[int, SoftEncoder] = {}

    def view_coder(
        self, coder: Coder, form: ViewFormat, view: int, tile: int, reference: Planes | None
    ) -> SoftEncoder:
        target = self.target(view, tile, reference)
        self._encoders[view] = SoftEncoder(form, target, self.choices.effort.prices)
        return self._encoders[view]

    def correction(self, view: int, choice: int, evidence: Evidence, region: Region) -> Planes:
        self.pulls[view] = self._encoders.pop(view).pulls() / np.float32(PULL_UNIT)
        errors = self.choices.originals.channels(view, region) - evidence.planes
        model, step = self.plan.settings.post_filter, self.wanted_step(view)
        filtered = filter_softly(model, evidence, step.divide(errors))
        # What the filter restores need not be coded. What it leaves may shrink if its inputs move.
        self.pulls[view] += (_TRUST * filtered.slopes - filtered.correction) / STEP
        return filtered.correction
