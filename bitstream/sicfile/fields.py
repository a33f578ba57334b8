"""Numbers and deflated data within a header or a payload."""

import binascii
import zlib

from sicfile.errors import DamagedFileError

_LONGEST_VARINT = 8
_RAW_DEFLATE = -zlib.MAX_WBITS  # without zlib's own header and checksum


def varint(value: int) -> bytes:
    """A number below 2**56 in groups of seven bits, lowest first; a set top bit means more."""
    groups = bytearray()
    while value > 0x7F:
        groups.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*groups, value])


def crc16(data: bytes) -> bytes:
    """CRC-16/IBM-3740, big-endian."""
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2)


def crc32(data: bytes | memoryview) -> bytes:
    """The CRC-32 of PNG, little-endian: in that order it also catches bursts that run into it."""
    return zlib.crc32(data).to_bytes(4, "little")


def deflate(data: bytes) -> bytes:
    """A raw DEFLATE stream."""
    return zlib.compress(data, wbits=_RAW_DEFLATE)


class Cursor:
    """Reads fields in turn. `part` is what an error blames, as in "the header"."""

    def __init__(self, data: bytes, part: str) -> None:
        self._data = data
        self._part = part
        self.position = 0

    def damaged(self, reason: str) -> DamagedFileError:
        """The error to raise for a value that the format forbids."""
        return DamagedFileError(f"{self._part} is damaged: {reason}")

    def at_end(self) -> bool:
        return self.position == len(self._data)

    def take(self, count: int) -> bytes:
        if count > len(self._data) - self.position:
            raise self.damaged("it ends too soon")
        self.position += count
        return self._data[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(len(self._data) - self.position)

    def integer(self, size: int) -> int:
        """An unsigned big-endian number of `size` bytes."""
        return int.from_bytes(self.take(size))

    def varint(self) -> int:
        value = 0
        for index in range(_LONGEST_VARINT):
            group = self.integer(1)
            value |= (group & 0x7F) << (7 * index)
            if group < 0x80:
                return value
        raise self.damaged("a number is too long")

    def inflate(self, size: int, dictionary: bytes = b"") -> bytes:
        """The rest, as a raw DEFLATE stream of exactly `size` bytes. No more is ever allocated."""
        stream = zlib.decompressobj(_RAW_DEFLATE, dictionary)
        try:
            data = stream.decompress(self.rest(), size + 1)
        except zlib.error:
            raise self.damaged("its compressed data is invalid") from None
        if len(data) != size or not stream.eof or stream.unused_data:
            raise self.damaged("its compressed data has the wrong length")
        return data
