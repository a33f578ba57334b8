"""The section "The vectors" of the chapter "Disparity maps"."""

from typing import NamedTuple

from .conventions import require
from .map_leaves import decode_leaves
from .map_models import Model, number, prior_counts
from .range_coder import RangeDecoder

COVERS = [16, 8, 4, 2, 1, 1, 1, 1, 1, 2, 4, 8, 16, 1]
ESCAPE = 65


class Map(NamedTuple):
    """The leaves' vectors are in eighths of a pixel."""

    leaves: list
    overlap: int


def decode_map(sections, picture):
    lengths, decoder = (
        RangeDecoder(sections["block_lengths"]),
        RangeDecoder(sections["disparities"]),
    )
    leaves, leaf_at, two_way = decode_leaves(lengths, picture.height, picture.width)
    precision, overlap, vertical = 2 ** decoder.bits(2), decoder.bits(1), decoder.bits(1)

    waves = {}
    for leaf in sorted(leaves, key=lambda leaf: (leaf.top, leaf.left)):
        leaf.wave = 1 + max(other.wave if other else 0 for other in neighbours(leaf, leaf_at))
        waves.setdefault(leaf.wave, []).append(leaf)
    vectors = VectorDecoder(decoder, two_way, vertical)
    for wave in sorted(waves):
        vectors.decode_wave(waves[wave], leaf_at)

    for leaf in leaves:
        require(max(map(abs, leaf.vector)) <= 32767 * precision, "a vector is too long")
        leaf.vector = tuple(component * 8 // precision for component in leaf.vector)
    return Map(leaves, overlap)


def neighbours(leaf, leaf_at):
    offsets = [(0, -1), (-1, 0), (-1, leaf.w - 1), (-1, leaf.w), (-1, -1)]
    return [leaf_at.get((leaf.top + dy, leaf.left + dx)) for dy, dx in offsets]


def forecast(leaf, near):
    h, w, (beside, above) = leaf.h, leaf.w, near[:2]
    twins = [
        bool(beside and (beside.h, beside.w) == (h, w) and leaf.left // w % 2),
        bool(above and (above.h, above.w) == (h, w) and leaf.top // h % 2),
    ]
    pair = [other.vector if other else (0, 0) for other in (beside or above, above or beside)]
    if h > w:
        pair.reverse()
        twins.reverse()
    first, second = pair
    gap = 2 * abs(first[0] - second[0]) + abs(first[1] - second[1])
    third = first
    for other in near[2:]:
        if other and other.vector not in (first, second):
            if second != first:
                third = other.vector
                break
            second = other.vector
    others = second != first if gap == 0 else third != first
    spread = (gap > 0) + (gap > 2) + (gap > 8)
    context = ((2 * spread + others) * 4 + 2 * twins[0] + twins[1]) * 2 + (h != w)
    return (first, second, third), context


class VectorDecoder:
    def __init__(self, decoder, two_way, vertical):
        self.decoder, self.vertical = decoder, vertical
        self.choices = Model(prior_counts("choices", two_way))
        self.changes = Model(prior_counts("changes", two_way), COVERS)
        self.escapes = {}

    def decode_wave(self, leaves, leaf_at):
        forecasts = [forecast(leaf, neighbours(leaf, leaf_at)) for leaf in leaves]
        symbols = self.choices.batch(self.decoder, [context for _, context in forecasts])
        changing = []
        for leaf, (candidates, _), symbol in zip(leaves, forecasts, symbols, strict=True):
            leaf.vector = candidates[symbol >> 1]
            if symbol % 2:
                changing.append((leaf, candidates, symbol >> 1))

        dys = [leaf.vector[0] for leaf, _, _ in changing]
        if self.vertical:
            dys = self.change("dy", [(dy, 0, 1) for dy in dys])
        starts = []
        for (leaf, candidates, rank), dy in zip(changing, dys, strict=True):
            gap = candidates[0 if rank else 1][1] - leaf.vector[1]
            context = 2 + 2 * sum(bound < abs(gap) for bound in (0, 2, 5, 12)) + (rank > 0)
            starts.append(
                (leaf.vector[1], context if dy == leaf.vector[0] else 1, -1 if gap < 0 else 1)
            )
        for (leaf, _, _), dy, dx in zip(changing, dys, self.change("dx", starts), strict=True):
            leaf.vector = dy, dx

    def change(self, component, starts):
        """The new values of a component, from a (value, context, direction) for each leaf."""
        symbols = self.changes.batch(self.decoder, [context for _, context, _ in starts])
        escaped = self.escaped_values(component, symbols.count(ESCAPE))
        return [
            next(escaped) if symbol == ESCAPE else value + direction * (symbol - 32)
            for (value, _, direction), symbol in zip(starts, symbols, strict=True)
        ]

    def escaped_values(self, component, count):
        """A generator, so nothing is read unless a value is asked for."""
        decoder = self.decoder
        if component not in self.escapes:
            length = 1 + number(decoder)
            require(length <= 20, "the range of escaped values is too wide")
            least = -number(decoder) if decoder.bits(1) else number(decoder)
            plain = max(length - 8, 0)
            self.escapes[component] = least, plain, Model([[4] * 2 ** (length - plain)])
        least, plain, model = self.escapes[component]
        highs = model.batch(decoder, [0] * count)
        for high, low in zip(highs, decoder.numbers(count, plain), strict=True):
            yield least + (high << plain) + low
