"""The sections "The section `frames`" and "Parts" of the chapter "The scheme `jpeg`"."""

from typing import NamedTuple

from .container import Fields
from .conventions import require

ZIGZAG = sorted(
    range(64), key=lambda p: (p // 8 + p % 8, p // 8 if (p // 8 + p % 8) % 2 else -(p // 8))
)


class Component(NamedTuple):
    vertical: int
    horizontal: int
    table: list


class Frame(NamedTuple):
    height: int
    width: int
    components: list
    is_rgb: bool = False
    turn: int = 0

    @property
    def mcu(self):
        return [8 * max(component[axis] for component in self.components) for axis in (0, 1)]

    @property
    def grid(self):
        return [-(-self[axis] // self.mcu[axis]) for axis in (0, 1)]

    @property
    def shapes(self):
        return [(self.grid[0] * each[0], self.grid[1] * each[1]) for each in self.components]

    @property
    def area(self):
        return self.grid[0] * self.mcu[0] * self.grid[1] * self.mcu[1]

    def subsampling(self, index):
        return tuple(self.mcu[axis] // 8 // self.components[index][axis] for axis in (0, 1))

    def upright(self, pair):
        """Of a height and a width, or of anything else that is stated for both axes."""
        return tuple(pair[::-1] if self.turn & 1 else pair)


class Split(NamedTuple):
    stacked: int
    right_first: int
    half_width: int
    half_height: int


def checked(frame):
    require(1 <= frame.height <= 65535 and 1 <= frame.width <= 65535, "a side is out of range")
    for axis in (0, 1):
        factors = [component[axis] for component in frame.components]
        require(1 <= min(factors) <= max(factors) <= 4, "a sampling factor is out of range")
        require(all(max(factors) % factor == 0 for factor in factors), "subsampling is not whole")
        require(len(factors) == 3 or factors == [1], "a lone component has other factors than 1")
    return frame


def read_frames(payload):
    """The frames, and the split or None."""
    fields, tables = Fields(payload), []
    flags = fields.number(1)
    require(flags == 0 or (flags & 1 and flags < 24), "the first byte is invalid")
    split = Split(*(flags >> bit & 1 for bit in (1, 2, 3, 4))) if flags else None
    frames = [read_frame(fields, tables) for _ in range(1 if split else 2)]
    require(not fields.read(), "bytes follow the frames")
    require(not split or frames[0].upright(frames[0][:2])[1 - split.stacked] >= 2, "no two views")
    return frames, split


def read_frame(fields, tables):
    width, height, turn, kind = fields.varint(), fields.varint(), fields.number(1), fields.number(1)
    require(turn < 8 and kind in (1, 3, 7), "a frame's turn or kind is invalid")
    components = []
    for _ in range(min(kind, 3)):
        factors, number = fields.number(1), fields.number(1)
        require(number <= len(tables), "a table's number is too large")
        if number == len(tables):
            steps = {place: fields.varint() for place in ZIGZAG}
            require(max(steps.values()) <= 65535, "a step is too large")
            tables.append([steps[place] for place in range(64)])
        components.append(Component(factors % 16, factors // 16, tables[number]))
    return checked(Frame(height, width, components, kind == 7, turn))


def transposed(plane):
    return [list(column) for column in zip(*plane, strict=True)]


def flipped(plane, turn):
    return [row[:: -1 if turn & 4 else 1] for row in plane[:: -1 if turn & 2 else 1]]


def turned(plane, turn):
    return flipped(transposed(plane) if turn & 1 else plane, turn)


def turned_back(plane, turn):
    return transposed(flipped(plane, turn)) if turn & 1 else flipped(plane, turn)


def span_of_box(length, split, side):
    """Where a view lies along the upright axis that is split."""
    return (0, length // 2) if side == split.right_first else (length - length // 2, length)


def divide(frame, split):
    """The axis of the cut, whether the left part comes first, and the left and the right part."""
    axis = 0 if split.stacked != frame.turn & 1 else 1
    start, stop = span_of_box(frame[axis], split, 0)
    if frame.turn & (2 if split.stacked else 4):
        start, stop = frame[axis] - stop, frame[axis] - start
    unit = frame.mcu[axis]
    reach = 1 if unit > 8 else 0
    cut = (stop + reach + unit - 1 if start == 0 else start - reach) // unit * unit
    lengths = [cut, whole(frame)[axis] - cut][:: 1 if start == 0 else -1]
    name = ("height", "width")[axis]
    return axis, start == 0, [whole(frame)._replace(**{name: length}) for length in lengths]


def origin(frame, split, side):
    """Where a view's upright box starts in its upright part."""
    own, padded = frame.upright(frame[:2]), frame.upright(whole(frame)[:2])
    flips = frame.turn & 2, frame.turn & 4
    place = [padded[axis] - own[axis] if flips[axis] else 0 for axis in (0, 1)]
    if split:
        axis, (_, left_first, parts) = 1 - split.stacked, divide(frame, split)
        place[axis] += span_of_box(own[axis], split, side)[0]
        if (left_first == (side == 0)) == bool(flips[axis]):  # the other part comes first
            place[axis] -= frame.upright(parts[1 - side][:2])[axis]
    return place


def whole(frame):
    return frame._replace(height=frame.grid[0] * frame.mcu[0], width=frame.grid[1] * frame.mcu[1])
