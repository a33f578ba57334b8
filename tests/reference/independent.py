"""The chapter "The scheme `independent`"."""

from .colour import to_samples
from .embedded import decode_subbands
from .range_coder import RangeDecoder
from .wavelets import synthesise_level, wavelet_for


def decode(sections, picture):
    return decode_view(sections["left"], picture), decode_view(sections["right"], picture)


def decode_view(stream, picture):
    subbands = decode_subbands(RangeDecoder(stream), picture)
    return synthesise(subbands, picture.bit_depth, picture.lossless)


def synthesise(subbands, bit_depth, reversible):
    channels = []
    for plane, *details in subbands:
        for start in range(0, len(details), 3):
            plane = synthesise_level(plane, *details[start : start + 3], wavelet_for(reversible))
        channels.append(plane)
    return to_samples(channels, bit_depth, reversible)
