"""The sections "Indices" and "The low band" of the chapter "The learned coder"."""

from itertools import accumulate
from typing import NamedTuple

from .conventions import each_value, places, zeros
from .range_coder import frequencies

PARITY_CHECKS = {8: (11, 4), 32: (37, 8), 64: (67, 20), 256: (333, 242)}
WIDTHS = [0] * 8 + [width for width in range(2, 21) for _ in range(2)]
STARTS = [0, *accumulate(2**width for width in WIDTHS)]


class Trellis(NamedTuple):
    states: int = 1
    length: int = 0


def decode_indices(decoder, model, classes, variants, trellis):
    """The indices and their variants, which a trellis of several states chooses itself."""
    if trellis.states == 1:
        pairs = zip(classes, variants, strict=True)
        heads = [decoder.symbol(model.heads[klass][variant]) for klass, variant in pairs]
    else:
        heads, variants = decode_lanes(decoder, model, classes, trellis)

    entries = sorted((classes[i], variants[i], head, i) for i, head in enumerate(heads) if head)
    tails = {
        i: decoder.symbol(model.tails[k][variant][head - 1]) for k, variant, head, i in entries
    }
    extras = {}
    for width in range(2, 21):
        wide = [i for i, tail in tails.items() if WIDTHS[tail >> 1] == width]
        extras.update(zip(wide, decoder.numbers(len(wide), width), strict=True))

    indices = [0] * len(classes)
    for i, tail in tails.items():
        magnitude = 2 * (STARTS[tail >> 1] + extras.get(i, 0)) + heads[i]
        indices[i] = -magnitude if tail % 2 else magnitude
    return indices, variants


def decode_lanes(decoder, model, classes, trellis):
    h0, h1 = PARITY_CHECKS[trellis.states]
    heads, variants, states = [0] * len(classes), [0] * len(classes), {}
    for position in range(trellis.length):
        for lane, i in enumerate(range(position, len(classes), trellis.length)):
            state = states.get(lane, 0)
            variants[i] = (state & h1).bit_count() % 2
            heads[i] = decoder.symbol(model.heads[classes[i]][variants[i]])
            parity = ((state & h0).bit_count() + heads[i]) % 2
            states[lane] = (state + trellis.states * parity) >> 1
    return heads, variants


def decode_low_band(decoder, model, height, width):
    klass, count = decoder.symbol(frequencies([1] * (model.scales * model.shapes))), height * width
    differences, _ = decode_indices(decoder, model, [klass] * count, [0] * count, Trellis())
    band = zeros(height, width)
    for (y, x), difference in zip(places(height, width), differences, strict=True):
        band[y][x] = difference + (band[y][x - 1] if x else band[y - 1][0] if y else 0)
    return each_value(lambda value: value * 256, band)
