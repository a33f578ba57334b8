"""The golden files of the sections `essentials`, `extras`, `levels` and `max_error`."""

from dataclasses import replace
from functools import partial

import numpy as np
from forgery import with_header, with_sections
from synthetic import layered_pair

import stereocodec
from sicfile.extras import LENGTHS, Extra
from sicfile.fields import deflate, varint
from stereocodec import Metadata, StereoPair
from stereocodec.pipeline.meaning import size_item


def views(channels, bit_depth=5):
    return layered_pair(20, 30, 1, 4, channels=channels, bit_depth=bit_depth, noise=1)[:2]


def valid_files():
    """Yield each name with a function that makes the file."""
    coded = partial(partial, stereocodec.encode, scheme="independent", lossless=True)

    def stating(channels, left, right):
        return StereoPair(*views(channels, 8), 8, Metadata(extras=left), Metadata(extras=right))

    every = {kind: bytes([kind]) * LENGTHS.get(kind, 3) for kind in Extra if kind >= Extra.WHITE}
    yield "extras", coded(stating(1, every, {Extra.GAMMA: every[Extra.GAMMA], Extra.IPTC: b"r"}))
    yield "own-sizes", coded(stating(1, size_item(30, 7), size_item(29, 20)))
    yield "premultiplied", coded(stating(4, {Extra.PREMULTIPLIED: b"\1"}, {}))

    def curved(view, power):
        return np.rint((view / 31) ** np.asarray(power) * 60_000 + view).astype(np.uint16)

    powers = {
        "shared": (0.6, 0.6),
        "by-view": (0.6, 1.7),
        "by-channel": ([0.6, 1, 1.7], [0.6, 1, 1.7]),
        "by-view-and-channel": ([0.6, 1, 1.7], [1.3, 0.8, 2]),
    }
    for name, both in powers.items():
        yield f"levels-{name}", coded(*map(curved, views(3), both))
    yield "levels-in-alpha", coded(*(view.astype(np.uint16) * 257 for view in views(2, 8)))
    master = coded(*map(curved, views(1), powers["shared"]), scheme="vls")
    yield "levels-truncated", lambda: stereocodec.truncate(master(), 2)
    bounded = partial(partial, stereocodec.encode)
    yield "bounded", bounded(*views(4, 8), max_error=2, scheme="residual")
    yield "bounded-16-bit", bounded(*views(1, 16), max_error=300, effort="fast")


def invalid_files():
    """The damaged files and the newer ones: by name, the bytes and a part of the message."""
    data = stereocodec.encode(replace(StereoPair(*views(1)), bit_depth=5), scheme="independent")

    def items(section, stored):
        return with_sections(data, **{section: varint(len(stored)) + deflate(stored)})

    def levels(head, numbers):
        return with_sections(data, levels=head + deflate(numbers))

    exact = with_header(data, lossless=True)
    damage = {
        "bound-of-0": (with_sections(data, max_error=b"\0\0"), "'max_error'"),
        "bound-length": (with_sections(data, max_error=b"\1"), "'max_error'"),
        "bound-of-lossless": (with_sections(exact, max_error=b"\0\1"), "'max_error'"),
        "extra-length": (items("extras", b"\x21\3\1x"), "'extras'"),
        "extra-owner": (items("extras", b"\x31\4\1x"), "'extras'"),
        "essential-as-extra": (items("extras", b"\2\3\1\1"), "'extras'"),
        "own-size-too-large": (items("essentials", b"\1\3\x08" + b"\0\0\0\x40" * 2), "essentials"),
        "premultiplied-without-alpha": (items("essentials", b"\2\3\1\1"), "essentials"),
        "level-too-large": (levels(b"\0\5\1", b"\0\x40"), "'levels'"),
        "no-level": (levels(b"\0\5\0", b""), "'levels'"),
    }
    newer = {
        "unknown-essential": (items("essentials", b"\x0f\3\1x"), "upgrade"),
        "unknown-sharing-of-levels": (levels(b"\xff\5\1", b"\0\0"), "upgrade"),
    }
    return damage, newer
