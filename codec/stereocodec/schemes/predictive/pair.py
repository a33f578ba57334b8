"""The way of a pair through the scheme, tile by tile, written once for both directions.

FORMAT.md, "The scheme `predictive`". Each tile of each view has two tasks. One codes its stream,
and the other finishes it: mends its seams, filters it, and stores its samples. Only the tasks
that a selection needs are made.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sicfile.errors import DamagedFileError
from stereocodec.disparity.compensation import bounds_of, compensate, sources_of
from stereocodec.disparity.map import DisparityMap
from stereocodec.postfilter.correction import reach_of
from stereocodec.postfilter.evidence import ABSENT
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.runtime.scratch import recycled
from stereocodec.runtime.tasks import Task, run_tasks
from stereocodec.schemes.base import LEFT, RIGHT, Selected, Selection
from stereocodec.schemes.predictive.planes import amplify, carry_to_left
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import STRENGTH, CodedTile, Filtering, TileCoder
from stereocodec.transform.colour import new_samples, store_samples

Result = TypeVar("Result")
Coding = Task[CodedTile | None]
"""Its result is None if the tile is lost."""
Finishing = Task[Planes | None]
"""Its result is the filter's change of a whole left tile, if the right view may borrow that."""


class PairCoder:
    """One run over a pair. Without a `disparity`, the right view is lost."""

    def __init__(self, tiles: TileCoder, disparity: DisparityMap | None, selection: Selection):
        self._tiles, self._plan, self._tiling = tiles, tiles.plan, tiles.plan.tiling
        self._disparity, self._selection = disparity, selection
        self._region = selection.region or self._tiling.picture
        self._reach = max((reach_of(each) for each in self._plan.models.filters if each), default=0)
        self._borrows = self._plan.mode == Mode.REFERRING and self._reach > 0
        self._codings: dict[tuple[int, int], Coding] = {}
        self._finishings: dict[tuple[int, int], Finishing] = {}
        self._samples: dict[int, Samples] = {}
        self._lost: tuple[list[int], list[int]] = [], []
        self._finished = dict.fromkeys((LEFT, RIGHT), self._region)

    def code_streams(self) -> None:
        """Code all tiles, and finish none."""
        tiles = range(self._tiling.count)
        run_tasks(
            [self._coding(view, tile) for tile in tiles for view in (LEFT, RIGHT)], len(tiles)
        )

    def select(self) -> Selected:
        """Code and finish what the selection needs."""
        views, is_copy = self._selection.views, self._plan.mode == Mode.COPY
        picture, tiles = self._plan.picture, self._tiling.covering(self._region)
        for view in [LEFT] if is_copy else views:
            self._samples[view] = new_samples(
                picture.channels, *self._region.shape, picture.bit_depth
            )
        if self._borrows and RIGHT in views and self._disparity:
            borrowed = sources_of(self._disparity, self._seen(self._region))
            shown = [self._region] * (LEFT in views)
            self._finished[LEFT] = bounds_of(np.array([*borrowed, *shown]) if shown else borrowed)
        goals: list[Task[Any]] = [
            self._finishing(view, tile) for tile in tiles for view in self._samples
        ]
        if is_copy and RIGHT in views:
            goals += [self._coding(RIGHT, tile) for tile in tiles]
        run_tasks(goals, len(tiles))

        samples, lost = dict(self._samples), [sorted(own) for own in self._lost]
        if is_copy and RIGHT in views:
            samples[RIGHT] = samples[LEFT].copy(order="K") if LEFT in views else samples[LEFT]
            lost[RIGHT] = lost[RIGHT] if len(lost[RIGHT]) == len(tiles) else lost[LEFT]
        return Selected(
            {view: samples[view] for view in views if not set(tiles) <= set(lost[view])},
            self._disparity,
            {view: [self._tiling.region(tile) for tile in lost[view]] for view in views},
        )

    def _coding(self, view: int, tile: int) -> Coding:
        if (view, tile) in self._codings:
            return self._codings[view, tile]
        region, lefts, source = self._tiling.coded_region(tile), {}, None
        if view == RIGHT and self._plan.mode == Mode.REFERRING and self._disparity:
            sources = sources_of(self._disparity, region)
            lefts = {each: self._coding(LEFT, each) for each in self._tiling.needed(sources)}
            source = bounds_of(sources)

        def code() -> CodedTile | None:
            try:
                return self._code(view, tile, lefts, source)
            except DamagedFileError:
                if not self._selection.partial:
                    raise
                self._lost[view].append(tile)
                return None

        follows = (
            [self._coding(LEFT, tile)] if view == RIGHT and self._tiles.right_follows_left else []
        )
        self._codings[view, tile] = Task(code, [*lefts.values(), *follows])
        return self._codings[view, tile]

    def _code(
        self, view: int, tile: int, lefts: Mapping[int, Coding], source: Region | None
    ) -> CodedTile:
        left = _results(lefts)
        if view == RIGHT and (len(left) < len(lefts) or not self._disparity):
            raise DamagedFileError("what the right view refers to is lost")
        if not (source and self._disparity):
            return self._tiles.code(view, tile)
        planes = self._tiling.assemble({each: left[each].planes for each in left}, source)
        reference = compensate(planes, self._disparity, self._tiling.coded_region(tile), source)
        return self._tiles.code(view, tile, reference)

    def _finishing(self, view: int, tile: int) -> Finishing:
        if (view, tile) in self._finishings:
            return self._finishings[view, tile]
        part = self._tiling.region(tile) & self._finished[view]
        seen, lenders, right = self._seen(part), {}, {}
        codings = {each: self._coding(view, each) for each in self._tiling.needed([seen])}
        if view == RIGHT and self._borrows and self._disparity:
            sources = sources_of(self._disparity, seen)
            plain = replace(self._tiling, seams=False)
            lenders = {each: self._finishing(LEFT, each) for each in plain.needed(sources)}
        if view == LEFT and self._plan.is_early and self._reach:
            right = {tile: self._coding(RIGHT, tile)}

        def finish() -> Planes | None:
            coded, early = _results(codings), _results(right).get(tile)
            if tile not in coded:
                self._store(
                    view, np.zeros((self._plan.picture.channels, *part.shape), np.int32), part
                )
                return None
            filtering = early.left_filtering if early else coded[tile].filtering
            planes = {each: coded[each].planes for each in coded}
            if not filtering.choice:
                self._store(view, self._tiling.assemble(planes, part), part)
                return None
            piece = self._piece(coded, tile, self._tiling.assemble(planes, seen), seen)
            if early and early.innovation is not None and self._disparity:
                carried = carry_to_left(early.innovation, self._disparity)
                piece = replace(piece, innovation=self._tiling.paste({0: carried}, seen))
            borrowed = self._borrowed(_results(lenders), seen) if lenders else ABSENT
            change = self._change(
                view, piece, borrowed, filtering, part.moved(-seen.top, -seen.left)
            )
            filtered = np.add(piece.planes[part.within(seen)], change, out=recycled(*change.shape))
            self._store(view, filtered, part)
            return self._to_lend(change, part, tile) if view == LEFT and self._borrows else None

        needs: list[Task[Any]] = [*codings.values(), *right.values(), *lenders.values()]
        self._finishings[view, tile] = Task(finish, needs)
        return self._finishings[view, tile]

    def _seen(self, region: Region) -> Region:
        """What a filter sees for some pixels. It starts where the coarser scales do."""
        if not self._reach:
            return region
        wide = region.widened(self._reach) & self._tiling.picture
        return Region.between(wide.top & -4, wide.left & -4, wide.bottom, wide.right)

    def _piece(
        self, coded: Mapping[int, CodedTile], tile: int, planes: Planes, seen: Region
    ) -> CodedTile:
        """A region of the view, as if it were a tile with this one's step."""
        scales = []
        for level in range(2):
            if known := {
                each: own.scales[level] for each, own in coded.items() if own.scales[level:]
            }:
                scales.append(self._tiling.halved(level + 1).paste(known, seen.halved(level + 1)))
        innovations = {
            each: own.innovation for each, own in coded.items() if own.innovation is not None
        }
        innovation = self._tiling.paste(innovations, seen) if innovations else None
        return CodedTile(planes, scales, coded[tile].step, innovation)

    def _borrowed(self, changes: Mapping[int, Planes], seen: Region) -> Planes:
        if not (changes and self._disparity):
            return np.zeros((self._plan.picture.channels, *seen.shape), np.int32)
        source = bounds_of(sources_of(self._disparity, seen))
        return compensate(self._tiling.paste(changes, source), self._disparity, seen, source)

    def _change(
        self, view: int, piece: CodedTile, borrowed: Planes, filtering: Filtering, part: Region
    ) -> Planes:
        assert piece.step
        innovation = ABSENT if piece.innovation is None else piece.innovation
        evidence = self._plan.evidence(piece, innovation, borrowed)
        change = piece.step.multiply(self._tiles.correction(view, filtering.choice, evidence, part))
        return amplify(change, filtering.strengths, STRENGTH.fraction_bits)

    def _to_lend(self, change: Planes, part: Region, tile: int) -> Planes:
        if part == (own := self._tiling.region(tile)):
            return change
        whole = np.zeros((len(change), *own.shape), np.int32)
        whole[part.within(own)] = change
        return whole

    def _store(self, view: int, planes: Planes, part: Region) -> None:
        if view in self._samples and (shown := part & self._region).area:
            own = np.ascontiguousarray(planes[shown.within(part)])
            samples = self._plan.tuning.to_samples(own, self._plan.picture)
            corner = shown.top - self._region.top, shown.left - self._region.left
            store_samples(samples, self._samples[view], corner)


def _results(tasks: Mapping[int, Task[Result | None]]) -> dict[int, Result]:
    return {tile: task.result for tile, task in tasks.items() if task.result is not None}
