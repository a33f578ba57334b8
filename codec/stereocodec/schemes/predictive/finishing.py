"""From coded tiles to samples, by mending seams and filtering. FORMAT.md, "The views"."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stereocodec.disparity.compensation import bounds_of, compensate, sources_of
from stereocodec.disparity.map import DisparityMap
from stereocodec.postfilter.correction import reach_of
from stereocodec.postfilter.evidence import ABSENT
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.runtime.scratch import recycled
from stereocodec.schemes.base import LEFT
from stereocodec.schemes.predictive.planes import amplify, carry_to_left
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import STRENGTH, CodedTile, TileCoder
from stereocodec.transform.colour import new_samples, store_samples


class Finisher:
    """Fills the `samples` of some views within a region, a part of a tile at a time."""

    def __init__(
        self, tiles: TileCoder, disparity: DisparityMap | None, views: list[int], region: Region
    ) -> None:
        self._tiles, self._plan, self._tiling = tiles, tiles.plan, tiles.plan.tiling
        self._disparity, self._region, picture = disparity, region, tiles.plan.picture
        self._reach = max((reach_of(each) for each in self._plan.models.filters if each), default=0)
        self.borrows = self._plan.mode == Mode.REFERRING and self._reach > 0
        """Whether the right view's filter reads the left one's change."""
        self.samples: dict[int, Samples] = {
            view: new_samples(picture.channels, *region.shape, picture.bit_depth) for view in views
        }

    def seen(self, region: Region) -> Region:
        """What a filter sees for some pixels. It starts where the coarser scales do."""
        if not self._reach:
            return region
        wide = region.widened(self._reach) & self._tiling.picture
        return Region.between(wide.top & -4, wide.left & -4, wide.bottom, wide.right)

    def finish(
        self,
        view: int,
        tile: int,
        part: Region,
        coded: Mapping[int, CodedTile],
        changes: Mapping[int, Planes],
        early_right: CodedTile | None,
    ) -> Planes | None:
        """Returns the filter's change of the whole tile, if the right view may borrow that.

        `coded` has the tiles around that are not lost, and `changes` the left view's.
        `early_right` is the right view, where the left one's filter needs it.
        """
        if tile not in coded:
            self._store(view, np.zeros((self._plan.picture.channels, *part.shape), np.int32), part)
            return None
        filtering = early_right.left_filtering if early_right else coded[tile].filtering
        if not filtering.choice:
            self._store(view, self._assemble(coded, part), part)
            return None
        seen = self.seen(part)
        piece = self._piece(coded, tile, seen)
        if early_right and early_right.innovation is not None and self._disparity:
            carried = carry_to_left(early_right.innovation, self._disparity)
            piece = replace(piece, innovation=self._tiling.paste({0: carried}, seen))
        borrowed = self._borrowed(changes, seen) if self.borrows and view != LEFT else ABSENT
        evidence, inner = self._plan.evidence(piece, borrowed), part.moved(-seen.top, -seen.left)
        assert piece.step
        change = piece.step.multiply(
            self._tiles.correction(view, filtering.choice, evidence, inner)
        )
        amplify(change, filtering.strengths, STRENGTH.fraction_bits)
        filtered = np.add(piece.planes[:, *inner.slices], change, out=recycled(*change.shape))
        self._store(view, filtered, part)
        return self._of_whole_tile(change, part, tile) if self.borrows and view == LEFT else None

    def _assemble(self, coded: Mapping[int, CodedTile], region: Region) -> Planes:
        return self._tiling.assemble({tile: own.planes for tile, own in coded.items()}, region)

    def _piece(self, coded: Mapping[int, CodedTile], tile: int, seen: Region) -> CodedTile:
        """A region of the view, as if it were a tile with this one's step."""
        tiles, scales = coded.items(), []
        for level in range(2):
            known = {each: own.scales[level] for each, own in tiles if level < len(own.scales)}
            if known:
                scales.append(self._tiling.halved(level + 1).paste(known, seen.halved(level + 1)))
        innovations = {each: own.innovation for each, own in tiles if own.innovation is not None}
        innovation = self._tiling.paste(innovations, seen) if innovations else None
        return CodedTile(self._assemble(coded, seen), scales, coded[tile].step, innovation)

    def _borrowed(self, changes: Mapping[int, Planes], seen: Region) -> Planes:
        if not (changes and self._disparity):
            return np.zeros((self._plan.picture.channels, *seen.shape), np.int32)
        source = bounds_of(sources_of(self._disparity, seen))
        return compensate(self._tiling.paste(changes, source), self._disparity, seen, source)

    def _of_whole_tile(self, change: Planes, part: Region, tile: int) -> Planes:
        if part == (own := self._tiling.region(tile)):
            return change
        whole = np.zeros((len(change), *own.shape), np.int32)
        whole[part.within(own)] = change
        return whole

    def _store(self, view: int, planes: Planes, part: Region) -> None:
        if view in self.samples and (shown := part & self._region).area:
            own = np.ascontiguousarray(planes[shown.within(part)])
            samples = self._plan.tuning.to_samples(own, self._plan.picture)
            corner = shown.top - self._region.top, shown.left - self._region.left
            store_samples(samples, self.samples[view], corner)
