"""The sections "Subbands" and "The walk" of the chapter "The embedded coder"."""

from .conventions import PHASES, places, require, sign
from .embedded_features import Grid, magnitude_features, sign_features
from .embedded_model import BLOCK, FIRST_BIT, LATER_BIT, SIGN, SIGNIFICANCE, DecisionModel
from .range_coder import frequencies
from .wavelets import subband_sizes

HL, LH, HH = 1, 2, 3


class Subband:
    def __init__(self, channel, index, size, depth, mean):
        self.channel, self.index, self.depth, self.mean = channel, index, depth, mean
        self.orientation = (index - 1) % 3 + 1 if index else 0
        self.coefficients = Grid(*size)
        self.blocks = Grid(*[(side + 15) // 16 for side in size])

    def plane(self, step):
        """The coefficients, once the walk is over."""

        def coefficient(value):
            interval = abs(value) & -abs(value)
            index = sign(value) * ((abs(value) - interval) // 2 + (3 * interval >> 3))
            return ((index * step + 128) >> 8) + self.mean

        grid = self.coefficients
        return [list(map(coefficient, row[: grid.width])) for row in grid.values[: grid.height]]


def level_count(picture):
    return next((n for n in range(6) if max(picture.height, picture.width) <= 16 << n), 6)


def by_index(whole, pyramid):
    """What a pyramid holds for each subband, in the order of their indices."""
    low = pyramid[-1][0] if pyramid else whole
    return [low, *(subband for level in reversed(pyramid) for subband in level[1:])]


def signed(decoder):
    folded = decoder.bits(decoder.bits(5))
    return -(folded >> 1) if folded & 1 else folded >> 1


def read_heads(decoder, picture):
    """The subbands of a view, still all zero, by channel and index."""
    whole = picture.height, picture.width
    sizes = by_index(whole, subband_sizes(*whole, level_count(picture)))
    table = frequencies([1 + (256 >> min(change, 32 - change)) for change in range(32)])
    view = [[] for _ in range(picture.coded_channels)]
    for channel, subbands in enumerate(view):
        mean, depth = signed(decoder), 0
        for index, size in enumerate(sizes):
            depth = (depth + decoder.symbol(table)) % 32
            require(depth <= (29 if all(size) else 0), "a subband has too many bit planes")
            subbands.append(Subband(channel, index, size, depth, 0 if index else mean))
    for subbands in view:
        for band in subbands:
            for sort in ("coefficients", "blocks"):
                grid = getattr(band, sort)
                empty = Grid(grid.height, grid.width)
                grid.relatives = [getattr(other, sort, empty) for other in relatives(view, band)]
    return view


def relatives(view, band):
    """The parent, first, second and sibling of a subband, with None for zeros."""
    channel, index, orientation = band.channel, band.index, band.orientation

    def in_level(wanted):
        return view[channel][index - orientation + wanted] if index else None

    parent = view[channel][index - 3] if index > 3 else None
    first = view[0][index] if channel else None
    second = view[3 - channel][index] if channel else in_level(LH if orientation == HH else HH)
    return parent, first, second, in_level(LH if orientation == HL else HL)


def walk(source, subbands, priority):
    model = DecisionModel(len(subbands))
    passes = [(n, plane) for n, band in enumerate(subbands) for plane in range(band.depth)]
    for number, plane in sorted(passes, key=lambda each: (-priority(*each), each[0])):
        band = subbands[number]
        blocks = band.blocks.values
        for grid in (band.blocks, band.coefficients):
            for phase, corner in enumerate(PHASES):
                todo = places(grid.height, grid.width, *corner, stride=2)
                if grid is band.blocks:
                    todo = [(y, x) for y, x in todo if not blocks[y][x]]
                else:
                    todo = [(y, x) for y, x in todo if blocks[y >> 4][x >> 4]]
                while todo:
                    room = min(32 + model.decisions // 128, 8192)
                    decode_batch(source, model, band, number, grid, plane, phase, todo[:room])
                    todo = todo[room:]


def decode_batch(source, model, band, number, grid, plane, phase, todo):
    shared, values, batch = 4 if band.channel else 0, grid.values, []
    for y, x in todo:
        if grid is band.blocks:
            kind, ceiling = BLOCK, 256
        elif values[y][x] == 0:
            kind, ceiling = SIGNIFICANCE, (512 << plane) // ((4 << plane) - 1)
        else:
            kind, ceiling = FIRST_BIT if abs(values[y][x]) == 6 << plane else LATER_BIT, 128
        fresh = kind != BLOCK and band.blocks.values[y >> 4][x >> 4] == 3 << plane
        batch.append((magnitude_features(grid, y, x, plane, fresh), kind, ceiling))
    results = dict(
        zip(todo, model.decode(source, (shared + phase, 8 + number), batch), strict=True)
    )

    new = [(y, x) for y, x in todo if results[y, x] and values[y][x] == 0]
    signs = [0] * len(new)
    if grid is band.coefficients:
        batch = [(sign_features(grid, y, x, plane), SIGN, 256) for y, x in new]
        signs = model.decode(source, (shared + band.orientation, 8 + number), batch)

    for (y, x), result in results.items():
        if value := values[y][x]:
            grid.put(y, x, value + (sign(value) * (1 if result else -1) << plane))
    for (y, x), negative in zip(new, signs, strict=True):
        grid.put(y, x, (-3 if negative else 3) << plane)


def decode_subbands(decoder, picture):
    """The section "The subbands of one view": planes of coefficients, by channel and index."""
    mantissa, exponent = decoder.bits(11), decoder.bits(5)
    require(exponent <= 23, "the step is too large")
    view = read_heads(decoder, picture)
    subbands = [band for channel in view for band in channel]
    walk(lambda tables: list(map(decoder.symbol, tables)), subbands, lambda _, plane: plane)
    return [[band.plane(mantissa << exponent) for band in channel] for channel in view]
