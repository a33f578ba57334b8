"""The stream of one tile, written once for both directions. FORMAT.md, "A tile"."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sicfile.errors import DamagedFileError
from sicfile.sections import Sections
from sicfile.tiles import SECTION as TILES
from sicfile.tiles import STREAMS, TileTable
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.format import ViewFormat
from stereocodec.coefficients.learned.inputs import log_step
from stereocodec.coefficients.learned.view import Scales, ViewCoder
from stereocodec.entropy.coder import Coder, Reader
from stereocodec.postfilter.correction import correction
from stereocodec.postfilter.evidence import ABSENT, Evidence
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.base import LEFT, RIGHT, Picture
from stereocodec.schemes.predictive.planes import Step, amplify, limit
from stereocodec.schemes.predictive.settings import EARLY_FIELDS, Mode, Models, Settings, code_mode
from stereocodec.schemes.predictive.settings import SECTION as SETTINGS
from stereocodec.schemes.predictive.tiling import Tiling
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform import colour


class Factor(NamedTuple):
    """A field that multiplies a channel: its size, and how much of that is fraction."""

    bits: int
    fraction_bits: int

    def nearest(self, value: float) -> int:
        return min(max(round(value * 2**self.fraction_bits), 0), 2**self.bits - 1)


GAIN, STRENGTH = Factor(6, 4), Factor(4, 3)
"""Of the reference, and of the post-filter's correction."""


class Filtering(NamedTuple):
    """A tile's `choice` among `Models.filters`, and the strength for each channel."""

    choice: int = 0
    strengths: tuple[int, ...] = ()


@dataclass(frozen=True)
class CodedTile:
    """A tile before its seams are mended and it is filtered. A lossless one has no step.

    innovation: what its coding added to its reference, if a filter may read that.
    left_filtering: in formats 1 and 2, the right view's stream holds that of the left one.
    """

    planes: Planes
    scales: list[Scales]
    step: Step | None
    innovation: Planes | None = None
    filtering: Filtering = Filtering()  # noqa: RUF009
    left_filtering: Filtering = Filtering()  # noqa: RUF009


@dataclass(frozen=True)
class Plan:
    """All that the tiles of a pair share. Lossy planes travel in the working unit of `colour`.

    is_early: whether the file has format 1 or 2, whose left view's filter waits for the right view.
    """

    picture: Picture
    tiling: Tiling
    settings: Settings
    mode: Mode
    tuning: Tuning
    models: Models
    is_early: bool = False

    def evidence(self, tile: CodedTile, borrowed: Planes = ABSENT) -> Evidence:
        """What the filter sees of a tile, or of a piece of a view that stands in for one."""
        assert tile.step
        fine, coarse, *_ = *tile.scales, np.empty((0, 0, 0), np.uint8)
        steps = log_step(tile.step.peak), tile.step.factor
        classes = self.models.coder.classes
        innovation = ABSENT if tile.innovation is None else tile.innovation
        return Evidence(tile.planes, innovation, borrowed, fine, coarse, classes, *steps)


class TileCoder:
    """Codes the tiles of a pair. A decoder and an encoder each say where the streams are.

    An encoder also overrides the methods that ask what is `wanted`.
    """

    right_follows_left = False
    """Whether a right tile waits for the left one at its place, though it may not refer to it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def code(
        self, view: int, tile: int, reference: Planes | None = None, finest: int = 0
    ) -> CodedTile:
        """`reference` is used up. A decoder may stop where a tile is halved `finest` times."""
        plan, coder = self.plan, self.open_stream(view, tile)
        if view == RIGHT and plan.mode == Mode.COPY:
            coded = CodedTile(ABSENT, [], None)
        elif reference is None:
            coded = self._code_view(coder, view, tile, None, finest)
        else:
            gains = self._code_factors(coder, GAIN, self.wanted_gains(tile, reference))
            bits = plan.picture.bit_depth if plan.picture.lossless else colour.WORKING_BITS
            amplify(reference, gains, GAIN.fraction_bits, 1 << bits)
            coded = self._code_view(coder, view, tile, reference, finest)
            reference += coded.planes
            innovation = coded.planes if any(plan.models.filters) else None
            coded = replace(coded, planes=limit(reference), innovation=innovation)
        if any(plan.models.filters) and not finest:
            coded = self._code_filtering(coder, view, tile, coded)
        return coded

    def correction(self, view: int, choice: int, evidence: Evidence, region: Region) -> Planes:
        network = self.plan.models.filters[choice]
        assert network
        return correction(network, evidence, region, self.plan.settings.log_symmetries)

    def open_stream(self, view: int, tile: int) -> Coder:
        raise NotImplementedError

    def view_coder(
        self,
        coder: Coder,
        form: ViewFormat,
        view: int,
        tile: int,
        reference: Planes | None,
    ) -> ViewCoder:
        return ViewCoder(coder, form)

    def wanted_step(self, view: int) -> Step:
        return Step(0)

    def wanted_gains(self, tile: int, reference: Planes) -> tuple[int, ...]:
        return ()

    def wanted_filtering(self, view: int, tile: int, coded: CodedTile) -> Filtering:
        return Filtering()

    def _code_view(
        self, coder: Coder, view: int, tile: int, reference: Planes | None, finest: int
    ) -> CodedTile:
        """The decoded tile, or with a reference its decoded difference from that."""
        step = None if self.plan.picture.lossless else self._code_step(coder, view)
        form = self._view_format(view, tile, step)
        finest = min(finest, form.levels)
        view_coder = self.view_coder(coder, form, view, tile, reference)
        planes, scales = view_coder.code(
            None if reference is None else to_steps(reference, step), finest
        )
        if finest:
            planes = form.undo_gain(planes, finest)
        if step:
            return CodedTile(step.multiply(planes), scales, step)
        return CodedTile(limit(np.right_shift(planes, 8, out=planes)), scales, step)

    def _view_format(self, view: int, tile: int, step: Step | None) -> ViewFormat:
        plan, picture, settings = self.plan, self.plan.picture, self.plan.settings
        return ViewFormat(
            plan.models.coder,
            (picture.channels, *plan.tiling.coded_region(tile).shape),
            picture.lossless,
            step.peak if step else STEP << (picture.bit_depth - 1),
            settings.most_levels,
            settings.gate_threshold,
            settings.skipped_scales,
            settings.segment,
            plan.tuning.curves_of(view),
            plan.models.scout,
            settings.scouted_scales,
            marks_empty=not (plan.is_early or picture.lossless),
            emphasis=plan.tuning.emphasis_of(view, plan.tiling.coded_region(tile)),
        )

    def _code_step(self, coder: Coder, view: int) -> Step:
        code = coder.code_value(self.wanted_step(view).code, Step.BITS)
        if code > Step.LARGEST_CODE:
            raise DamagedFileError(f"the section '{STREAMS[view]}' is damaged: no such step")
        return Step(code)

    def _code_filtering(self, coder: Coder, view: int, tile: int, coded: CodedTile) -> CodedTile:
        if self.plan.is_early:
            if view == LEFT:
                return coded
            coded = replace(coded, left_filtering=Filtering(1, self._code_factors(coder, STRENGTH)))
        if view == RIGHT and self.plan.mode == Mode.COPY:
            return coded
        if self.plan.is_early:
            return replace(coded, filtering=Filtering(1, self._code_factors(coder, STRENGTH)))
        wanted = self.wanted_filtering(view, tile, coded)
        if not (choice := coder.code_value(wanted.choice, 2)):
            return coded
        filters = self.plan.models.filters
        coder.require(choice < len(filters) and filters[choice] is not None)
        strengths = self._code_factors(coder, STRENGTH, wanted.strengths)
        return replace(coded, filtering=Filtering(choice, strengths))

    def _code_factors(
        self, coder: Coder, kind: Factor, wanted: tuple[int, ...] = ()
    ) -> tuple[int, ...]:
        """One for each channel."""
        values = np.array(wanted or [0] * self.plan.picture.channels, np.int32)
        return tuple(coder.code_bits(values, kind.bits).tolist())


class TileDecoder(TileCoder):
    def __init__(self, sections: Sections, picture: Picture) -> None:
        self._sections, self._table = sections, None
        is_early = SETTINGS not in sections
        if is_early:
            settings, _ = _read_early_settings(sections, picture)
            mode = Mode.ALONE
            if "right" in sections:
                mode = code_mode(Reader(sections["right"][:8], "right"), "right")
        else:
            reader = Reader(sections[SETTINGS], SETTINGS)
            settings = Settings.read(reader, picture.lossless, SETTINGS)
            mode = code_mode(reader, SETTINGS)
        if TILES in sections:
            if is_early:
                raise DamagedFileError(f"the section '{SETTINGS}' is missing")
            self._table = TileTable.read(sections, picture.height, picture.width)
        tiling = Tiling.of(picture, self._table.side if self._table else None)
        tuning, models = Tuning.read(sections, picture), Models.named_by(settings)
        super().__init__(Plan(picture, tiling, settings, mode, tuning, models, is_early))

    def open_stream(self, view: int, tile: int) -> Coder:
        name = STREAMS[view]
        if self.plan.is_early and view == LEFT:
            return _read_early_settings(self._sections, self.plan.picture)[1]
        reader = Reader(
            self._table.payload(view, tile) if self._table else self._sections[name], name
        )
        if self.plan.is_early:
            code_mode(reader, name)
        return reader


def _read_early_settings(sections: Sections, picture: Picture) -> tuple[Settings, Reader]:
    reader = Reader(sections["left"], "left")
    return Settings.read(reader, picture.lossless, "left", EARLY_FIELDS), reader


def to_steps(planes: Planes, step: Step | None) -> Planes:
    """In lossless coding a step is one level of a sample."""
    return step.divide(planes) if step else planes * STEP
