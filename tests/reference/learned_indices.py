"""The symbols of the chapter "The learned coder": indices, waking and the low band."""

from itertools import accumulate

from .conventions import each_value, places, require, zeros
from .range_coder import frequencies

GAPS = [1] * 21 + [8, 16, 24, 32, 48, 80, 128, 192, 256, 384, 576, 768, 320, 80, 12] + [1] * 28
WIDTHS = [0] * 8 + [width for width in range(2, 21) for _ in range(2)]
STARTS = [0, *accumulate(2**width for width in WIDTHS)]


def decode_indices(decoder, model, classes, variants, lane):
    """The indices and their variants, which lanes choose themselves."""
    if lane:
        heads, variants = decode_lanes(decoder, model, classes, lane)
    else:
        pairs = zip(classes, variants, strict=True)
        heads = [decoder.symbol(model.heads[klass][variant]) for klass, variant in pairs]

    entries = sorted((classes[i], variants[i], head, i) for i, head in enumerate(heads) if head)
    tails = {
        i: decoder.symbol(model.tails[k][variant][head - 1]) for k, variant, head, i in entries
    }
    extras = decoder.fields([WIDTHS[tail >> 1] for tail in tails.values()])

    indices = [0] * len(classes)
    for (i, tail), extra in zip(tails.items(), extras, strict=True):
        magnitude = 2 * (STARTS[tail >> 1] + extra) + heads[i]
        indices[i] = -magnitude if tail % 2 else magnitude
    return indices, variants


def decode_lanes(decoder, model, classes, lane):
    heads, variants, states = [0] * len(classes), [0] * len(classes), {}
    for i in sorted(range(len(classes)), key=lambda i: i % lane // 4):
        state = states.get(i // lane, 0)
        variants[i] = (state & 22).bit_count() % 2
        heads[i] = decoder.symbol(model.heads[classes[i]][variants[i]])
        states[i // lane] = (state >> 1) + 128 * (((state & 221).bit_count() + heads[i]) % 2)
    return heads, variants


def decode_woken(decoder, counts, n):
    """The numbers of the woken among n quiet places."""
    length = decoder.symbol(frequencies(counts))
    counts[length] += 16
    if length == 0:
        return []
    count = 2 ** (length - 1) + decoder.bits(length - 1)
    require(count <= n, "more places are woken than are quiet")
    usual = (n // count).bit_length()
    widths = [decoder.symbol(frequencies(GAPS)) - 33 + usual for _ in range(count)]
    require(all(0 <= width < n.bit_length() for width in widths), "a gap is impossible")
    gaps = [2**width + rest for width, rest in zip(widths, decoder.fields(widths), strict=True)]
    require(sum(gaps) <= n, "a woken place lies beyond the quiet ones")
    return [number - 1 for number in accumulate(gaps)]


def decode_low_band(decoder, model, height, width):
    klass, count = decoder.symbol(frequencies([1] * (model.scales * model.shapes))), height * width
    differences, _ = decode_indices(decoder, model, [klass] * count, [0] * count, 0)
    band = zeros(height, width)
    for (y, x), difference in zip(places(height, width), differences, strict=True):
        band[y][x] = difference + (band[y][x - 1] if x else band[y - 1][0] if y else 0)
    return each_value(lambda value: value * 256, band)
