"""The golden files of the sections `settings` and `tiles`, for make_vectors.py.

Most are thin, so that they have several tiles and the reference decoder is quick all the same.
"""

from functools import partial
from unittest.mock import patch

import numpy as np
from forgery import damaged, with_header, with_sections
from synthetic import layered_pair, shifted_pair, texture
from whims import scattered_map, whimsical

import stereocodec
from sicfile import container
from sicfile.fields import deflate, varint
from sicfile.tiles import pack_tiles
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.pipeline.options import EFFORTS

FIELD_BITS = {"coder": 8, "most_levels": 3, "post_filter": 8, "log_symmetries": 2}
FIELD_BITS |= {"gate_threshold": 8, "skipped_scales": 6, "segment": 3}
FIELD_BITS |= {"light_filter": 8, "scout": 8, "scouted_scales": 6, "mode": 2}


def views(height, width, channels=3, bit_depth=8):
    return layered_pair(height, width, 1, 4, channels=channels, bit_depth=bit_depth, noise=1)[:2]


def fields_of(sections):
    """The settings by name. A file of format 1 or 2 has only the first seven."""
    is_early = "settings" not in sections
    reader = Reader(sections["left" if is_early else "settings"], "")
    fields = list(FIELD_BITS.items())[: 7 if is_early else None]
    return {name: reader.code_value(0, bits) for name, bits in fields}


def with_fields(data, **changes):
    writer = Writer()
    for name, value in (fields_of(container.unpack(data).sections) | changes).items():
        writer.code_value(value, FIELD_BITS[name])
    return with_sections(data, settings=writer.finish())


def with_three_alphas():
    """Squares of soft edges, of a repeating pattern, and of few levels."""
    soft, coarse = texture(6, 128, 1, 16), texture(6, 100, 1, 8) * np.uint16(257)
    alpha = np.hstack([soft, np.resize(soft[0, ::19], (6, 128)), coarse])
    left, right = views(6, 356, 1, 16)
    return np.dstack([left, alpha]), np.dstack([right, alpha[:, ::-1]])


def valid_files():
    """Yield each name with a function that makes the file."""
    coded = partial(partial, stereocodec.encode)
    for effort in EFFORTS:
        yield f"third-{effort}", coded(*views(19, 26), quality=50, effort=effort)
    yield "third-lossless", coded(*views(19, 26), lossless=True)

    plain = partial(coded, tile=128, effort="fast")
    yield "tiles-fast", plain(*views(5, 140), quality=60)
    yield "tiles-of-256", plain(*views(3, 260, 1), tile=256)
    yield "tiles-lossless", plain(*views(4, 140), lossless=True)
    yield "tiles-lossless-16-bit", plain(*views(129, 3, 1, 16), lossless=True)
    yield "tiles-alpha", plain(*with_three_alphas(), quality=20)

    odd = partial(partial, whimsical, tile=128, quality=55)
    yield "tiles-filters", odd(*views(4, 270))
    yield "tiles-one-pixel-wide", odd(*views(2, 129))
    yield "tiles-one-level", odd(*views(3, 135, 1), settings={"most_levels": 1})
    yield "tiles-symmetries", odd(*views(137, 4), settings={"log_symmetries": 1})
    yield "tiles-light-filter", odd(*views(3, 140, 1), settings={"post_filter": 0})
    yield "tiles-16-bit", odd(*views(3, 140, 3, 16))
    yield "tiles-perceptual", odd(*views(4, 140), tune="perceptual")
    yield "tiles-copy", odd(*[texture(4, 140)] * 2)
    yield "tiles-alone", odd(*(texture(4, 140, seed=seed) for seed in (1, 2)))
    far = scattered_map(3, 300, 400)
    yield "tiles-far-vectors", odd(*views(3, 300, 1), disparity=far, refers=True)
    corner = shifted_pair(134, 137, 2.5, -1.25, channels=1)[:2]
    yield "tiles-corner", odd(*corner, quality=25)


def invalid_files():
    """The damaged files and the newer ones: by name, the bytes and a part of the message."""
    data = stereocodec.encode(*views(3, 140, 1), quality=30, tile=128, effort="fast")
    exact = stereocodec.encode(*views(2, 2), lossless=True, effort="fast")
    sections = container.unpack(data).sections
    table, left, right = sections["tiles"], sections["left"], sections["right"]
    filtered = partial(whimsical, *views(3, 5), settings={"post_filter": 2, "light_filter": 2})
    with patch.object(Writer, "require"):
        beyond = filtered(filters=[3])

    with_alpha = with_header(data, channels=2, channel_axis=True)

    def tabled(table):
        return with_sections(data, tiles=table), "'tiles'"

    def alpha(units, *squares):
        payload = b"".join(varint(len(square)) + square for square in squares)
        return with_sections(with_alpha, left_alpha=b"\4" + units + payload)

    first, second = (b"\1" + deflate(bytes(3 * width)) for width in (128, 12))
    damage = {
        "tiles-without-size": tabled(b"\0" + table[1:]),
        "tiles-cut": tabled(table[:-1]),
        "tiles-too-long": tabled(table + b"\0"),
        "tiles-only-one": tabled(pack_tiles(256, [[left], [right]])),
        "tiles-short-of-section": (with_sections(data, left=left + b"\0"), "'tiles'"),
        "tiles-beyond-section": tabled(table[:1] + varint(2**50) + table[2:]),
        "tiles-too-few": (with_header(data, height=129), "damaged"),
        "tile-checksum": (with_sections(data, tiles=table[:-4] + bytes(4)), "its tile 1"),
        "flipped-bit-in-tile": (damaged(data, "left"), "'left'"),
        "tiles-without-settings": (with_sections(data, settings=None), "settings"),
        "settings-model-0": (with_fields(data, coder=0), "'settings'"),
        "settings-mode-3": (with_fields(data, mode=3), "'settings'"),
        "lossless-with-scout": (with_fields(exact, scout=5), "'settings'"),
        "filter-choice-3": (beyond, "'left'"),
        "filter-not-named": (with_fields(filtered(filters=[2]), light_filter=0), "'left'"),
        "alpha-tiles-without-size": (alpha(b"\0", first, second), "'left_alpha'"),
        "alpha-tiles-too-few": (alpha(b"\1", first), "'left_alpha'"),
        "alpha-tiles-too-many": (alpha(b"\1", first, second, second), "'left_alpha'"),
    }
    newer = {
        "unknown-scout": (with_fields(data, scout=255), "upgrade"),
        "unknown-light-filter": (with_fields(data, light_filter=255), "upgrade"),
        "alpha-tiles-in-a-tile": (alpha(b"\1", first, b"\4"), "upgrade"),
    }
    return damage, newer
