"""The encoder's choices for a tile. Any arithmetic will do, since the file holds the results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.encoding.view import ViewEncoder
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.entropy.coder import Coder, Writer
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import LEFT, RIGHT
from stereocodec.schemes.predictive.encoding.blending import LEVELS, shift_of_left
from stereocodec.schemes.predictive.encoding.efforts import Effort
from stereocodec.schemes.predictive.encoding.filtering import choose_filter, filtering_of
from stereocodec.schemes.predictive.encoding.prediction import Originals, Prediction, fit_gains
from stereocodec.schemes.predictive.planes import Step
from stereocodec.schemes.predictive.settings import Mode, Models
from stereocodec.schemes.predictive.tile import CodedTile, Filtering, Plan, TileCoder, to_steps
from stereocodec.schemes.predictive.tiling import Tiling
from stereocodec.transform.colour import WORKING_BITS

SHIFT_UNIT = 128


@dataclass(frozen=True)
class Choices:
    """Those for the whole pair. `steps` are fractions of the samples' range.

    shifts: what the pre-filter adds to the targets, with `SHIFT_UNIT` for one step. Their shape is
        (2 views, channels, height, width).
    """

    originals: Originals
    prediction: Prediction
    effort: Effort
    steps: tuple[float, float]
    shifts: NDArray[np.int8] | None = None

    def plan(self, side: int | None = None) -> Plan:
        """With tiles of a side, or with one."""
        (_, picture, tuning), settings = self.originals, self.effort.settings
        tiling = Tiling.of(picture, side)
        return Plan(
            picture, tiling, settings, self.prediction.mode, tuning, Models.named_by(settings)
        )


class TileEncoder(TileCoder):
    right_follows_left = True

    def __init__(self, plan: Plan, choices: Choices) -> None:
        super().__init__(plan)
        self.choices = choices
        self._writers: dict[tuple[int, int], Writer] = {}
        self._payloads: dict[tuple[int, int], bytes] = {}
        self._filters: dict[int, tuple[int, NDArray[np.floating]]] = {}

    def payloads(self, view: int) -> list[bytes]:
        return [self._payloads[view, tile] for tile in range(self.plan.tiling.count)]

    def code(
        self, view: int, tile: int, reference: Planes | None = None, finest: int = 0
    ) -> CodedTile:
        coded = super().code(view, tile, reference)
        self._payloads[view, tile] = self._writers.pop((view, tile)).finish()
        return coded

    def open_stream(self, view: int, tile: int) -> Coder:
        return self._writers.setdefault((view, tile), Writer())

    def view_coder(
        self, coder: Coder, form: ViewFormat, view: int, tile: int, reference: Planes | None
    ) -> ViewEncoder:
        return ViewEncoder(
            coder, form, self.target(view, tile, reference), self.choices.effort.prices
        )

    def target(self, view: int, tile: int, reference: Planes | None) -> Planes:
        """What a tile's stream should decode to, with `STEP` for one step."""
        choices, region = self.choices, self.plan.tiling.coded_region(tile)
        planes = choices.originals.channels(view, region)
        if view == LEFT and self.plan.mode == Mode.REFERRING and choices.effort.blended:
            planes[: choices.effort.blended] += self._blend(region)
        if reference is not None:
            planes -= reference
        planes = to_steps(planes, None if self.plan.picture.lossless else self.wanted_step(view))
        if choices.shifts is not None:
            planes += choices.shifts[view, :, *region.slices] * np.int32(STEP // SHIFT_UNIT)
        return planes

    def wanted_step(self, view: int) -> Step:
        return Step.nearest(self.choices.steps[view])

    def wanted_gains(self, tile: int, reference: Planes) -> tuple[int, ...]:
        return fit_gains(self.choices.originals, self.plan.tiling.coded_region(tile), reference)

    def wanted_filtering(self, view: int, tile: int, coded: CodedTile) -> Filtering:
        """The left tile is tried, and speaks for the right one too."""
        effort = self.choices.effort
        if view == LEFT:
            region = self.plan.tiling.coded_region(tile)
            self._filters[tile] = choose_filter(
                self.plan, self.choices.originals, coded, region, effort
            )
        return filtering_of(*self._filters[tile], effort.strengths[view])

    def _blend(self, region: Region) -> Planes:
        originals = self.choices.originals
        steps = originals.tuning.typical_steps(RIGHT, LEVELS, originals.picture.channels)
        steps *= self.choices.steps[RIGHT] * 2**WORKING_BITS
        steps = steps[:, : self.choices.effort.blended]
        return shift_of_left(originals, self.choices.prediction.disparity, region, steps)
