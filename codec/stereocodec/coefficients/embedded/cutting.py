"""Cutting an embedded stream's layers. It reads their headers alone, and so compiles nothing.

A layer begins with three bytes: twice its number of batches, plus 1 if it was cut.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping

from sicfile.sections import LAYERS

HEADER_BYTES = 3


def longest_cut(
    sections: Mapping[str, bytes], fits: Callable[[dict[str, bytes]], bool]
) -> dict[str, bytes]:
    """The sections, with the longest beginning of the layers that `fits`, or else with none."""
    others = {name: payload for name, payload in sections.items() if name not in LAYERS}
    total = sum(len(sections[name]) for name in LAYERS if name in sections)

    def cut(size: int) -> dict[str, bytes]:
        return others | first_bytes(sections, size)

    return cut(bisect_left(range(1, total + 1), True, key=lambda size: not fits(cut(size))))


def first_bytes(sections: Mapping[str, bytes], size: int) -> dict[str, bytes]:
    """The layers among `sections`, cut to at most `size` bytes in all."""
    layers = {}
    for name in LAYERS:
        if name not in sections or size <= HEADER_BYTES:
            break
        payload = sections[name]
        if len(payload) > size:
            header = int.from_bytes(payload[:HEADER_BYTES]) | 1
            payload = header.to_bytes(HEADER_BYTES) + payload[HEADER_BYTES:size]
        layers[name] = payload
        size -= len(payload)
    return layers
