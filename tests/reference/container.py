"""The chapter "The container": header, sections and metadata."""

import binascii
import io
import zlib
from typing import NamedTuple

from .conventions import DamagedError, NewerError, TooLargeError, require

SCHEMES = ["predictive", "residual", "vls", "independent", "jpeg"]
SECTIONS = {
    0x01: "left",
    0x02: "right",
    0x03: "block_lengths",
    0x04: "disparities",
    0x05: "weights",
    0x06: "frames",
    0x07: "settings",
    0x08: "tiles",
    0x0A: "depth_steps",
    0x10: "left_alpha",
    0x11: "right_alpha",
    0x12: "essentials",
    0x13: "levels",
    0x16: "max_error",
    0x18: "tuning",
    **{0x20 + number: f"layer_{number}" for number in range(32)},
    0x80: "metadata",
    0x81: "source",
    0x82: "extras",
    0x88: "remainder",
    0x89: "preview",
}


class Picture(NamedTuple):
    height: int
    width: int
    bit_depth: int
    channels: int
    lossless: bool
    grey_as_rgb: bool
    wide: bool
    channel_axis: bool
    scheme: str

    @property
    def coded_channels(self):
        return 3 if self.channels >= 3 and not self.grey_as_rgb else 1

    @property
    def white(self):
        return 2**self.bit_depth - 1


class Sections(dict):
    def __missing__(self, name):
        raise DamagedError(f"the section {name} is absent")


class Fields(io.BytesIO):
    def take(self, count):
        taken = self.read(count)
        require(len(taken) == count, "a field is cut")
        return taken

    def number(self, size):
        return int.from_bytes(self.take(size), "big")

    def varint(self):
        value = 0
        for shift in range(0, 56, 7):
            byte = self.number(1)
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise DamagedError("a varint has more than 8 bytes")


def crc_16(data):
    return binascii.crc_hqx(data, 0xFFFF)


def read_container(data):
    file = Fields(data)
    require(file.take(4) == b"\x89SIC", "the signature is wrong")
    version = file.number(1)
    header = file.take(file.varint())
    require(crc_16(data[: file.tell()]) == file.number(2), "the header's checksum is wrong")
    require(version > 0, "the version is 0")
    if version > 1:
        raise NewerError(f"version {version}")

    fields, payloads = Fields(header), {}
    width, height, flags = fields.varint(), fields.varint(), fields.number(2)
    while fields.tell() < len(header):
        kind, length, checksum = fields.number(1), fields.varint(), fields.number(2)
        require(kind not in payloads, "a section occurs twice")
        payloads[kind] = file.take(length)
        require(crc_16(payloads[kind]) == checksum, "a section's checksum is wrong")
    require(file.read() == zlib.crc32(data[:-4]).to_bytes(4, "little"), "the file's end is wrong")

    if any(kind < 0x80 and kind not in SECTIONS for kind in payloads):
        raise NewerError("an unknown critical section")
    known = {name: payloads[kind] for kind, name in SECTIONS.items() if kind in payloads}
    return read_picture(height, width, flags), Sections(known)


def read_picture(height, width, flags):
    if flags >> 10 >= len(SCHEMES):
        raise NewerError("an unknown scheme")
    bit_depth, channels = (flags & 15) + 1, (flags >> 4 & 3) + 1
    switches = [bool(flags >> bit & 1) for bit in (6, 7, 8, 9)]
    picture = Picture(height, width, bit_depth, channels, *switches, SCHEMES[flags >> 10])
    require(1 <= height <= 2**30 and 1 <= width <= 2**30, "a side is out of range")
    require(channels >= 3 or not picture.grey_as_rgb, "grey_as_rgb needs 3 or 4 channels")
    require(bit_depth <= 8 or picture.wide, "the samples must be wide")
    require(channels == 1 or picture.channel_axis, "the channels need an axis")
    if height * width > 100_000_000 or max(height, width) > 1_562_500:
        raise TooLargeError("too many pixels")
    return picture


def inflate(stream, size, dictionary=b""):
    inflater = zlib.decompressobj(wbits=-15, zdict=dictionary)
    try:
        data = inflater.decompress(stream, size + 1)
    except zlib.error as error:
        raise DamagedError("a DEFLATE stream is broken") from error
    require(len(data) == size, "a DEFLATE stream gives the wrong number of bytes")
    require(inflater.eof and not inflater.unused_data, "a DEFLATE stream ends in the wrong place")
    return Fields(data)


def read_metadata(sections):
    """The items "exif", "xmp" and "icc" of the left view, and those of the right."""
    names = ["exif", "xmp", "icc"]
    left, right = dict.fromkeys(names, b""), dict.fromkeys(names, b"")
    if "metadata" in sections:
        fields = Fields(sections["metadata"])
        lengths = [(fields.varint(), fields.varint()) for _ in names]
        if sum(length + (mark - 1 if mark else length) for length, mark in lengths) > 2**26:
            raise TooLargeError("too much metadata")
        stored = sum(length + max(mark - 1, 0) for length, mark in lengths)
        items = inflate(fields.read(), stored)
        for name, (length, mark) in zip(names, lengths, strict=True):
            left[name] = items.take(length)
            right[name] = items.take(mark - 1) if mark else left[name]
    return left, right
