"""The chapter "The scheme `vls`"."""

from . import independent
from .colour import to_channels, to_samples
from .compensation import compensate_samples
from .conventions import DamagedError, dot, each_sample, nearest, require
from .embedded import level_count, read_heads, signed, walk
from .map_vectors import decode_map
from .range_coder import RangeDecoder, frequencies
from .wavelets import WAVELET_5_3, merge_columns, merge_rows, split_columns, split_rows, transpose


class EarlyEndError(Exception):
    """The layers hold no more batches."""


class Layers:
    def __init__(self, sections):
        self.sections, self.number = sections, 0
        self.batches, self.cut, self.decoders = 0, False, []

    def open_next(self):
        layer = self.sections.get(f"layer_{self.number}")
        if layer is None or self.cut:
            raise EarlyEndError
        require(len(layer) >= 3, "a layer is too short")
        self.number += 1
        self.batches, self.cut = divmod(int.from_bytes(layer[:3], "big"), 2)
        endings = [b"", b"\xff" * 16] if self.cut else [b""]
        self.decoders = [RangeDecoder(layer[3:] + ending) for ending in endings]

    def batch(self, tables):
        while not self.batches:
            self.open_next()
        self.batches -= 1
        try:
            readings = [list(map(decoder.symbol, tables)) for decoder in self.decoders]
        except DamagedError:
            if self.cut:
                raise EarlyEndError from None
            raise
        if readings[0] != readings[-1]:
            raise EarlyEndError
        return readings[0]


def decode(sections, picture):
    disparity = decode_map(sections, picture)
    decoder = RangeDecoder(sections["weights"])
    channels, levels = picture.coded_channels, level_count(picture)
    by_channel = [signed(decoder) for _ in range(2 * channels)]
    by_index = [signed(decoder) for _ in range(1 + 3 * levels)]
    both = read_heads(decoder, picture) + read_heads(decoder, picture)
    table = frequencies([4096 // (4 + abs(weight)) for weight in range(-127, 128)])
    weights = [
        [[decoder.symbol(table) - 127 for _ in range(5)] for _ in range(2 * min(levels, 3))]
        for _ in range(channels)
    ]

    def priority(number, plane):
        channel, index = divmod(number, len(by_index))
        return 16 * plane + by_channel[channel] + by_index[index]

    try:
        walk(Layers(sections).batch, [band for channel in both for band in channel], priority)
    except EarlyEndError:
        require(not picture.lossless, "the layers of a lossless file end early")
    subbands = [[band.plane(256) for band in channel] for channel in both]

    left = independent.synthesise(subbands[:channels], picture.bit_depth, reversible=True)
    samples = compensate_samples(left, disparity, picture.white)
    reference = to_channels(samples, picture.bit_depth, reversible=True)
    reference = each_sample(lambda value: 16 * value, reference)
    right = list(map(synthesise_right, subbands[channels:], reference, weights))
    return left, to_samples(right, picture.bit_depth, reversible=True)


def synthesise_right(subbands, reference, weights):
    halves = []
    for stage in range(len(weights)):
        halves.append((split_columns if stage % 2 else split_rows)(reference, WAVELET_5_3))
        reference = halves[-1][0]

    plane, *details = subbands
    for level in reversed(range(len(details) // 3)):
        hl, lh, hh, *details = details
        if level < 3:
            planes, width = (plane, lh, *halves[2 * level + 1]), len(plane[0])
            columns = [transpose(each, width) for each in planes]
            lh = transpose(restore_rows(columns, weights[2 * level + 1]), len(lh))
        low, high = merge_columns(plane, lh, WAVELET_5_3), merge_columns(hl, hh, WAVELET_5_3)
        if level < 3:
            high = restore_rows((low, high, *halves[2 * level]), weights[2 * level])
        plane = merge_rows(low, high, WAVELET_5_3)
    return plane


def restore_rows(planes, weights):
    return [list(restore(*lines, weights)) for lines in zip(*planes, strict=True)]


def restore(low, high, other_low, other_high, weights):
    def pair(line, i, j):
        return nearest(line, i) + nearest(line, j)

    for i, value in enumerate(high):
        own, other = 16 * pair(low, i, i + 1), pair(other_low, i, i + 1)
        terms = [
            other_high[i],
            pair(other_high, i - 1, i + 1),
            own - other,
            own - 16 * pair(low, i - 1, i + 2),
            other - pair(other_low, i - 1, i + 2),
        ]
        yield value + ((dot(weights, terms) + 512) >> 10)
