"""The section "Numbers and models" of the chapter "Disparity maps"."""

import json

from .conventions import REPOSITORY
from .range_coder import frequencies

PRIORS = json.loads((REPOSITORY / "bitstream/sicfile/models/map-priors.json").read_bytes())


def number(decoder):
    length = 0
    while length < 30 and decoder.bits(1):
        length += 1
    return 2**length - 1 + decoder.bits(length)


def side(decoder):
    twos = number(decoder)
    return (2 * number(decoder) + 1) << min(twos, 31)


def prior_counts(name, two_way):
    return [[count if two_way else (count >> 4) + 1 for count in row] for row in PRIORS[name]]


class Model:
    def __init__(self, counts, covers=None):
        self.counts = counts
        self.covers = covers or [1] * len(counts[0])
        self.count_of = [i for i, cover in enumerate(self.covers) for _ in range(cover)]

    def weights(self, context):
        return [self.counts[context][i] * (16 // self.covers[i]) for i in self.count_of]

    def batch(self, decoder, contexts, allowed=None):
        """`allowed` has, for each symbol to decode, the values that keep their weight."""
        symbols = []
        for i, context in enumerate(contexts):
            weights = self.weights(context)
            if allowed:
                weights = [weight * (s in allowed[i]) for s, weight in enumerate(weights)]
            symbols.append(decoder.symbol(frequencies(weights)))
        for context, symbol in zip(contexts, symbols, strict=True):
            self.counts[context][self.count_of[symbol]] += 8
        return symbols
