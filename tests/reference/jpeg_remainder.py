"""The sections "The section `remainder`" and "Edits"."""

import base64
import hashlib
import lzma
from typing import NamedTuple

from .container import Fields, inflate, read_container
from .conventions import DamagedError, NewerError, TooLargeError, require
from .jpeg import decode_frames
from .jpeg_model import decode_coefficients
from .jpeg_skeleton import TYPICAL, outline, refill


class Bundle(NamedTuple):
    """An edit is its kind, the fields of kind 0, and its pairs of varints."""

    lengths: list
    edits: list
    data: bytes


def read_metadata(sections):
    """The seven strings."""
    embedded, metadata, _ = read_remainder(sections)
    return undo(metadata, [], embedded, 2**24)


def restore(data):
    """The source's files."""
    picture, sections = read_container(data)
    embedded, _, bundle = read_remainder(sections)
    files = undo(bundle, decode_frames(sections, picture)[2], embedded, 4 * 10**8 + 2**24)
    record = Fields(sections["source"])
    count = 1 + record.number(1) % 2
    record.take(record.varint())
    hashes = [hashlib.sha256(file).digest()[:8] for file in files]
    require(hashes == [record.take(8) for _ in range(count)], "a hash is wrong")
    return files


def read_remainder(sections):
    fields = Fields(sections["remainder"])
    require((count := fields.varint()) <= 512, "there are too many embedded pictures")
    embedded = [fields.take(fields.varint()) for _ in range(count)]
    size, method = fields.varint(), fields.number(1)
    if size > 2**26:
        raise TooLargeError("the remainder is too large")
    if method > 1:
        raise NewerError("an unknown compression")
    rest = fields.read()
    content = unpack(rest, size) if method else inflate(rest, size, TYPICAL + sections["frames"])
    metadata = read_bundle(content, 7)
    require((count := content.varint()) in (1, 2), "a source has one file or two")
    files = read_bundle(content, count)
    require(not content.read(), "bytes follow the bundles")
    return embedded, metadata, files


def unpack(stream, size):
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 2**23}]
    unpacker = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)
    try:
        data = unpacker.decompress(stream, size + 1)
    except lzma.LZMAError as error:
        raise DamagedError("an LZMA2 stream is broken") from error
    require(len(data) == size and unpacker.eof and not unpacker.unused_data, "a wrong length")
    return Fields(data)


def read_bundle(fields, strings):
    lengths, edits = [fields.varint() for _ in range(strings)], []
    require((count := fields.varint()) <= 256, "there are too many edits")
    for _ in range(count):
        require((kind := fields.varint()) <= 2, "an edit's kind is unknown")
        own = [fields.varint() for _ in range(0 if kind else 4)]
        edits.append(
            (kind, own, [(fields.varint(), fields.varint()) for _ in range(fields.varint())])
        )
    require(sum(len(pairs) for *_, pairs in edits) <= 2**20, "too many habits and stretches")
    return Bundle(lengths, edits, fields.take(fields.varint()))


def undo(bundle, frames, embedded, most_pixels):
    data, areas = bundle.data, 0
    for kind, own, pairs in reversed(bundle.edits):
        if kind:
            data = scatter(data, kind, pairs)
        else:
            position, size, length, number = own
            require(position + size <= len(data), "a skeleton is out of place")
            skeleton = data[position : position + size]
            frame, _ = outline(skeleton)
            if (areas := areas + frame.area) > most_pixels:
                raise TooLargeError("too many pixels in the JPEGs")
            jpeg = refill(skeleton, coefficients(number, frame, frames, embedded), habits(pairs))
            require(len(jpeg) == length <= size + 16 * frame.area, "a JPEG's length is wrong")
            data = data[:position] + jpeg + data[position + size :]
        require(len(data) <= 2 * (len(bundle.data) + 16 * areas), "the data grows too much")
    require(len(data) == sum(bundle.lengths), "the strings have another length")
    return list(map(Fields(data).take, bundle.lengths))


def coefficients(number, frame, frames, embedded):
    if number >= 2:
        require(number - 2 < len(embedded), "an embedded picture is absent")
        return decode_coefficients(embedded[number - 2], frame, None)
    require(number < len(frames), "a frame is absent")
    shapes = [(len(rows), len(rows[0])) for rows in frames[number]]
    require(shapes == frame.shapes, "a skeleton does not fit its frame")
    return frames[number]


def habits(pairs):
    result, block = {}, -1
    for between, habit in pairs:
        block += between + 1
        require(habit <= 9 and block < 2**56, "a habit is out of range")
        result[block] = habit
    return result


def scatter(data, kind, pairs):
    total = sum(length for _, length in pairs)
    kept = len(data) - (total if kind == 1 else -(-6 * total // 8))
    require(kept >= 0, "the stretches are too long")
    taken = Fields(data[kept:] if kind == 1 else base64.b64encode(data[kept:]))
    data, stretches, end = data[:kept], [], 0
    for code, length in pairs:
        start = end - code // 2 - 1 if code % 2 else end + code // 2
        stretches.append((start, length, taken.take(length)))
        end = start + length
    end = 0
    for start, length, piece in sorted(stretches, key=lambda stretch: stretch[:2]):
        require(end <= start <= len(data), "a stretch is out of place")
        data, end = data[:start] + piece + data[start:], start + length
    return data
