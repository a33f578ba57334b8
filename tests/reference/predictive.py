"""The chapter "The scheme `predictive`": tiles and views."""

from operator import add
from typing import NamedTuple

from .colour import to_samples, uncentre
from .compensation import compensate
from .conventions import each_sample, each_value, places, require, zeros
from .filtering import Evidence, filter_tile
from .learned import LearnedCoder
from .map_vectors import decode_map
from .range_coder import RangeDecoder
from .settings import COPY, REFERRING, read_mode, read_settings
from .steps import Step, amplify, limit
from .tiles import assemble, paste, read_tiles, squares
from .tuning import from_xyb, read_tuning


class Tile(NamedTuple):
    """The `rows` and `columns` that it owns, and what steps 1 to 3 of its stream give."""

    rows: range
    columns: range
    channels: list
    innovation: list | None
    step: Step | None
    scale_maps: dict


def decode(sections, picture):
    disparity, tuning = decode_map(sections, picture), read_tuning(sections, picture)
    side, streams = read_tiles(sections, picture)
    lefts, rights = ([RangeDecoder(stream) for stream in own] for own in streams)
    if "settings" in sections:
        decoder = RangeDecoder(sections["settings"])
        settings, mode = read_settings(decoder, picture.lossless, False), read_mode(decoder)
    else:
        require("tiles" not in sections, "there are tiles without settings")
        settings, mode = read_settings(lefts[0], picture.lossless, True), read_mode(rights[0])

    left = View(picture, settings, side, lefts, tuning.left)
    prediction = compensate(left.channels, disparity) if mode == REFERRING else None
    right = mode != COPY and View(picture, settings, side, rights, tuning.right, prediction)
    if not settings.is_early:
        change = left.filter(lefts)
    elif prediction:
        change = left.filter(rights, [carry(plane, disparity) for plane in right.innovation])
    else:
        change = left.filter(rights)
    if right:
        borrowed = compensate(change, disparity) if prediction and any(settings.filters) else None
        right.filter(rights, right.innovation, borrowed)
    return [samples_of(view.channels, picture, tuning.space) for view in (left, right or left)]


class View:
    """Decodes the tiles of a view up to their choice of a filter, and assembles them."""

    def __init__(self, picture, settings, side, decoders, local, prediction=None):
        self.picture, self.settings, self.side = picture, settings, side
        self.tiles = {
            (rows[0], columns[0]): self.decode_tile(decoder, rows, columns, local, prediction)
            for decoder, (rows, columns) in zip(decoders, squares(picture, side), strict=True)
        }
        self.channels = [assemble(planes, side, picture) for planes in self.by_channel("channels")]
        self.innovation = prediction and [
            paste(planes, side, picture.height, picture.width)
            for planes in self.by_channel("innovation")
        ]

    def by_channel(self, field):
        for channel in range(self.picture.coded_channels):
            yield {corner: getattr(tile, field)[channel] for corner, tile in self.tiles.items()}

    def decode_tile(self, decoder, rows, columns, local, prediction):
        picture, more = self.picture, 0 if self.picture.lossless else 1
        bottom = min(rows.stop + more, picture.height)
        right = min(columns.stop + more, picture.width)
        covered = picture._replace(height=bottom - rows.start, width=right - columns.start)

        def reference_of(plane):
            gain, largest = decoder.bits(6), 2 ** (picture.bit_depth if picture.lossless else 20)
            part = [row[columns.start : right] for row in plane[rows.start : bottom]]
            return each_value(lambda value: amplify(value, gain, 4, largest), part)

        reference = [reference_of(plane) for plane in prediction or []]
        if picture.lossless:
            step, peak = None, 256 << (picture.bit_depth - 1)
            to_steps, from_steps = (lambda value: 256 * value), (lambda value: limit(value >> 8))
        else:
            step = Step(decoder)
            peak, to_steps, from_steps = step.peak, step.to_steps, step.from_steps
        scaled = each_sample(to_steps, reference)
        local = local and local._replace(top=rows.start, left=columns.start)
        coder = LearnedCoder(decoder, covered, self.settings, peak, scaled, local)
        result = each_sample(from_steps, coder.decode())
        if not reference:
            return Tile(rows, columns, result, None, step, coder.scale_maps)
        channels = each_sample(lambda *two: limit(sum(two)), reference, result)
        return Tile(rows, columns, channels, result, step, coder.scale_maps)

    def filter(self, decoders, innovation=None, borrowed=None):
        """Read each tile's choice and strengths, add the view's change, and return that."""
        settings = self.settings
        change = [zeros(self.picture.height, self.picture.width) for _ in self.channels]
        if not any(settings.filters):
            return change
        evidence = Evidence(self.channels, dict(self.scale_maps()), innovation, borrowed)
        for tile, decoder in zip(self.tiles.values(), decoders, strict=True):
            if choice := 1 if settings.is_early else decoder.bits(2):
                require(settings.filters[choice], "a tile chooses a filter that is not named")
                strengths = [decoder.bits(4) for _ in change]
                filter_tile(settings, evidence, tile, settings.filters[choice], strengths, change)
        self.channels = each_sample(add, self.channels, change)
        return change

    def scale_maps(self):
        for level, band in places(2, 3):
            if any((level, band) in tile.scale_maps for tile in self.tiles.values()):
                unit = 2 << level
                planes = {
                    (top // unit, left // unit): tile.scale_maps.get((level, band), [[0]])
                    for (top, left), tile in self.tiles.items()
                }
                height, width = (-(-size // unit) for size in self.picture[:2])
                yield (level, band), paste(planes, self.side // unit, height, width)


def samples_of(view, picture, space):
    if space:
        return from_xyb(view, picture.bit_depth, linear=space == 2)
    if not picture.lossless:
        return to_samples(view, picture.bit_depth, reversible=False)
    if len(view) == 3:
        view = [each_value(add, view[0], view[1]), view[0], each_value(add, view[0], view[2])]
    return uncentre(view, picture.bit_depth)


def carry(plane, disparity):
    height, width = len(plane), len(plane[0])
    carried = zeros(height, width)
    for leaf in disparity.leaves:
        dy, dx = [(component + 4) >> 3 for component in leaf.vector]
        for y, x in leaf.pixels(height, width):
            if 0 <= y + dy < height and 0 <= x + dx < width:
                carried[y + dy][x + dx] = plane[y][x]
    return carried
