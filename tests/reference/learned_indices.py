"""The symbols of "The learned coder": indices, outliers, corrections and the low band."""

from functools import cache
from itertools import accumulate, count

from .conventions import each_value, places, require, zeros
from .range_coder import frequencies

GAPS = [1] * 21 + [8, 16, 24, 32, 48, 80, 128, 192, 256, 384, 576, 768, 320, 80, 12] + [1] * 28
WIDTHS = [0] * 8 + [width for width in range(2, 21) for _ in range(2)]
STARTS = [0, *accumulate(2**width for width in WIDTHS)]


def decode_indices(decoder, model, classes, variants, segment):
    """The indices and their variants, which segments choose themselves."""
    if segment:
        heads, variants = decode_segments(decoder, model, classes, segment)
        entries = sorted((classes[i], variants[i], head, i) for i, head in enumerate(heads) if head)
        parts = {
            i: (head, decoder.symbol(model.tails[k][v][head - 1])) for k, v, head, i in entries
        }
    else:
        parts = {}
        for klass, variant, i in sorted(zip(classes, variants, count())):
            if symbol := decoder.symbol(table_of_symbols(model, klass, variant)):
                parts[i] = 1 + (symbol - 1) // 92, (symbol - 1) % 92

    indices, listed = [0] * len(classes), sorted(parts.items())
    extras = decoder.fields([WIDTHS[tail >> 1] for _, (_, tail) in listed])
    for (i, (head, tail)), extra in zip(listed, extras, strict=True):
        magnitude = 2 * (STARTS[tail >> 1] + extra) + head
        indices[i] = -magnitude if tail % 2 else magnitude
    return indices, variants


@cache
def table_of_symbols(model, klass, variant):
    zero, *others = model.heads[klass][variant]
    rows = zip(others, model.tails[klass][variant], strict=True)
    products = [head * tail for head, row in rows for tail in row]
    return frequencies([product >> 12 for product in [zero << 24, *products]])


def decode_segments(decoder, model, classes, segment):
    heads, variants, states = [0] * len(classes), [0] * len(classes), {}
    for i in sorted(range(len(classes)), key=lambda i: i % segment // 4):
        state = states.get(i // segment, 0)
        variants[i] = (state & 22).bit_count() % 2
        heads[i] = decoder.symbol(model.heads[classes[i]][variants[i]])
        states[i // segment] = (state >> 1) + 128 * (((state & 221).bit_count() + heads[i]) % 2)
    return heads, variants


def decode_outliers(decoder, table, n):
    """The numbers of the outliers among n skipped places."""
    length = decoder.symbol(table)
    table[:] = [frequency - (frequency - 1) // 8 for frequency in table]
    table[length] += 2**24 - sum(table)
    if length == 0:
        return []
    outliers = 2 ** (length - 1) + decoder.fields([length - 1])[0]
    require(outliers <= n, "there are more outliers than skipped places")
    usual = (n // outliers + 1).bit_length()
    widths = [decoder.symbol(frequencies(GAPS)) - 33 + usual for _ in range(outliers)]
    require(all(1 <= width <= 30 for width in widths), "a gap is impossible")
    gaps = [2**width + rest - 1 for width, rest in zip(widths, decoder.fields(widths), strict=True)]
    require(sum(gaps) <= n, "an outlier lies beyond the skipped places")
    return [number - 1 for number in accumulate(gaps)]


def decode_low_band(decoder, model, height, width, step):
    klass, size = decoder.symbol(frequencies([1] * (model.scales * model.shapes))), height * width
    differences, _ = decode_indices(decoder, model, [klass] * size, [0] * size, 0)
    band = zeros(height, width)
    for (y, x), difference in zip(places(height, width), differences, strict=True):
        band[y][x] = difference + (band[y][x - 1] if x else band[y - 1][0] if y else 0)
    return each_value(lambda value: value * step, band)


def decode_corrections(decoder, layers):
    """A network's last layer, as the stream corrects it."""
    layer = layers[-1]
    columns = list(range(len(layer.weights[0])))
    inputs, hidden = columns[: len(layers[0].weights[0])], columns[-len(layers[-2].weights) :]
    weights, biases, is_corrected = (
        (layer.gains[:, None] * layer.weights) >> 1,
        layer.biases >> 1,
        False,
    )
    for output, changed in enumerate([inputs + hidden, inputs[-16:] + hidden]):
        if table := decoder.bits(3):
            exponent, is_corrected = decoder.bits(4), True
            counts = [2**16 // abs(v) ** 3 if v else 2**23 >> table for v in range(-15, 16)]
            row, n = frequencies(counts), len(changed)
            *more, last = [(decoder.symbol(row) - 15) * 2**exponent for _ in range(n + 1)]
            weights[output, changed] += more
            biases[output] += 256 * last
    if not is_corrected:
        return layer
    sums = 8191 * abs(weights).sum(axis=1) + abs(biases)
    require(abs(weights).max() < 2**15 and sums.max() < 2**31, "a correction is too large")
    return layer._replace(weights=weights, gains=1, biases=biases, shift=layer.shift - 1)
