"""The chapter "Wavelets". A plane without columns still has its rows, each empty."""

from .conventions import nearest

WAVELET_5_3 = [-32768, 16384], 65536, 65536
WAVELET_9_7 = [-103949, -3472, 57862, 29066], 75340, 57008


def wavelet_for(reversible):
    return WAVELET_5_3 if reversible else WAVELET_9_7


def times(weight, value):
    return (weight * value + 32768) >> 16


def lift(low, high, step, weight, direction):
    target, source, first = (low, high, -1) if step % 2 else (high, low, 0)
    for i in range(len(target)):
        pair = nearest(source, i + first) + nearest(source, i + first + 1)
        target[i] += direction * times(weight, pair)


def split(signal, wavelet):
    weights, low_scale, high_scale = wavelet
    low, high = signal[0::2], signal[1::2]
    if not high:
        return low, high
    for step, weight in enumerate(weights):
        lift(low, high, step, weight, +1)
    return [times(low_scale, value) for value in low], [times(high_scale, value) for value in high]


def merge(low, high, wavelet):
    weights, low_scale, high_scale = wavelet
    if not high:
        return low
    low = [times(high_scale, value) for value in low]
    high = [times(low_scale, value) for value in high]
    for step, weight in reversed(list(enumerate(weights))):
        lift(low, high, step, weight, -1)
    return [(high if i % 2 else low)[i // 2] for i in range(len(low) + len(high))]


def transpose(plane, width):
    return [[row[x] for row in plane] for x in range(width)]


def split_rows(plane, wavelet):
    halves = [split(row, wavelet) for row in plane]
    return [low for low, _ in halves], [high for _, high in halves]


def split_columns(plane, wavelet):
    low, high = split_rows(transpose(plane, len(plane[0])), wavelet)
    return transpose(low, (len(plane) + 1) // 2), transpose(high, len(plane) // 2)


def merge_rows(low, high, wavelet):
    return [merge(*halves, wavelet) for halves in zip(low, high, strict=True)]


def merge_columns(low, high, wavelet):
    height, width = len(low) + len(high), len(low[0])
    return transpose(merge_rows(transpose(low, width), transpose(high, width), wavelet), height)


def analyse(plane, levels, wavelet):
    """[LL, HL, LH, HH] of each level, from the finest."""
    pyramid = []
    for _ in range(levels):
        low, high = split_rows(plane, wavelet)
        (plane, lh), (hl, hh) = split_columns(low, wavelet), split_columns(high, wavelet)
        pyramid.append([plane, hl, lh, hh])
    return pyramid


def synthesise_level(ll, hl, lh, hh, wavelet):
    return merge_rows(merge_columns(ll, lh, wavelet), merge_columns(hl, hh, wavelet), wavelet)


def subband_sizes(height, width, levels):
    """The (rows, columns) of [LL, HL, LH, HH] of each level, from the finest."""
    pyramid = []
    for _ in range(levels):
        rows, columns = ((height + 1) // 2, height // 2), ((width + 1) // 2, width // 2)
        pyramid.append([(row, column) for row in rows for column in columns])
        height, width = pyramid[-1][0]
    return pyramid
