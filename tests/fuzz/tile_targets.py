"""Tiles whose table is made to fit them, so that their streams, seams and filters are reached."""

from contextlib import suppress
from itertools import accumulate, pairwise

import numpy as np
from make_vectors import FOLDER

import stereocodec
from sicfile import container
from sicfile.errors import DamagedFileError
from sicfile.fields import Cursor
from sicfile.header import Header
from sicfile.sections import TYPES, section_name
from sicfile.tiles import STREAMS, UNIT, pack_tiles
from stereocodec.region import Region

MAX_PIXELS = 140 * 140  # room for a corner of four tiles
MARK = b"|PART|"


def decode_parts(data):
    """The header, and parts that start with their section's type. Each tile is a part.

    A region and a view must agree with the whole, and `salvage` with both.
    """
    fields, *parts = data.split(MARK)
    header, sections = Header.read(Cursor(fields, "the header")), {}
    for part in filter(None, parts):
        sections.setdefault(section_name(part[0]), []).append(part[1:])
    sections["tiles"] = [pack_tiles(UNIT, [sections.get(name, []) for name in STREAMS])]
    file = container.pack(header, {name: b"".join(own) for name, own in sections.items()})
    random = np.random.default_rng(list(file[-4:]))
    rows, columns = (sorted(random.integers(0, side, 2)) for side in (header.height, header.width))
    region = Region.between(rows[0], columns[0], rows[1] + 1, columns[1] + 1)

    saved = stereocodec.salvage(file, max_pixels=MAX_PIXELS)
    try:
        pair = stereocodec.decode(file, max_pixels=MAX_PIXELS)
    except DamagedFileError:
        assert saved.damage
        stereocodec.decode(file, region=region, max_pixels=MAX_PIXELS)
        raise
    for side in STREAMS:
        whole = getattr(pair, side)
        assert np.array_equal(getattr(saved, side), whole)
        part = stereocodec.decode_view(file, side, region, max_pixels=MAX_PIXELS)
        assert np.array_equal(part, whole[region.slices])
    stereocodec.preview(file, 20, max_pixels=MAX_PIXELS)
    with suppress(DamagedFileError):
        stereocodec.salvage(file[: -random.integers(1, len(file))], max_pixels=MAX_PIXELS)


def tile_seeds():
    seeds = []
    for path in sorted(FOLDER.glob("valid/tiles-*.sic")):
        contents = container.unpack(path.read_bytes())
        header, sections = contents.header, dict(contents.sections)
        table, parts = Cursor(sections.pop("tiles"), ""), []
        if table.varint() > 1:
            continue
        for name in STREAMS:
            squares = Region.whole(header.height, header.width).squares(UNIT)
            lengths = [(table.varint(), table.take(4))[0] for _ in squares]
            payload, starts = sections.pop(name), accumulate(lengths, initial=0)
            parts += [(name, payload[start:stop]) for start, stop in pairwise(starts)]
        typed = [bytes([TYPES[name]]) + payload for name, payload in [*sections.items(), *parts]]
        seeds.append(MARK.join([header.pack(), *typed]))
    return seeds
