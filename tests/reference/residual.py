"""The chapter "The scheme `residual`"."""

from . import independent
from .colour import to_channels
from .compensation import compensate_samples
from .conventions import places, zeros
from .embedded import by_index, decode_subbands, level_count
from .map_vectors import decode_map
from .range_coder import RangeDecoder, frequencies
from .wavelets import analyse, transpose, wavelet_for


def decode(sections, picture):
    if "block_lengths" not in sections and "disparities" not in sections:
        return independent.decode(sections, picture)
    left = independent.decode_view(sections["left"], picture)
    reference = compensate_samples(left, decode_map(sections, picture), picture.white)

    decoder, levels = RangeDecoder(sections["right"]), level_count(picture)
    gains = read_gains(decoder, picture.coded_channels, levels)
    modes = read_modes(decoder, (picture.height + 31) // 32, (picture.width + 31) // 32)
    subbands = decode_subbands(decoder, picture)

    for channel, plane in enumerate(to_channels(reference, picture.bit_depth, picture.lossless)):
        predictions = by_index(plane, analyse(plane, levels, wavelet_for(picture.lossless)))
        low = [value for row in predictions[0] for value in row]
        for index, prediction in enumerate(predictions):
            scale, mean = (index + 2) // 3, 0 if index else sum(low) // len(low)
            halvings = levels + 1 - max(scale, 1)
            for y, row in enumerate(prediction):
                for x, value in enumerate(row):
                    gain = gains[modes[y << halvings >> 5][x << halvings >> 5]][channel][scale]
                    subbands[channel][index][y][x] += (gain * (value - mean) + 8) >> 4
    return left, independent.synthesise(subbands, picture.bit_depth, picture.lossless)


def read_gains(decoder, channels, levels):
    table = frequencies([1 + 1024 // (1 + min(change, 64 - change)) ** 2 for change in range(64)])
    gains = [zeros(channels, levels + 1) for _ in range(4)]
    for mode in (1, 2, 3):
        gain = 16
        for channel, scale in places(channels, levels + 1):
            gain = gains[mode][channel][scale] = (gain + decoder.symbol(table)) % 64
    return gains


def read_modes(decoder, rows, columns):
    counts = [[1] * 4 for _ in range(4)]
    lines = [[0] * max(rows, columns)]
    for _ in range(min(rows, columns)):
        lines.append([decoder.symbol(frequencies(counts[before])) for before in lines[-1]])
        for before, mode in zip(lines[-2], lines[-1], strict=True):
            counts[before][mode] += 2
    return lines[1:] if rows <= columns else transpose(lines[1:], rows)
