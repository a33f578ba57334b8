"""The pre-filter: moving both views' targets to where the whole decoder serves them best.

The quantiser weighs a coefficient's own error and bits. But its value also steers the means of
later coefficients, and the post-filter. Soft coding finds how those pull at it, and the target
follows them. A decoder knows nothing of this.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.encoding.soft import PULL_UNIT, SoftPasses
from stereocodec.coefficients.learned.encoding.soft_filter import filter_softly
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.postfilter import Evidence
from stereocodec.disparity.map import crop_rows
from stereocodec.entropy.coder import Writer
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.predictive.choices import SHIFT_UNIT, EncoderChoices
from stereocodec.schemes.predictive.pair import Models, PairCoder

# On the validation scenes. Each round moves the shifts by its rate towards a share of the pulls.
_RATES = (0.5, 0.4)
_SHARE = 0.88
_TRUST = 0.8  # in the post-filter's slopes

# A strip takes about 250 bytes for each pixel. It is a fifth of the view, or has so many pixels.
_STRIPS, _STRIP_PIXELS = 5, 2**19
_ALIGNMENT = 128  # rows: a strip that starts there has the whole view's subbands and blocks
_OVERLAP = 32  # rows on either side of a strip whose shifts are left to its neighbour


def find_shifts(choices: EncoderChoices) -> NDArray[np.int8]:
    """See `EncoderChoices.shifts`."""
    channels, height, width = choices.originals.picture.shape
    shifts = np.empty((2, channels, height, width), np.int8)
    spacing = max(max(height // _STRIPS, _STRIP_PIXELS // width) // _ALIGNMENT, 1) * _ALIGNMENT
    for top in range(0, max(height - 2 * _OVERLAP, 1), spacing):
        bottom, unused = min(top + spacing + 2 * _OVERLAP, height), _OVERLAP if top else 0
        strip = _shifts_of_strip(_cropped(choices, top, bottom))
        shifts[:, :, top + unused : bottom] = strip[:, :, unused:]
    return shifts


def _cropped(choices: EncoderChoices, top: int, bottom: int) -> EncoderChoices:
    originals, prediction = choices.originals, choices.prediction
    left, right = (view[:, top:bottom] for view in originals.views)
    picture = replace(originals.picture, height=bottom - top)
    return replace(
        choices,
        originals=replace(originals, views=(left, right), picture=picture),
        prediction=replace(prediction, disparity=crop_rows(prediction.disparity, top, bottom)),
    )


def _shifts_of_strip(choices: EncoderChoices) -> NDArray[np.int8]:
    picture, tuning, effort = choices.originals.picture, choices.originals.tuning, choices.effort
    shifts = np.zeros((2, *picture.shape), np.int8)
    for model, rate in zip(effort.soft_coders, _RATES, strict=True):
        header = replace(effort.header, coder=model)
        soft = _SoftCoding(replace(choices, effort=replace(effort, header=header), shifts=shifts))
        coder = PairCoder(picture, header, tuning, Models.named_by(header), soft.choices, soft=soft)
        left = coder.code_left(Writer())
        coder.finish(coder.code_right(Writer(), left, choices.prediction.disparity))
        for view, pull in soft.pulls.items():
            moved = (1 - rate) * shifts[view] + rate * _SHARE * SHIFT_UNIT * pull
            shifts[view] = np.rint(moved).clip(-127, 127)
    return shifts


@dataclass
class _SoftCoding:
    """See `SoftCoding`. It gathers the `pulls` at each view's pixels, in steps."""

    choices: EncoderChoices
    pulls: dict[int, NDArray[np.floating]] = field(default_factory=dict)
    _passes: dict[int, SoftPasses] = field(default_factory=dict)

    def passes(self, view: int, form: ViewFormat) -> SoftPasses:
        effort = self.choices.effort
        self._passes[view] = SoftPasses(form, effort.header.coder, effort.prices.bit)
        return self._passes[view]

    def correction(self, view: int, evidence: Evidence) -> Planes:
        self.pulls[view] = self._passes.pop(view).pulls() / np.float32(PULL_UNIT)
        errors = evidence.to_steps(self.choices.originals.channels(view) - evidence.planes)
        filtered = filter_softly(self.choices.effort.header.post_filter, evidence, errors)
        # What the filter restores need not be coded. What it leaves may shrink if its inputs move.
        self.pulls[view] += (_TRUST * filtered.slopes - filtered.correction) / STEP
        return filtered.correction
