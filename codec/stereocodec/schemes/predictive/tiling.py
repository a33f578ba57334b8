"""How a view is cut into tiles, and put together without seams. FORMAT.md, "Tiles"."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.scratch import recycled
from stereocodec.schemes.base import Picture
from stereocodec.schemes.predictive.planes import limit

RAMP = 8
"""A seam is mended over less than so many pixels on either side."""
_SMOOTHING = 4  # rounds of [1, 2, 1] along a seam, each of which reaches one pixel further

_DISTANCES = np.arange(1 - RAMP, RAMP, dtype=np.int32)
_SHARES = np.where(_DISTANCES < 0, RAMP + _DISTANCES, _DISTANCES - RAMP)  # in 2 × RAMP-ths

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True)
class Tiling:
    """Tiles of `side` pixels, numbered row by row.

    With `seams`, each also codes the first row and column of its neighbours below and beside.
    Those two versions of the same pixels show by how much the tiles disagree.
    """

    height: int
    width: int
    side: int
    seams: bool

    @classmethod
    def of(cls, picture: Picture, side: int | None) -> "Tiling":
        """Without a side, a view is one tile."""
        longer = max(picture.height, picture.width)
        return cls(picture.height, picture.width, min(side or longer, longer), not picture.lossless)

    @property
    def picture(self) -> Region:
        return Region.whole(self.height, self.width)

    @cached_property
    def columns(self) -> int:
        return -(-self.width // self.side)

    @cached_property
    def count(self) -> int:
        return -(-self.height // self.side) * self.columns

    def region(self, tile: int) -> Region:
        row, column = divmod(tile, self.columns)
        return Region(row * self.side, column * self.side, self.side, self.side) & self.picture

    def coded_region(self, tile: int) -> Region:
        top, left, height, width = self.region(tile)
        return Region(top, left, height + self.seams, width + self.seams) & self.picture

    def covering(self, region: Region) -> list[int]:
        """The tiles that a region touches."""
        region, side = region & self.picture, self.side
        rows = range(region.top // side, -(-region.bottom // side) if region.area else 0)
        columns = range(region.left // side, -(-region.right // side))
        return [row * self.columns + column for row, column in product(rows, columns)]

    def in_order(self, tiles: Iterable[int]) -> list[int]:
        """Line by line across the picture's shorter side, so that the fewest are held at once."""
        if self.width > self.height:
            return sorted(tiles, key=lambda tile: (tile % self.columns, tile))
        return sorted(tiles)

    def needed(self, regions: NDArray[np.integer] | list[Region]) -> list[int]:
        """The tiles that the mended pixels of some regions, shape (n, 4), depend on."""
        if self.count == 1:
            return [0]
        top, left, height, width = np.transpose(regions)
        reach = RAMP * self.seams
        corners = top - reach, left - reach, top + height + reach - 1, left + width + reach - 1
        spans = set(zip(*(np.array(corners) // self.side).tolist(), strict=True))
        boxes = (
            Region.between(*(self.side * at for at in (a, b, c + 1, d + 1))) for a, b, c, d in spans
        )
        return sorted({tile for box in boxes for tile in self.covering(box)})

    def halved(self, times: int) -> "Tiling":
        """That of the views' subbands or low bands."""
        height, width = (-(-size >> times) for size in (self.height, self.width))
        return Tiling(height, width, -(-self.side >> times), False)

    def paste(
        self, tiles: Mapping[int, NDArray[Value]], region: Region, shift: tuple[int, int] = (0, 0)
    ) -> NDArray[Value]:
        """A region from some tiles' planes. Other tiles count as zeros, and nothing is mended.

        With a `shift` of 1 along an axis, a row or column comes from the tile before it.
        """
        first = next(iter(tiles.values()))
        if self.count == 1 and region == self.picture:
            return first
        shape = len(first), *region.shape
        planes: NDArray[Any] = (
            recycled(*shape) if first.dtype == np.int32 else np.empty(shape, first.dtype)
        )
        for tile in self.covering(region.moved(-shift[0], -shift[1])):
            own = self.region(tile)
            part = own.moved(*shift) & region
            planes[part.within(region)] = tiles[tile][part.within(own)] if tile in tiles else 0
        return planes

    def assemble(self, tiles: Mapping[int, Planes], region: Region) -> Planes:
        """`paste`, with the seams mended. The result must not be changed."""
        planes = self.paste(tiles, region)
        if not self.seams or self.count == 1:
            return planes
        near = region.widened(RAMP - 1) & self.picture
        along = region.widened(_SMOOTHING) & self.picture
        for left in self._seams(near.left, near.right):
            steps = self._steps(tiles, Region(along.top, left, along.height, 1), (0, 1))
            _mend(planes, steps, region.top - along.top, left - region.left)
        for top in self._seams(near.top, near.bottom):
            steps = self._steps(tiles, Region(top, along.left, 1, along.width), (1, 0))
            _mend(planes.transpose(0, 2, 1), steps, region.left - along.left, top - region.top)
        return planes

    def _seams(self, start: int, stop: int) -> range:
        return range(max(-(-start // self.side), 1) * self.side, stop, self.side)

    def _steps(
        self, tiles: Mapping[int, Planes], line: Region, shift: tuple[int, int]
    ) -> NDArray[np.int32]:
        """The later tiles less the earlier ones along a seam, shape (channels, length)."""
        earlier = self.columns * shift[0] + shift[1]
        both = [tile for tile in self.covering(line) if tile in tiles and tile - earlier in tiles]
        if not both:
            return np.zeros((1, line.area), np.int32)
        later = self.paste({tile: tiles[tile] for tile in both}, line)
        later -= self.paste({tile - earlier: tiles[tile - earlier] for tile in both}, line, shift)
        return later.reshape(-1, line.area)


def _mend(planes: Planes, steps: NDArray[np.int32], first: int, seam: int) -> None:
    """Bend both sides of the column `seam` to meet half way. The planes start at `steps[first]`.

    That column takes the mean of its two versions. Beside it, only smooth differences count.
    """
    smooth = steps
    for _ in range(_SMOOTHING):
        ends = np.concatenate([smooth[:, :1], smooth, smooth[:, -1:]], axis=1)
        smooth = (ends[:, :-2] + 2 * smooth + ends[:, 2:] + 2) >> 2
    changes = smooth[:, :, None] * _SHARES
    changes[:, :, RAMP - 1] = steps * _SHARES[RAMP - 1]
    (_, height, width), start = planes.shape, seam + 1 - RAMP
    near = planes[:, :, max(start, 0) : seam + RAMP]
    near += (changes[:, first : first + height, max(-start, 0) : width - start] + RAMP) // (
        2 * RAMP
    )
    limit(near)
