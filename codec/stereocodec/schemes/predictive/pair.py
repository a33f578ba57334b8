"""The way of a pair through the scheme, tile by tile, written once for both directions.

FORMAT.md, "The scheme `predictive`". Each tile of each view has two tasks. One codes its stream,
and the other finishes it. Only the tasks that a selection needs are made.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sicfile.errors import DamagedFileError
from stereocodec.disparity.compensation import bounds_of, compensate, sources_of
from stereocodec.disparity.map import DisparityMap
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.tasks import Task, run_tasks
from stereocodec.schemes.base import LEFT, RIGHT, Selected, Selection
from stereocodec.schemes.predictive.finishing import Finisher
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import CodedTile, TileCoder

Result = TypeVar("Result")
Coding = Task[CodedTile | None]
"""Its result is None if the tile is lost."""
Finishing = Task[Planes | None]
"""Its result is that of `Finisher.finish`."""


class PairCoder:
    """One run over a pair. Without a `disparity`, the right view is lost."""

    def __init__(
        self, tiles: TileCoder, disparity: DisparityMap | None, selection: Selection
    ) -> None:
        self._tiles, self._plan, self._tiling = tiles, tiles.plan, tiles.plan.tiling
        self._disparity, self._selection = disparity, selection
        self._region = selection.region or self._tiling.picture
        self._finished = dict.fromkeys((LEFT, RIGHT), self._region)
        self._codings: dict[tuple[int, int], Coding] = {}
        self._finishings: dict[tuple[int, int], Finishing] = {}
        self._lost: tuple[list[int], list[int]] = [], []

    def code_streams(self) -> None:
        """Code all tiles, and finish none."""
        tiles = self._tiling.in_order(range(self._tiling.count))
        self._run([self._coding(LEFT, tile), self._coding(RIGHT, tile)] for tile in tiles)

    def select(self) -> Selected:
        """Code and finish what the selection needs."""
        views, tiles = self._selection.views, self._tiling.covering(self._region)
        is_copy = self._plan.mode == Mode.COPY and RIGHT in views
        made = [LEFT] if is_copy else list(views)
        finisher = Finisher(self._tiles, self._disparity, made, self._region)
        if finisher.borrows and RIGHT in views and self._disparity:
            borrowed = sources_of(self._disparity, finisher.seen(self._region))
            self._finished[LEFT] = bounds_of(
                np.vstack([borrowed, *[self._region] * (LEFT in views)])
            )

        def goals(tile: int) -> list[Task[Any]]:
            finishings: list[Task[Any]] = [self._finishing(finisher, view, tile) for view in made]
            return [*finishings, self._coding(RIGHT, tile)] if is_copy else finishings

        self._run(map(goals, self._tiling.in_order(tiles)))
        samples, lost = finisher.samples, [sorted(own) for own in self._lost]
        if is_copy:
            samples[RIGHT] = samples[LEFT].copy(order="K") if LEFT in views else samples[LEFT]
            lost[RIGHT] = lost[RIGHT] if len(lost[RIGHT]) == len(tiles) else lost[LEFT]
        return Selected(
            {view: samples[view] for view in views if not set(tiles) <= set(lost[view])},
            self._disparity,
            {view: [self._tiling.region(tile) for tile in lost[view]] for view in views},
        )

    def _run(self, by_tile: Iterable[list[Task[Any]]]) -> None:
        """Each tile's tasks get a goal that only waits for them, so that no result is kept."""
        goals = [Task(lambda: None, tasks) for tasks in by_tile]
        self._codings, self._finishings = {}, {}  # the tasks refer to us, and would linger
        run_tasks(goals, len(goals))

    def _coding(self, view: int, tile: int) -> Coding:
        if (view, tile) in self._codings:
            return self._codings[view, tile]
        lefts, source = {}, None
        if view == RIGHT and self._plan.mode == Mode.REFERRING and self._disparity:
            sources = sources_of(self._disparity, self._tiling.coded_region(tile))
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

        needs = list(lefts.values())
        if view == RIGHT and self._tiles.right_follows_left:
            needs.append(self._coding(LEFT, tile))
        return self._codings.setdefault((view, tile), Task(code, needs))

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
        del planes
        return self._tiles.code(view, tile, reference)

    def _finishing(self, finisher: Finisher, view: int, tile: int) -> Finishing:
        if (view, tile) in self._finishings:
            return self._finishings[view, tile]
        part = self._tiling.region(tile) & self._finished[view]
        seen, lenders, right = finisher.seen(part), {}, {}
        codings = {each: self._coding(view, each) for each in self._tiling.needed([seen])}
        if view == RIGHT and finisher.borrows and self._disparity:
            lending = replace(self._tiling, seams=False).needed(sources_of(self._disparity, seen))
            lenders = {each: self._finishing(finisher, LEFT, each) for each in lending}
        if view == LEFT and self._plan.is_early and self._plan.settings.post_filter:
            right = {tile: self._coding(RIGHT, tile)}

        def finish() -> Planes | None:
            coded, changes = _results(codings), _results(lenders)
            return finisher.finish(view, tile, part, coded, changes, _results(right).get(tile))

        needs: list[Task[Any]] = [*codings.values(), *right.values(), *lenders.values()]
        return self._finishings.setdefault((view, tile), Task(finish, needs))


def _results(tasks: Mapping[int, Task[Result | None]]) -> dict[int, Result]:
    return {tile: task.result for tile, task in tasks.items() if task.result is not None}
