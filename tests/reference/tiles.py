"""The sections "Tiles" and "Seams" of the chapter "The scheme `predictive`".

The planes of a view's tiles are a dictionary, whose keys are their top left pixels.
"""

import zlib

from .container import Fields
from .conventions import places, require
from .steps import limit


def read_side(fields):
    units = fields.varint()
    require(units > 0, "the tiles have no size")
    return 128 * units


def squares(picture, side):
    """The rows and the columns that each tile owns."""
    return [
        (range(picture.height)[top : top + side], range(picture.width)[left : left + side])
        for top, left in places(picture.height, picture.width, stride=side)
    ]


def read_tiles(sections, picture):
    """The side of the tiles, and `streams[view][tile]`."""
    if "tiles" not in sections:
        return 4 * max(picture.height, picture.width), [[sections["left"]], [sections["right"]]]
    table, streams = Fields(sections["tiles"]), [[], []]
    side = read_side(table)
    for name, own in zip(("left", "right"), streams, strict=True):
        section = Fields(sections[name])
        for _ in squares(picture, side):
            own.append(section.take(table.varint()))
            require(zlib.crc32(own[-1]).to_bytes(4, "little") == table.take(4), "a tile is damaged")
        require(len(own) > 1 and not section.read(), "the tiles do not fill their section")
    require(not table.read(), "the table of tiles is too long")
    return side, streams


def paste(planes, side, height, width):
    return [
        [planes[y - y % side, x - x % side][y % side][x % side] for x in range(width)]
        for y in range(height)
    ]


def assemble(planes, side, picture):
    """One channel of a view."""
    plane = paste(planes, side, picture.height, picture.width)
    if picture.lossless:
        return plane
    for _ in ("columns", "rows"):
        for seam in range(side, len(plane[0]), side):
            mend(plane, seam, planes, side)
        plane = transposed(plane)
        planes = {(left, top): transposed(own) for (top, left), own in planes.items()}
    return plane


def mend(plane, seam, planes, side):
    steps = []
    for y in range(len(plane)):
        earlier, later = (planes[y - y % side, left][y % side] for left in (seam - side, seam))
        steps.append(later[0] - earlier[side])
    smooth = steps
    for _ in range(4):
        ends = [smooth[0], *smooth, smooth[-1]]
        smooth = [(ends[y] + 2 * ends[y + 1] + ends[y + 2] + 2) >> 2 for y in range(len(steps))]
    for y, row in enumerate(plane):
        for x in range(seam - 7, min(seam + 8, len(row))):
            share = x - seam + (8 if x < seam else -8)
            step = steps[y] if x == seam else smooth[y]
            row[x] = limit(row[x] + ((step * share + 8) >> 4))


def transposed(plane):
    return [list(column) for column in zip(*plane, strict=True)]
