"""Where the two views lie in a source's JPEG frames. FORMAT.md: "The section `frames`"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sicfile.fields import Cursor, varint
from stereocodec.region import Region
from stereocodec.schemes.base import LEFT, RIGHT
from stereocodec.schemes.jpeg.syntax.frame import (
    BLOCK,
    LARGEST_SAMPLING,
    ZIGZAG,
    Component,
    DctBlocks,
    Frame,
)

_LARGEST_FIELD = 0xFFFF  # of a JPEG's sides and steps
_MOST_CROPPED = 256  # pixels, beside a quarter of what is kept
_IS_RGB = 4  # added to the number of components


class Turn(NamedTuple):
    """How a stored picture is made upright: it is transposed first, and then flipped."""

    transposes: bool
    flips_rows: bool
    flips_columns: bool

    @classmethod
    def of(cls, orientation: int) -> Self:
        """From EXIF's number."""
        return cls(orientation >= 5, orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7))

    @property
    def inverse(self) -> "Turn":
        return Turn(True, self.flips_columns, self.flips_rows) if self.transposes else self

    def size(self, height: int, width: int) -> tuple[int, int]:
        return (width, height) if self.transposes else (height, width)

    def samples(self, stored: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Turn the last two axes. Nothing is copied."""
        upright = stored.swapaxes(-2, -1) if self.transposes else stored
        return upright[..., :: -1 if self.flips_rows else 1, :: -1 if self.flips_columns else 1]

    def box(self, box: Region, size: tuple[int, int]) -> Region:
        """Where a box comes to lie when a picture of this height and width is turned."""
        (top, left), (height, width) = self.size(*box[:2]), self.size(*box.shape)
        bottom, right = self.size(*size)
        top = bottom - top - height if self.flips_rows else top
        left = right - left - width if self.flips_columns else left
        return Region(top, left, height, width)


class Split(NamedTuple):
    """How one upright picture holds both views."""

    stacked: bool
    right_first: bool
    half_width: bool
    half_height: bool

    @property
    def halves_both(self) -> bool:
        """Reading stretches both ways in floating point, which the format does not repeat."""
        return self.half_width and self.half_height


@dataclass(frozen=True)
class Original:
    """A source's `files`, and where its views are.

    `streams` start with the JPEG of the left and of the right view, or with the one that `split`
    divides. `orientations` are those of EXIF, for each stream.
    """

    files: Sequence[bytes]
    streams: Sequence[bytes]
    orientations: Sequence[int]
    split: Split | None


class Part(NamedTuple):
    """The whole MCUs of one frame that are coded as a view: `box` in pixels, and as a `frame`."""

    number: int
    box: Region
    frame: Frame

    @property
    def block_slices(self) -> list[tuple[slice, slice]]:
        """Of each component of the whole frame."""
        row, column = self.box.top // self.frame.mcu[0], self.box.left // self.frame.mcu[1]
        return [
            Region(row * component.vertical, column * component.horizontal, *shape).slices
            for component, shape in zip(self.frame.components, self.frame.shapes, strict=True)
        ]

    def blocks_of(self, frames: Sequence[DctBlocks]) -> DctBlocks:
        """Nothing is copied, so they need not be C-ordered."""
        pairs = zip(frames[self.number], self.block_slices, strict=True)
        return tuple(blocks[place] for blocks, place in pairs)

    def planes_of(self, frames: Sequence[list[NDArray[np.uint8]]]) -> list[NDArray[np.uint8]]:
        """Likewise."""
        return [
            plane[tuple(slice(BLOCK * span.start, BLOCK * span.stop) for span in place)]
            for plane, place in zip(frames[self.number], self.block_slices, strict=True)
        ]


@dataclass(frozen=True)
class Arrangement:
    """A frame for each view, or one frame with a `split`, and the turn of each frame."""

    frames: tuple[Frame, ...]
    turns: tuple[Turn, ...]
    split: Split | None = None

    def number(self, side: int) -> int:
        """The frame that holds a view."""
        return 0 if self.split else side

    def turn(self, side: int) -> Turn:
        return self.turns[self.number(side)]

    @property
    def stretch(self) -> tuple[int, int]:
        """The factors by which each view is enlarged, down and across."""
        return (1 + self.split.half_height, 1 + self.split.half_width) if self.split else (1, 1)

    def box(self, side: int) -> Region:
        """The pixels of a view in its frame, as that is stored."""
        frame, turn = self.frames[self.number(side)], self.turn(side)
        if not self.split:
            return Region.whole(frame.height, frame.width)
        size = height, width = turn.size(frame.height, frame.width)
        is_second = self.split.right_first == (side == LEFT)
        if self.split.stacked:
            upright = Region(is_second * (height - height // 2), 0, height // 2, width)
        else:
            upright = Region(0, is_second * (width - width // 2), height, width // 2)
        return turn.inverse.box(upright, size)

    def view_size(self, side: int) -> tuple[int, int]:
        """The height and width of a view, upright and stretched."""
        height, width = self.turn(side).size(*self.box(side).shape)
        return height * self.stretch[0], width * self.stretch[1]

    def part(self, side: int) -> Part:
        """One frame is cut between MCUs. The left view gets all that its pixels depend on, and the
        right view the rest, which may be nothing."""
        frame = self.frames[self.number(side)]
        start, size = [0, 0], [frame.grid[0] * frame.mcu[0], frame.grid[1] * frame.mcu[1]]
        if self.split:
            axis, box = int(self.split.stacked == self.turns[0].transposes), self.box(LEFT)
            unit, comes_first = frame.mcu[axis], box[axis] == 0
            reach = int(unit > BLOCK)  # of the upsampling
            edge = box[2 + axis] + reach + unit - 1 if comes_first else box[axis] - reach
            cut = edge // unit * unit
            before = comes_first == (side == LEFT)
            start[axis], size[axis] = (0, cut) if before else (cut, size[axis] - cut)
        return Part(
            self.number(side), Region(*start, *size), replace(frame, height=size[0], width=size[1])
        )

    def joined(self, left: DctBlocks, right: DctBlocks) -> list[DctBlocks]:
        """The coefficients of each frame, from those of both parts."""
        if not self.split:
            return [left, right]
        whole = tuple(np.empty((*shape, 64), np.int16) for shape in self.frames[0].shapes)
        for side, part in enumerate((left, right)):
            for blocks, place, own in zip(whole, self.part(side).block_slices, part, strict=True):
                blocks[place] = own
        return [whole]

    def suits(self, channels: int, height: int, width: int) -> bool:
        """Whether a pair of this shape can come of it. So the header's limits bound the frames."""
        sides = [zip(self.view_size(side), (height, width), strict=True) for side in (LEFT, RIGHT)]
        return channels == max(len(frame.components) for frame in self.frames) and all(
            own <= stated + stated // 4 + _MOST_CROPPED for view in sides for own, stated in view
        )

    def pack(self) -> bytes:
        tables: list[tuple[int, ...]] = []
        fields = [bytes([_bits((True, *self.split)) if self.split else 0])]
        for frame, turn in zip(self.frames, self.turns, strict=True):
            kind = len(frame.components) + _IS_RGB * frame.is_rgb
            fields += [varint(frame.width), varint(frame.height), bytes([_bits(turn), kind])]
            for vertical, horizontal, table in frame.components:
                number = tables.index(table) if table in tables else len(tables)
                fields.append(bytes([16 * horizontal + vertical, number]))
                if number == len(tables):
                    tables.append(table)
                    fields += [varint(table[place]) for place in ZIGZAG]
        return b"".join(fields)

    @classmethod
    def read(cls, payload: bytes) -> Self:
        cursor, tables = Cursor(payload, "the section 'frames'"), list[tuple[int, ...]]()
        is_split, *flags = _read_bits(cursor, 1 + len(Split._fields))
        split = Split(*flags) if is_split else None
        if split.halves_both if split else any(flags):
            raise cursor.damaged("its flags contradict each other")
        read = [_read_frame(cursor, tables) for _ in range(2 - is_split)]
        frames, turns = zip(*read, strict=True)
        arrangement = cls(frames, turns, split)
        if not cursor.at_end() or not all(arrangement.box(LEFT).shape):
            raise cursor.damaged("it is too long, or its frame too small for two views")
        return arrangement


def _read_frame(cursor: Cursor, tables: list[tuple[int, ...]]) -> tuple[Frame, Turn]:
    width, height = cursor.varint(), cursor.varint()
    turn, kind = Turn(*_read_bits(cursor, len(Turn._fields))), cursor.integer(1)
    if kind not in (1, 3, 3 + _IS_RGB) or not min(width, height) > 0:
        raise cursor.damaged("no JPEG has such a frame")
    components = tuple(_read_component(cursor, tables) for _ in range(kind % _IS_RGB))
    frame = Frame(height, width, components, kind > _IS_RGB)
    is_plain = kind > 1 or frame.mcu == (BLOCK, BLOCK)
    if max(width, height) > _LARGEST_FIELD or not (frame.has_whole_ratios and is_plain):
        raise cursor.damaged("no JPEG has such a frame")
    return frame, turn


def _read_component(cursor: Cursor, tables: list[tuple[int, ...]]) -> Component:
    (horizontal, vertical), number = divmod(cursor.integer(1), 16), cursor.integer(1)
    if number == len(tables):
        steps = [cursor.varint() for _ in ZIGZAG]
        tables.append(tuple(steps[index] for index in np.argsort(ZIGZAG)))
    if not (
        all(1 <= factor <= LARGEST_SAMPLING for factor in (horizontal, vertical))
        and number < len(tables)
        and max(tables[number]) <= _LARGEST_FIELD
    ):
        raise cursor.damaged("no JPEG has such a component")
    return Component(vertical, horizontal, tables[number])


def _bits(flags: tuple[bool, ...]) -> int:
    return sum(flag << bit for bit, flag in enumerate(flags))


def _read_bits(cursor: Cursor, count: int) -> list[bool]:
    byte = cursor.integer(1)
    if byte >> count:
        raise cursor.damaged("an unknown flag is set")
    return [bool((byte >> bit) & 1) for bit in range(count)]
