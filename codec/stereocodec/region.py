"""A rectangle of a picture: the one way in which pictures are cut."""

from __future__ import annotations

from itertools import pairwise, product
from types import EllipsisType
from typing import NamedTuple


class Region(NamedTuple):
    """Rows from `top` and columns from `left`, which may lie outside the picture."""

    top: int
    left: int
    height: int
    width: int

    @classmethod
    def whole(cls, height: int, width: int) -> Region:
        return cls(0, 0, height, width)

    @classmethod
    def between(cls, top: int, left: int, bottom: int, right: int) -> Region:
        """Up to `bottom` and `right`, without them. It is empty where they come first."""
        return cls(top, left, max(bottom - top, 0), max(right - left, 0))

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def area(self) -> int:
        return self.height * self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        """The rows and the columns, as an index."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, outer: Region) -> tuple[EllipsisType, slice, slice]:
        """This region as an index into the last two axes of an array that holds `outer`."""
        return ..., *self.moved(-outer.top, -outer.left).slices

    def moved(self, down: int, across: int) -> Region:
        return Region(self.top + down, self.left + across, self.height, self.width)

    def widened(self, margin: int) -> Region:
        """With a margin on every side."""
        top, left, height, width = self
        return Region(top - margin, left - margin, height + 2 * margin, width + 2 * margin)

    def halved(self, times: int = 1) -> Region:
        """What covers this region in a picture that is halved so many times."""
        bottom, right = -(-self.bottom >> times), -(-self.right >> times)
        return Region.between(self.top >> times, self.left >> times, bottom, right)

    def __and__(self, other: Region) -> Region:
        """What both cover."""
        return Region.between(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def squares(self, side: int) -> list[Region]:
        """Squares from the top left on, row by row. Those at the edges are cut off."""
        corners = product(range(self.top, self.bottom, side), range(self.left, self.right, side))
        return [Region(top, left, side, side) & self for top, left in corners]

    def cut(self, tallest: int, widest: int) -> list[Region]:
        """The fewest nearly equal parts that are no larger, row by row."""
        rows, columns = _cut(self.top, self.height, tallest), _cut(self.left, self.width, widest)
        return [
            Region.between(top, left, bottom, right)
            for (top, bottom), (left, right) in product(rows, columns)
        ]


def _cut(start: int, length: int, longest: int) -> list[tuple[int, int]]:
    count = max(-(-length // longest), 1)
    return list(pairwise(start + length * part // count for part in range(count + 1)))
