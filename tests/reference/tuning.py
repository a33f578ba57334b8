"""The sections "Tuning", "Steps for depth", "Local steps" and "XYB"."""

from bisect import bisect_right
from typing import NamedTuple

from .container import Fields, inflate
from .conventions import NewerError, clamp, dot, places, require
from .models import log2

UNMIX = [[722965, -646640, -10789], [-213264, 289589, -10789], [-239786, 177794, 127528]]


class LocalSteps(NamedTuple):
    """`curves[row][channel]` of one view. `top` and `left` are those of the tile at hand."""

    curves: list
    emphasis: int = 0
    emphasised: frozenset = frozenset()
    top: int = 0
    left: int = 0

    def curve(self, level, channel):
        return self.curves[min(level, len(self.curves) - 1)][channel]

    def curve_at(self, level, channel, y, x):
        block = (self.top + (y << level + 1)) // 16, (self.left + (x << level + 1)) // 16
        is_emphasised = channel == 0 and level < 3 and block in self.emphasised
        return raised(self.curve(level, channel), self.emphasis * is_emphasised)


class Tuning(NamedTuple):
    space: int = 0
    left: LocalSteps | None = None
    right: LocalSteps | None = None


def raised(curve, offset):
    return [knot + offset for knot in curve[:4]] + curve[4:]


def signed(fields, count):
    return [byte - 256 * (byte > 127) for byte in fields.take(count)]


def read_tuning(sections, picture):
    if "depth_steps" in sections:
        require(not picture.lossless and "tuning" not in sections, "the steps are out of place")
        return read_depth_steps(Fields(sections["depth_steps"]), picture)
    if "tuning" not in sections:
        return Tuning()
    fields = Fields(sections["tuning"])
    space, rows = fields.number(1), fields.number(1)
    if space > 2:
        raise NewerError("an unknown colour space")
    require(not picture.lossless and 1 <= rows <= 7, "the tuning is impossible")
    left, right = [], []
    for _ in range(rows):
        (offset,) = signed(fields, 1)
        left.append([[*signed(fields, 5), 0] for _ in range(picture.coded_channels)])
        right.append([raised(curve, offset) for curve in left[-1]])
    require(not fields.read(), "the tuning is too long")
    return Tuning(space, LocalSteps(left), LocalSteps(right))


def read_depth_steps(fields, picture):
    knots, rows = signed(fields, 4), [signed(fields, 3) for _ in range(5)]
    chroma, *emphases = signed(fields, 3)
    lumas = [raised([*knots, hh - hl, lh - hl], hl) for hl, lh, hh in rows]
    curves = [[luma, raised(luma, chroma), raised(luma, chroma)] for luma in lumas]
    blocks = list(places(-(-picture.height // 16), -(-picture.width // 16)))
    stored = inflate(fields.read(), -(-2 * len(blocks) // 8)).read()
    bits = iter("".join(f"{byte:08b}" for byte in stored))
    views = [frozenset(block for block in blocks if next(bits) == "1") for _ in emphases]
    return Tuning(0, *(LocalSteps(curves, *each) for each in zip(emphases, views, strict=True)))


def grade_of(low, reference_low, y, x, peak, level):
    square = {
        (i, j): clamp(low[y + i][x + j] + reference_low[y + i][x + j], -(2**25), 2**25)
        for i, j in places(2, 2, -1, -1)
    }
    contrast = 1 + sum(
        abs(value - square.get(neighbour, value))
        for (i, j), value in square.items()
        for neighbour in ((i + 1, j), (i, j + 1))
    )
    return clamp((log2(contrast) - log2(peak) - 256 * (level + 1) + 1024) >> 5, 0, 48)


def local_step(curve, grade, band):
    knot, rest = divmod(grade, 16)
    between = ((16 - rest) * curve[knot] + rest * curve[knot + 1] + 8) >> 4
    octaves, sixteenths = divmod(clamp(between + (0, curve[5], curve[4])[band], -32, 63), 16)
    return (16 + sixteenths) << (octaves + 4)


def srgb_knot(level):
    if level <= 10:
        return (level << 28) * 100 // (255 * 1292)
    bound = (40 * level + 561) ** 12 << 140
    return bisect_right(range(2**29), bound, key=lambda knot: knot**5 * 10761**12) - 1


SRGB_KNOTS = [srgb_knot(level) for level in range(256)]


def from_xyb(view, bit_depth, linear):
    knots = [0, 2**28] if linear else SRGB_KNOTS
    samples = [[list(row) for row in plane] for plane in view]
    for y, x in places(len(view[0]), len(view[0][0])):
        for plane, light in zip(samples, lights_of(*(each[y][x] for each in view)), strict=True):
            plane[y][x] = nearest_sample(clamp(light, 0, 2**28), knots, bit_depth)
    return samples


def lights_of(first, *others):
    both = first + 1213000
    if not others:
        return [cone_light(both >> 1)]
    responses = (8 * both + others[0]) >> 4, (8 * both - others[0]) >> 4, (both + others[1]) >> 1
    return [dot(row, [cone_light(each) for each in responses]) >> 16 for row in UNMIX]


def cone_light(response):
    return (clamp(response, 0, 2**21 - 1) ** 3 >> 32) - 1018195


def nearest_sample(light, knots, bit_depth):
    knot = bisect_right(knots[:-1], light) - 1
    length = knots[knot + 1] - knots[knot]
    place, whole = knot * length + light - knots[knot], (len(knots) - 1) * length
    return (2 * place * (2**bit_depth - 1) + whole) // (2 * whole)
