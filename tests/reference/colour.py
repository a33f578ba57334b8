"""The chapter "Colour transforms", on whole views."""

from .conventions import clamp, dot, each_sample, each_value

BASIS = {
    1: [[1048576]],
    3: [[605396, 605396, 605396], [741455, 0, -741455], [428079, -856159, 428079]],
}


def to_channels(samples, bit_depth, reversible):
    view = each_sample(lambda sample: sample - 2 ** (bit_depth - 1), samples)
    if not reversible:
        return mix(BASIS[len(view)], view, bit_depth)
    if len(view) == 1:
        return view
    red, green, blue = view
    co = each_value(lambda red, blue: red - blue, red, blue)
    between = each_value(lambda blue, co: blue + (co >> 1), blue, co)
    cg = each_value(lambda green, between: green - between, green, between)
    return [each_value(lambda between, cg: between + (cg >> 1), between, cg), co, cg]


def to_samples(view, bit_depth, reversible):
    if not reversible:
        view = mix(zip(*BASIS[len(view)], strict=True), view, 40 - bit_depth)
    elif len(view) == 3:
        luma, co, cg = view
        between = each_value(lambda luma, cg: luma - (cg >> 1), luma, cg)
        blue = each_value(lambda between, co: between - (co >> 1), between, co)
        view = [each_value(int.__add__, blue, co), each_value(int.__add__, cg, between), blue]
    return uncentre(view, bit_depth)


def uncentre(view, bit_depth):
    return each_sample(lambda value: clamp(value + 2 ** (bit_depth - 1), 0, 2**bit_depth - 1), view)


def mix(rows, view, shift):
    def channel(row):
        return each_value(lambda *pixel: (dot(row, pixel) + 2 ** (shift - 1)) >> shift, *view)

    return [channel(row) for row in rows]
