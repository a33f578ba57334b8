"""The sections "The pixels of a JPEG" and "The views of a source"."""

from .conventions import clamp, dot, each_value, nearest, require
from .jpeg_frames import span_of_box, transposed, turned

BASIS = [
    [8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260],
    [8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436],
    [8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633],
    [8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363],
]
BASIS += [[weight * (-1) ** k for k, weight in enumerate(row)] for row in BASIS[::-1]]
LANCZOS = [
    1002126410604535,
    304206696597580,
    -149599467199310,
    -76326258775158,
    33800744066398,
    8282036451277,
]


def transform(line, shift):
    totals = [dot(weights, line) + (1 << (shift - 1)) for weights in BASIS]
    return [((total + 2**31) % 2**32 - 2**31) >> shift for total in totals]


def samples(block, steps):
    values = [value * step for value, step in zip(block, steps, strict=True)]
    columns = [transform(values[x::8], 11) for x in range(8)]
    rows = [transform([column[y] for column in columns], 18) for y in range(8)]
    return [[clamp(value + 128, 0, 255) for value in row] for row in rows]


def planes(frame, coefficients):
    result = []
    for component, rows in zip(frame.components, coefficients, strict=True):
        squares = [[samples(block, component.table) for block in row] for row in rows]
        result.append(
            [[value for each in row for value in each[y]] for row in squares for y in range(8)]
        )
    return result


def upsample(plane, frame, down, across):
    cut = [row[: -(-frame.width // across)] for row in plane[: -(-frame.height // down)]]

    def at(y, x):
        def column(j):
            other = y // 2 + 2 * (y % 2) - 1 if down == 2 else y
            return 3 * nearest(cut[y // down], j) + nearest(nearest(cut, other), j)

        if (down, across) == (2, 1):
            return (column(x) + 1 + y % 2) >> 2
        if down <= 2 and across == 2 and frame.width > 4:
            bias = [[4, 8], [8, 7]][down - 1][x % 2]
            return (3 * column(x // 2) + column(x // 2 + 2 * (x % 2) - 1) + bias) >> 4
        return cut[y // down][x // across]

    return [[at(y, x) for x in range(frame.width)] for y in range(frame.height)]


def to_rgb(y, cb, cr):
    changes = 91881 * (cr - 128), -22554 * (cb - 128) - 46802 * (cr - 128), 116130 * (cb - 128)
    return [clamp(y + ((change + 32768) >> 16), 0, 255) for change in changes]


def pixels(frame, coefficients):
    full = [
        upsample(plane, frame, *frame.subsampling(index))
        for index, plane in enumerate(planes(frame, coefficients))
    ]
    if len(full) == 1 or frame.is_rgb:
        return full
    colours = each_value(to_rgb, *full)
    return [[[colour[channel] for colour in row] for row in colours] for channel in range(3)]


def stretch(line):
    result = []
    for x in range(2 * len(line)):
        near = [i for i in range((x + 1) // 2 - 3, (x + 1) // 2 + 3) if 0 <= i < len(line)]
        lobes = [LANCZOS[abs(4 * i + 1 - 2 * x) // 2] for i in near]
        weights = [((lobe << 50) + sum(lobes) // 2) // sum(lobes) for lobe in lobes]
        total = clamp(dot(weights, [line[i] for i in near]), 0, 255 << 50)
        whole, excess = total >> 50, total % 2**50 - 2**49
        is_tie = abs(excess) <= 1 << (25 + whole.bit_length())
        result.append(whole + (whole % 2 if is_tie else excess > 0))
    return result


def check_size(frame, split, picture):
    """Step 3's rule, which can be checked before anything is decoded."""
    sides = list(frame.upright(frame[:2]))
    if split:
        sides[1 - split.stacked] //= 2
        sides = [sides[0] << split.half_height, sides[1] << split.half_width]
    for own, side in zip(sides, (picture.height, picture.width), strict=True):
        require(own <= side + side // 4 + 256, "too much is cut off")


def view(frame, stored, split, side, picture):
    result = []
    for plane in (turned(plane, frame.turn) for plane in stored):
        if split and split.stacked:
            plane = plane[slice(*span_of_box(len(plane), split, side))]
        elif split:
            plane = [row[slice(*span_of_box(len(row), split, side))] for row in plane]
        if split and split.half_width:
            plane = list(map(stretch, plane))
        if split and split.half_height:
            plane = transposed(map(stretch, transposed(plane)))
        rows = [nearest(plane, y) for y in range(picture.height)]
        result.append([[nearest(row, x) for x in range(picture.width)] for row in rows])
    return result * (picture.coded_channels // len(result))
